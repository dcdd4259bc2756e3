// Slow time variation: pairs of lines are turned against each other by an angle that sways.
#pragma once

#include "core/random.h"
#include "render/reverb/fdn/rows.h"

typedef struct {
    double phase;
    double step; // per frame
    float cosine, sine;
} Sway;

Sway sway_new(Random *random, int rate_hz);

// Audio thread. `angle` is the swing in radians. The step from one block's rotation to the next is
// a chord of the unit circle, so the rows never gain energy.
void sway_process(Sway *sway, const RowKernels *kernels, double angle, Row *rows, int count,
                  size_t frames);

// The swing at full depth. Short lines are passed more often, so they take less.
double sway_angle(double delay_s);
