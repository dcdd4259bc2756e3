// A design's direct filter, by plain convolution so that it needs no fixed period.
#pragma once

#include "render/reverb/design/fdn_design.h"
#include "render/reverb/fdn/rows.h"

typedef struct DirectFir DirectFir;

NODISCARD Status direct_fir_new(const FdnDesign *design, int channels, int rate_hz, DirectFir **out,
                                Error *err);
void direct_fir_free(DirectFir *direct);
DEFINE_AUTO(DirectFir, direct_fir_free)

// A resampled filter rings ahead of its first tap, so it plays this much later. 0 at its own rate.
size_t direct_fir_lead_frames(const DirectFir *direct);

// Audio thread. In place.
void direct_fir_process(DirectFir *direct, int channel, Row *row, size_t frames);
void direct_fir_clear(DirectFir *direct);

// An upper bound on its gain, at any frequency and rate.
NODISCARD Status direct_fir_peak_gain(const FdnDesign *design, double *out, Error *err);
