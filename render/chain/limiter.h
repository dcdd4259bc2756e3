// A peak limiter with no look-ahead. No sample leaves it above the ceiling, and once it has
// released, samples at or below the ceiling pass unchanged, bit for bit. Nothing here allocates.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    float ceiling;
    double release; // per frame
    int hold_frames;
} Limiter;

// One for each channel; zeros are at rest.
typedef struct {
    double cut; // 1 less the gain
    int held_frames;
} LimiterState;

Limiter limiter_make(double ceiling_db, int rate_hz);

// In place, on finite samples whose largest magnitude is `peak`. True if it lowered any.
bool limiter_process(const Limiter *limiter, LimiterState *state, float *samples, size_t frames,
                     float peak);
