// The filters that a design spells out, as opposed to those fitted to its curves.
#pragma once

#include "core/maths/biquad.h"
#include "render/reverb/design/fdn_design.h"

double own_filters_peak(const FdnFilters *filters, int rate_hz);

// At `rate_hz`, lowered if need be so that the peak is no higher than at `design_rate_hz`.
void own_filters_sections(const FdnFilters *filters, int design_rate_hz, int rate_hz,
                          Biquad sections[FDN_MAX_FILTERS]);

// Its gain is at most 1.
Biquad own_lowpass(int order, double hz, int rate_hz);
