// The windowed transform that the listener's parts share: about 43 ms long at every rate.
#pragma once

#include "core/maths/fft.h"
#include "core/memory.h"

enum { HOPS_PER_WINDOW = 4, TICKS_PER_HOP = 2 };

typedef struct {
    int rate_hz;
    size_t size;
    float *window; // Hann; a sine of amplitude 1 gives a bin of magnitude 1
    float *block;  // scratch: the transform's input
    fftwf_plan plan;
} ListenerFft;

// Not for the audio thread.
NODISCARD Status listener_fft_init(ListenerFft *fft, int rate_hz, Error *err);
void listener_fft_release(ListenerFft *fft);

// Transforms `block` into size / 2 + 1 bins from mem_alloc.
static inline void listener_fft_run(const ListenerFft *fft, float complex *bins) {
    fftwf_execute_dft_r2c(fft->plan, fft->block, bins);
}

static inline size_t listener_hop(const ListenerFft *fft) { return fft->size / HOPS_PER_WINDOW; }

static inline double listener_bin_hz(const ListenerFft *fft) {
    return fft->rate_hz / (double)fft->size;
}
