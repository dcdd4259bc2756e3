// The chain's high-pass and graphic equaliser, as cascades of state-variable filters. Unlike
// direct-form biquads, these stay accurate in single precision at 31 Hz. Nothing here allocates.
#pragma once

#include <stdbool.h>

#include "core/units.h"

// With s the bilinear variable, normalised so that s = j at the section's own frequency:
//   H = 1 + (band * s + low) / (s^2 + damping * s + 1)
typedef struct {
    float warp; // tan(pi * hz / rate)
    float damping;
    float band, low;
} ToneSection;

typedef struct {
    int count;
    float gain;
    ToneSection sections[OCTAVE_BANDS];
} Tone;

// Second-order Butterworth; 0 Hz for none.
Tone tone_highpass(double hz, int rate_hz);

// Meets each gain at its octave's centre. Bands above 0.42 of the rate are left out.
Tone tone_equaliser(const double gains_db[OCTAVE_BANDS], int rate_hz);

// Two allpass filters whose outputs lie a quarter cycle apart, from about 60 Hz to near half the
// rate.
void tone_quadrature(int rate_hz, Tone *in_phase, Tone *quadrature);

bool tone_equal(const Tone *a, const Tone *b);
double tone_gain(const Tone *tone, double hz, int rate_hz);
double tone_peak_gain(const Tone *tone, double low_hz, double high_hz, int rate_hz);

// The frames in which its slowest pole falls by 100 dB.
size_t tone_tail_frames(const Tone *tone);
