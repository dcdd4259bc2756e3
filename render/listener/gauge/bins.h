// The part of the room that the gauge uses: about 90 Hz to 3 kHz, and the first 120 ms in pieces of
// a hop. What is higher or later changes too readily.
#pragma once

#include <complex.h>

enum { GAUGE_FIRST_BIN = 4, GAUGE_BINS = 128, GAUGE_PIECES = 12 };

typedef struct {
    float re[GAUGE_BINS], im[GAUGE_BINS];
} GaugeBins;

static inline float complex gauge_bin(const GaugeBins *bins, int k) {
    return __builtin_complex(bins->re[k], bins->im[k]);
}

static inline void gauge_set_bin(GaugeBins *bins, int k, float complex value) {
    bins->re[k] = crealf(value);
    bins->im[k] = cimagf(value);
}
