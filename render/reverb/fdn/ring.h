// A delay line that can be emptied at once, however long it is.
#pragma once

#include <stdbool.h>

#include "render/reverb/fdn/rows.h"

typedef struct {
    float *samples;
    size_t length;
    size_t position;
    bool full; // until it is, what lies from `position` on counts as silence
} DelayRing;

// Not for the audio thread. False when memory is short. A length of 0 passes rows unchanged.
bool delay_ring_init(DelayRing *ring, size_t length);
void delay_ring_release(DelayRing *ring);

// The rest is for the audio thread.
void delay_ring_clear(DelayRing *ring);

// What went in `delay` frames before the next write, for frames <= delay <= length.
void delay_ring_read(const DelayRing *ring, size_t delay, Row *out, size_t frames);
void delay_ring_write(DelayRing *ring, const Row *in, size_t frames); // frames <= length

// Asks the cache for the oldest block, which the rest of a period has long pushed out.
void delay_ring_prefetch(const DelayRing *ring);

// In place, for any length.
void delay_ring_delay(DelayRing *ring, Row *row, size_t frames);
void delay_ring_allpass(DelayRing *ring, float gain, Row *row, size_t frames);
