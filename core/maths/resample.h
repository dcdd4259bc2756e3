// Impulse responses at another rate, or between their samples.
//
// Either spreads each sample over its neighbours. A response that starts at its first sample, or
// ends at its last, therefore needs room there: without it, it loses up to 3 dB.
#pragma once

#include "core/audio.h"

enum { SHIFT_REACH = 48 };

// Delays by any number of frames, which may be negative. A fraction spreads by SHIFT_REACH.
void response_shift(const float *response, size_t frames, double delay, float *out,
                    size_t out_frames);

// The room that resampling needs at either end, in frames of the new rate.
size_t resample_reach(int from_hz, int to_hz);

// Resamples with the gain kept and with that room added. `lead` counts the frames ahead of time
// zero, before and after.
NODISCARD Status response_resample_wide(Audio **audio, int rate_hz, size_t *lead, Error *err);

// Takes off as much of the first `ahead` and the last `behind` frames as no channel needs.
void response_trim(Audio *audio, size_t ahead, size_t behind);

// Both in one, for a response whose time zero does not matter.
NODISCARD Status response_resample(Audio **audio, int rate_hz, Error *err);
