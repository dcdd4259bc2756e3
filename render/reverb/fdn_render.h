// A design's impulse response, from the code that plays it live. Not for the audio thread.
#pragma once

#include "core/audio.h"
#include "render/reverb/design/fdn_design.h"

// One channel of `frames` samples, at the design's own level and decay. It takes about 10 ms of
// processor time for each second of each network, and may run in several threads at once.
NODISCARD Status fdn_render(const FdnDesign *design, int rate_hz, size_t frames, Audio **out,
                            Error *err);

// The time in which the slowest band falls by 60 dB, from the start of the response.
double fdn_design_tail_s(const FdnDesign *design);

// Likewise by 100 dB or more: what is left then moves its spectrum by under 0.002 dB.
double fdn_design_silence_s(const FdnDesign *design);

// Checks the design and measures its power_gain and direct_peak. Call it again after any change.
NODISCARD Status fdn_design_calibrate(FdnDesign *design, Error *err);
