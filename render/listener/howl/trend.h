// The recent level of every frequency bin at one time scale, and least-squares fits of a parabola
// to it.
#pragma once

#include "core/cpu.h"
#include "core/error.h"
#include "core/memory.h"

enum { TREND_FRAMES = 64, TREND_TERMS = 3, TREND_ROW_PARTS = 3, TREND_BLOCK = 16 };

typedef struct {
    int bins; // a multiple of TREND_BLOCK
    VectorPath path;
    unsigned frames; // pushed so far
    unsigned usable; // of those, how many the ring still holds
    // A ring of rows. A row is each bin's level in decibels, then the real and the imaginary parts
    // of its coherence: the inner product of the microphones' unit vector with an earlier one.
    float *rows;
    double gain_db[TREND_FRAMES]; // the system's
} Trend;

// Not for the audio thread.
NODISCARD Status trend_init(Trend *trend, int bins, Error *err);
void trend_release(Trend *trend);

// The row to fill, which trend_push then makes the newest.
float *trend_next(Trend *trend);
void trend_push(Trend *trend, double gain_db);
const float *trend_row(const Trend *trend, unsigned age);

// How far the system's gain went up during the last `frames`; 0 or more.
double trend_gain_rise_db(const Trend *trend, int frames);

// 1 if the bin has held one sinusoid from one direction over the last `frames`; near 0 for noise,
// speech or vibrato.
float trend_steadiness(const Trend *trend, int bin, int frames);

// A constant, a line and a parabola over `frames` frames, newest first, made orthonormal.
typedef struct {
    int frames;
    float terms[TREND_FRAMES][TREND_TERMS];
    float rise_scale, bend_scale;
} TrendBasis;

void trend_basis(int frames, TrendBasis *basis);

// Each is per bin.
typedef struct {
    float *rise_db;     // from the first frame to the last
    float *bend_db;     // the rise of the second half less that of the first
    float *residual_db; // the standard deviation of what is left
} TrendFits;

// Fits `bins` bins from `first_bin` on. Both are multiples of TREND_BLOCK.
void trend_fit(const Trend *trend, const TrendBasis *basis, int first_bin, int bins,
               const TrendFits *fits);
