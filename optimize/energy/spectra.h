// The paths of a matrix as mean powers in narrow bands, and as a sample of their spectra.
#pragma once

#include <complex.h>

#include "core/gain_bands.h"
#include "core/matrix.h"
#include "core/progress.h"

// Each of the GAIN_BANDS is three narrow ones, and has at most SPECTRUM_SAMPLES frequencies.
enum { NARROW_PER_BAND = 3, NARROW_BANDS = NARROW_PER_BAND * GAIN_BANDS, SPECTRUM_SAMPLES = 24 };

// Ninths of an octave, widened to 8 Hz: a narrower peak does not hold a varying loop. False if the
// band lies above half the rate.
bool narrow_band_edges(int narrow, int rate_hz, double *low_hz, double *high_hz);
double narrow_band_hz(int narrow); // its centre
double narrow_band_at(double hz);  // whole numbers lie on the edges

typedef struct {
    int microphones, loudspeakers, rate_hz;
    float *power;           // [narrow][loudspeaker][microphone]
    float complex *samples; // [band][sample][loudspeaker][microphone]; zeros past the last
} Spectra;

// Slow. Matrices of one rate are sampled at the same frequencies.
NODISCARD Status spectra_new(const Matrix *matrix, Progress *progress, Spectra **out, Error *err);
void spectra_free(Spectra *spectra);
DEFINE_AUTO(Spectra, spectra_free)

static inline size_t spectra_paths(const Spectra *spectra) {
    return (size_t)spectra->microphones * (size_t)spectra->loudspeakers;
}

static inline float *spectra_power(const Spectra *spectra, int narrow) {
    return spectra->power + (size_t)narrow * spectra_paths(spectra);
}

static inline float complex *spectra_sample(const Spectra *spectra, int band, int sample) {
    return spectra->samples + (size_t)(band * SPECTRUM_SAMPLES + sample) * spectra_paths(spectra);
}

// One path's mean power between two frequencies; 0 above half the rate.
double spectra_mean_power(const Spectra *spectra, int microphone, int loudspeaker, double low_hz,
                          double high_hz);

// How alike each two microphones hear the loudspeakers in a band, from 0 to 1: their squared
// coherence. `out` is square.
NODISCARD Status spectra_coherence(const Spectra *spectra, int band, float *out, Error *err);
