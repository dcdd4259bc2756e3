// Filters that spread the reverberator's channels over the loudspeakers. Apart from each
// loudspeaker's own curve they are lossless at every frequency, so they add no peaks to the loop.
#pragma once

#include "optimize/energy/spectra.h"
#include "optimize/train.h"

// The power that each loudspeaker gives for a mean power of 1 in the channels.
typedef struct {
    float power[MAX_LOUDSPEAKERS][NARROW_BANDS];
} Curves;

// `filters` is zeroed, and gives the shape.
NODISCARD Status spread_filters(const Curves *curves, const TrainOptions *options, Matrix *filters,
                                Error *err);
