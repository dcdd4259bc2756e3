// The energy that a reverberator passes at a level of 0 dB, band by band.
#pragma once

#include "core/gain_bands.h"
#include "render/settings.h"

// Any thread. It takes some milliseconds the first time that the thread sees a design, and gives
// INFINITY for one that cannot be played. Ahead of the filters it is 1, which a borrowed tone or
// the cascade's absorption can only lower.
void reverb_band_powers(const ReverbSettings *settings, int rate_hz, double out[GAIN_BANDS]);
