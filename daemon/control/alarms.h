// The alarms that stand now. Each is logged once, when it is raised. For the control thread.
#pragma once

#include "daemon/control/controller.h"

typedef struct {
    int count;
    Alarm list[MAX_ALARMS];
    int subjects[MAX_ALARMS];
    unsigned last_id;
    AlarmHook *hook; // may be null
    void *hook_context;
} Alarms;

// `subject` tells alarms of one kind apart, as channels. Raising one that stands updates its text.
// Returns null if the list is full.
Alarm *alarms_raise(Alarms *alarms, const char *kind, int subject, const char *format, ...)
    PRINTF_LIKE(4, 5);
void alarms_clear(Alarms *alarms, const char *kind, int subject);
void alarms_clear_all(Alarms *alarms, const char *kind);
// Raises it with this message, or clears it if that is null.
void alarms_set(Alarms *alarms, const char *kind, int subject, const char *message);
// As controller_on_alarm.
void alarms_set_hook(Alarms *alarms, AlarmHook *hook, void *context);
