// The third-octave bands from 20 Hz to 20 kHz, on which decay and tone curves are given.
#pragma once

#include "core/units.h"

// Octave `band` of core/units.h is third THIRD_FIRST_OCTAVE + 3 * band.
enum { THIRD_BANDS = 31, THIRD_1KHZ = 17, THIRD_FIRST_OCTAVE = 2 };

static inline double third_hz(double band) { return 1000.0 * exp2((band - THIRD_1KHZ) / 3.0); }

// A curve between its bands, by straight lines over log frequency; constant past its ends.
static inline double third_curve_at(const double curve[THIRD_BANDS], double hz) {
    const double at = clamp(THIRD_1KHZ + 3.0 * log2(fmax(hz, 1.0) / 1000.0), 0, THIRD_BANDS - 1);
    const int band = min_int((int)at, THIRD_BANDS - 2);
    return curve[band] + (at - band) * (curve[band + 1] - curve[band]);
}

// A smooth curve through one value per octave, which never overshoots its neighbours.
void third_curve_from_octaves(const double octaves[OCTAVE_BANDS], double curve[THIRD_BANDS]);
