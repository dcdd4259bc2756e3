// DecayFitNet's model of a decay, fitted by direct optimisation: one to three exponentials and
// steady noise. Any thread but the audio thread.
//
// The backward integral of a response of length L, noise included, is modelled as
//     d(t) = N (L - t) + sum of A_i (exp(-13.8 t / T_i) - exp(-13.8 L / T_i))
#pragma once

#include "measure/analysis/decay.h"

enum { MAX_SLOPES = 3, SLOPES_AUTOMATIC = 0 };

typedef struct {
    int count;                   // 0 where the band has too little range
    double t60_s[MAX_SLOPES];    // T, shortest first
    double level_db[MAX_SLOPES]; // A: the slope's whole energy, as a sum of squared samples
    double noise_db;             // N, as a mean square per sample
    double error_db;             // RMS distance between the model and the backward integral
} DecaySlopes;

// Fits `count` slopes. SLOPES_AUTOMATIC takes a further slope only where the fit without it is
// worse than the chance fluctuation of a diffuse decay in that band, and far worse than with it.
NODISCARD Status slopes_fit(const Envelope *envelope, const DecayCurve *curve, int count,
                            DecaySlopes *out, Error *err);

// The same from a response, whose leading silence is skipped.
NODISCARD Status slopes_in_band(const float *response, size_t frames, int rate_hz, Band band,
                                int count, DecaySlopes *out, Error *err);
