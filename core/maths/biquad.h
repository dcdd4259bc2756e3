// Second-order sections in double precision. Nothing here allocates.
#pragma once

#include <complex.h>
#include <stddef.h>

// (b0 + b1/z + b2/z^2) / (1 + a1/z + a2/z^2)
typedef struct {
    double b0, b1, b2, a1, a2;
} Biquad;

typedef struct {
    double s1, s2;
} BiquadState;

Biquad biquad_lowpass(double hz, double q, double rate_hz);
Biquad biquad_highpass(double hz, double q, double rate_hz);
Biquad biquad_peak(double hz, double q, double gain_db, double rate_hz);
Biquad biquad_low_shelf(double hz, double q, double gain_db, double rate_hz);
Biquad biquad_high_shelf(double hz, double q, double gain_db, double rate_hz);

// A Butterworth band-pass of `order` sections, with its -3 dB edges at the given frequencies.
void biquad_bandpass(double low_hz, double high_hz, double rate_hz, int order, Biquad *sections);

double complex biquad_response(const Biquad *sections, int count, double hz, double rate_hz);

// Filters a whole signal in place, from rest.
void biquad_filter(const Biquad *sections, int count, float *signal, size_t frames);

static inline double biquad_step(const Biquad *f, BiquadState *state, double x) {
    const double y = f->b0 * x + state->s1;
    state->s1 = f->b1 * x - f->a1 * y + state->s2;
    state->s2 = f->b2 * x - f->a2 * y;
    return y;
}
