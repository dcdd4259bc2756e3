// From a value for each octave to the chain's settings.
#pragma once

#include "optimize/gbi.h"

// Gives the reverberator this decay in the steered bands: with its time and ratios as far as they
// go, so that an operator's controls still mean what they say, and with trims for the rest.
void set_reverb_decay(ReverbSettings *reverb, const bool steered[OCTAVE_BANDS],
                      const double t60_s[OCTAVE_BANDS]);

#define MAX_TUNED_BOOST_DB 6.0

// Sets the EQ, and returns the gain, that come nearest to `drive_db` in the steered bands without
// passing `ceilings_db` at any frequency.
double set_drive(ChainSettings *settings, int rate_hz, const bool steered[OCTAVE_BANDS],
                 const double drive_db[OCTAVE_BANDS], const double ceilings_db[GAIN_BANDS]);
