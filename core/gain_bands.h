// The third octaves in which a loop's gain is judged. The outer ones reach 0 Hz and half the rate.
#pragma once

#include "core/units.h"

enum { GAIN_BANDS = 30 };

static inline double gain_band_hz(int band) { return 20.0 * exp2((8.0 * band + 3.5) / 24.0); }

static inline int gain_band_of(double hz) {
    return (int)clamp((24.0 * log2(fmax(hz, 1.0) / 20.0) + 0.5) / 8.0, 0.0, GAIN_BANDS - 1);
}
