// Keeps the measured responses in step with the live ones. Warmer air shortens every path, and a
// sound card's latency can differ after a restart.
#pragma once

#include <stdbool.h>

#include "core/error.h"
#include "core/maths/fft.h"
#include "render/listener/gauge/bins.h"

typedef struct {
    GaugeBins turns[GAUGE_PIECES]; // each piece's delay, as a factor for its spectrum

    GaugeBins cross[GAUGE_PIECES]; // of what was heard with what each piece predicted
    bool locked;                   // a search has found a clear peak
    int tried;                     // stretches so far in this search
    int best_stretch, best_lag;
    float best_clarity;
    float complex *spectrum;
    float *lags;
    fftwf_plan inverse;
} GaugeAlignment;

// Not for the audio thread.
NODISCARD Status alignment_init(GaugeAlignment *alignment, Error *err);
void alignment_release(GaugeAlignment *alignment);

// `heard` is weighted already, and `pieces` are not turned.
void alignment_note(GaugeAlignment *alignment, const GaugeBins *heard, const GaugeBins *pieces);

// Once in each hop. A whole search takes about a quarter of a second.
void alignment_search(GaugeAlignment *alignment);
