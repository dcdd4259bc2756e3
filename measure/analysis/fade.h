// Where a recording's noise stops being steady. Any thread but the audio thread.
//
// In decibels, a sum of decays and steady noise only ever gets flatter. A fade, a gate and the end
// of a whole deconvolution bend the other way, and would pass for a long decay with a great range.
#pragma once

#include "measure/analysis/envelope.h"

// The step at which such a fall begins; else the envelope's length.
size_t fade_start(const Envelope *envelope);
