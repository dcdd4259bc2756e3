// Turns what the listener hears, and JACK's connections, into alarms and suspicions.
#pragma once

#include "daemon/control/alarms.h"
#include "daemon/guard/transition.h"
#include "daemon/jack/link.h"

typedef struct {
    ListenerReport heard;
    StoredDuck duck; // what is saved, and read back at the start
    Suspicion suspicion;

    double next_s;
    unsigned told_changes; // the transition's, when the listener last learned the settings
    uint64_t trips_seen;
    bool resetting;       // the listener has not yet shown that it took a reset
    double reset_until_s; // how long the status waits for that
    bool inherited[MAX_MICROPHONES + MAX_LOUDSPEAKERS]; // suspected by an earlier listener
    bool outdated; // the listener still goes by an earlier measurement
    bool inputs_seen[MAX_MICROPHONES], outputs_seen[MAX_LOUDSPEAKERS]; // connected at some time
} Watch;

typedef struct {
    const Venue *venue;
    const LinkStatus *jack;
    const Transition *transition;
    Listener *listener; // null while there is none
    Alarms *alarms;
} WatchInput;

void watch_tick(Watch *watch, const WatchInput *in, double now_s);
void watch_reset(Watch *watch, Listener *listener, double now_s); // the listener may be null
void watch_forget_channels(Watch *watch); // a new measurement knows them as they are
// `fresh` has not yet had its first period. Null says that the old listener is going.
void watch_hand_over(Watch *watch, Listener *fresh, double ceiling_db,
                     const ChainSettings *settings);
