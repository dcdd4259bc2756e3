// Who asked for what, what was refused, and the alarms: the latest of each kind, for the log, the
// status and the page. A flood of one kind pushes out no other. For the control thread.
#pragma once

#include <stdint.h>

#include "core/json.h"
#include "daemon/remote/rate_limit.h"
#include "daemon/remote/request.h"

typedef enum {
    EVENT_CUE,    // a recall, a switch, a job
    EVENT_CHANGE, // a number; a fader's move is one entry, with its last value
    EVENT_REFUSAL,
    EVENT_UNKNOWN, // an address that is not ours
    EVENT_ALARM,
    EVENT_KINDS,
} EventKind;

enum { HISTORY_DEPTH = 100, MAX_EVENT_TEXT = 400, MAX_SENDER = 80 };

typedef struct {
    uint64_t id;         // counts up from 1, and anew with each repeat; 0 for none
    double unix_s, at_s; // of the last repeat
    uint64_t count, logged;
    double logged_s;
    char sender[MAX_SENDER];
    char topic[MAX_OSC_ADDRESS];
    char text[MAX_EVENT_TEXT];
} Event;

// Starts zeroed.
typedef struct {
    uint64_t last_id;
    struct {
        int next;
        Event events[HISTORY_DEPTH];
        RateLimit log;
        uint64_t unlogged;
    } kinds[EVENT_KINDS];
} History;

// A repeat of a sender's topic joins its entry. A cue or an alarm does so only if it is the same as
// the last, since their order matters.
void history_add(History *history, EventKind kind, const char *sender, const char *topic,
                 const char *text, double now_s);

// Logs the repeats that have ended. Call it often.
void history_tick(History *history, double now_s);

json_t *history_json(const History *history, int most); // the newest first
