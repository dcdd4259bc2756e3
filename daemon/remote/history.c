#include "daemon/remote/history.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "core/log.h"
#include "core/text.h"

#define LINE_CREDITS 150.0    // for each kind, 20 lines a second after a burst of 40
#define REPEATS_LOGGED_S 60.0 // while they go on

static const struct {
    const char *name;
    double joins_s; // how long an entry waits for a repeat
    bool ordered;
} kinds[EVENT_KINDS] = {[EVENT_CUE] = {"cue", 1.0, true},
                        [EVENT_CHANGE] = {"change", 1.0, false},
                        [EVENT_REFUSAL] = {"refusal", 10.0, false},
                        [EVENT_UNKNOWN] = {"unknown", 600.0, false},
                        [EVENT_ALARM] = {"alarm", 0.0, true}};

static void log_event(History *history, EventKind kind, Event *event, double now_s) {
    const uint64_t news = event->count - event->logged;
    event->logged = event->count;
    event->logged_s = now_s;
    if (kind == EVENT_ALARM) // whoever raises one logs it
        return;
    if (!rate_limit_take(&history->kinds[kind].log, LINE_CREDITS, now_s)) {
        history->kinds[kind].unlogged += news;
        return;
    }
    char when[32] = "", times[48] = "";
    struct tm parts;
    const time_t whole = (time_t)event->unix_s;
    strftime(when, sizeof when, "%Y-%m-%d %H:%M:%S", localtime_r(&whole, &parts));
    if (event->count > 1)
        text_append(times, sizeof times, " (the last of %llu)", (unsigned long long)event->count);
    log_info("%s.%03d %s from %s: %s%s", when, (int)(1e3 * (event->unix_s - (double)whole)),
             kinds[kind].name, event->sender, event->text, times);
}

static Event *find_repeated(History *history, EventKind kind, const Event *new) {
    const int next = history->kinds[kind].next;
    for (int back = 1; back <= (kinds[kind].ordered ? 1 : HISTORY_DEPTH); back++) {
        Event *old = &history->kinds[kind].events[(next + HISTORY_DEPTH - back) % HISTORY_DEPTH];
        if (old->id && new->at_s - old->at_s < kinds[kind].joins_s &&
            strcmp(old->topic, new->topic) == 0 && strcmp(old->sender, new->sender) == 0 &&
            (!kinds[kind].ordered || strcmp(old->text, new->text) == 0))
            return old;
    }
    return NULL;
}

void history_add(History *history, EventKind kind, const char *sender, const char *topic,
                 const char *text, double now_s) {
    struct timespec wall;
    clock_gettime(CLOCK_REALTIME, &wall);
    Event event = {.id = ++history->last_id,
                   .unix_s = (double)wall.tv_sec + 1e-9 * (double)wall.tv_nsec,
                   .at_s = now_s,
                   .count = 1};
    text_copy(event.sender, sizeof event.sender, sender);
    text_copy(event.topic, sizeof event.topic, topic);
    text_copy(event.text, sizeof event.text, text);
    request_make_safe(event.text);
    Event *slot = find_repeated(history, kind, &event);
    if (slot) {
        event.count += slot->count;
        event.logged = slot->logged;
        event.logged_s = slot->logged_s;
        *slot = event;
        return;
    }
    slot = &history->kinds[kind].events[history->kinds[kind].next];
    history->kinds[kind].next = (history->kinds[kind].next + 1) % HISTORY_DEPTH;
    history->kinds[kind].unlogged += slot->count - slot->logged;
    *slot = event;
    log_event(history, kind, slot, now_s);
}

void history_tick(History *history, double now_s) {
    for (EventKind kind = 0; kind < EVENT_KINDS; kind++) {
        uint64_t *unlogged = &history->kinds[kind].unlogged;
        if (*unlogged && rate_limit_take(&history->kinds[kind].log, RATE_LIMIT_BURST / 2, now_s)) {
            log_warning("too many to log: %llu more of the kind '%s'",
                        (unsigned long long)*unlogged, kinds[kind].name);
            *unlogged = 0;
        }
        for (int i = 0; i < HISTORY_DEPTH; i++) {
            Event *event = &history->kinds[kind].events[i];
            const bool due = now_s - event->logged_s > fmax(REPEATS_LOGGED_S, kinds[kind].joins_s);
            if (event->count > event->logged && (due || now_s - event->at_s > kinds[kind].joins_s))
                log_event(history, kind, event, now_s);
        }
    }
}

typedef struct {
    const Event *event;
    EventKind kind;
} Listed;

static int newest_first(const void *a, const void *b) {
    return ((const Listed *)a)->event->id < ((const Listed *)b)->event->id ? 1 : -1;
}

json_t *history_json(const History *history, int most) {
    Listed all[EVENT_KINDS * HISTORY_DEPTH];
    int count = 0;
    for (EventKind kind = 0; kind < EVENT_KINDS; kind++)
        for (int i = 0; i < HISTORY_DEPTH; i++)
            if (history->kinds[kind].events[i].id)
                all[count++] = (Listed){&history->kinds[kind].events[i], kind};
    qsort(all, (size_t)count, sizeof *all, newest_first);
    // Each kind has its share, so that a flood of one hides no other from a short list.
    int held[EVENT_KINDS] = {0}, shares[EVENT_KINDS] = {0};
    for (int i = 0; i < count; i++)
        held[all[i].kind]++;
    for (int left = most < count ? most : count, kind = 0; left > 0;
         kind = (kind + 1) % EVENT_KINDS)
        if (shares[kind] < held[kind]) {
            shares[kind]++;
            left--;
        }
    json_t *list = json_array();
    for (const Listed *listed = all; listed < all + count; listed++) {
        const Event *event = listed->event;
        if (shares[listed->kind]-- > 0)
            json_array_append_new(
                list,
                json_pack("{sI sI si ss so so sI}", "id", (json_int_t)event->id, "time",
                          (json_int_t)event->unix_s, "ms", (int)(1e3 * fmod(event->unix_s, 1.0)),
                          "kind", kinds[listed->kind].name, "text", json_text(event->text),
                          "sender", json_text(event->sender), "count", (json_int_t)event->count));
    }
    return list;
}
