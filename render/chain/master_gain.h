// The master gain and the duck: one ramp that all outputs share. Nothing here allocates or waits.
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct {
    atomic_uint requests; // odd while one is being written
    _Atomic double wanted;
    atomic_size_t wanted_frames;
    _Atomic double reached; // at the end of the last period, before ducking
    _Atomic float wanted_duck;

    // The audio thread's own.
    unsigned taken;
    double target, step;
    size_t frames_left;
    float duck;
} MasterGain;

void master_gain_init(MasterGain *gain); // at zero, and not ducked

// One control thread. A gain that is negative or not finite counts as zero.
void master_gain_request(MasterGain *gain, double wanted, size_t fade_frames);

// The audio thread. Writes the gain of each frame of the next period.
void master_gain_advance(MasterGain *gain, float *gains, size_t frames);
