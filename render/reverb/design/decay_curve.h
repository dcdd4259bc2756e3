// From the reverberator's settings to a T60 for each third octave. Any thread.
#pragma once

#include "render/reverb/design/fdn_design.h"

// The ratios and trims applied to t60_s; a design in the settings is not looked at.
void decay_curve(const ReverbSettings *settings, double t60_s[THIRD_BANDS]);

// The factor by which the settings lengthen the decay of `design`.
void decay_stretch(const ReverbSettings *settings, const FdnDesign *design,
                   double stretch[THIRD_BANDS]);

// That, or the decay of the settings' design as they stretch it.
void decay_asked(const ReverbSettings *settings, double t60_s[THIRD_BANDS]);

void decay_no_stretch(double stretch[THIRD_BANDS]);
