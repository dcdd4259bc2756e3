// What training for the audience finds besides the filters. Plain data that never changes once
// made.
#pragma once

#include "render/settings.h"

enum { MAX_EARLY_TAPS = 6144 };

typedef struct {
    int kind; // an EarlyKind
    int microphone, loudspeaker;
    float gain, delay_ms;
} EarlyTap;

// The least delay after the filters. In a large system it lets the convolver use blocks that take
// under half the work. Such a system is in a large hall, where the late sound comes later anyway.
static inline double routing_least_delay_ms(int microphones, int loudspeakers) {
    return microphones * loudspeakers >= 4096 ? 16.0 : 0.0;
}

struct Routing {
    double microphone_gain[MAX_MICROPHONES]; // ahead of the reverberator
    double delay_ms[MAX_LOUDSPEAKERS]; // after the filters, so that the performer is heard first
    double early_eq_db[OCTAVE_BANDS];  // of all taps
    // The JACK period that the taps' delays count on. With a shorter one the engine waits longer.
    double period_ms;
    int tap_count;
    EarlyTap taps[MAX_EARLY_TAPS];
};
