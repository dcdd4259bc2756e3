#include "daemon/control/alarms.h"

#include <stdarg.h>
#include <string.h>

#include "core/log.h"
#include "core/text.h"

// A rack that loses power alarms on many channels; a howl must still find a place.
enum { MOST_OF_A_KIND = 8 };

static int find(const Alarms *alarms, const char *kind, int subject, int *of_kind) {
    *of_kind = 0;
    for (int i = 0; i < alarms->count; i++) {
        if (strcmp(alarms->list[i].kind, kind) != 0)
            continue;
        if (alarms->subjects[i] == subject)
            return i;
        ++*of_kind;
    }
    return -1;
}

Alarm *alarms_raise(Alarms *alarms, const char *kind, int subject, const char *format, ...) {
    int of_kind = 0;
    const int index = find(alarms, kind, subject, &of_kind);
    if (index < 0 && (alarms->count == MAX_ALARMS || of_kind >= MOST_OF_A_KIND))
        return NULL;
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    Alarm *alarm = &alarms->list[index < 0 ? alarms->count : index];
    if (index < 0) {
        alarms->subjects[alarms->count++] = subject;
        *alarm = (Alarm){.id = ++alarms->last_id};
        text_copy(alarm->kind, sizeof alarm->kind, kind);
        log_warning("%s", text);
    }
    text_copy(alarm->message, sizeof alarm->message, text);
    if (index < 0 && alarms->hook)
        alarms->hook(alarms->hook_context, alarm);
    return alarm;
}

void alarms_clear(Alarms *alarms, const char *kind, int subject) {
    int of_kind = 0;
    const int index = find(alarms, kind, subject, &of_kind);
    if (index < 0)
        return;
    alarms->count--;
    for (int i = index; i < alarms->count; i++) {
        alarms->list[i] = alarms->list[i + 1];
        alarms->subjects[i] = alarms->subjects[i + 1];
    }
}

void alarms_clear_all(Alarms *alarms, const char *kind) {
    for (int i = alarms->count - 1; i >= 0; i--)
        if (strcmp(alarms->list[i].kind, kind) == 0)
            alarms_clear(alarms, kind, alarms->subjects[i]);
}

void alarms_set(Alarms *alarms, const char *kind, int subject, const char *message) {
    if (message)
        alarms_raise(alarms, kind, subject, "%s", message);
    else
        alarms_clear(alarms, kind, subject);
}

void alarms_set_hook(Alarms *alarms, AlarmHook *hook, void *context) {
    alarms->hook = hook;
    alarms->hook_context = context;
    for (int i = 0; hook && i < alarms->count; i++)
        hook(context, &alarms->list[i]);
}
