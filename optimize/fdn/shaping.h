// Gives a design of one network a decay and a tone that depend on frequency.
// Each leaves the design calibrated.
#pragma once

#include "core/progress.h"
#include "render/reverb/design/fdn_design.h"

// The modes in each third octave get this T60, and the tone correction keeps each band's energy.
NODISCARD Status shape_decay(FdnDesign *design, const double t60_s[THIRD_BANDS], Error *err);

typedef struct {
    int first, count;                // the octaves that are asked for; the rest follow their ends
    double t60_s[OCTAVE_BANDS];      // by octave band
    double measured_s[OCTAVE_BANDS]; // the result: T30 of the rendered response, or NAN
} OctaveDecay;

// An octave's T30 leans towards its slowest part and its slower neighbours, and in a low band it
// depends on the few modes there. So this renders, measures and corrects the curve.
NODISCARD Status shape_measured_decay(FdnDesign *design, OctaveDecay *decay, Progress *progress,
                                      Error *err);

NODISCARD Status shape_tone(FdnDesign *design, const double gain_db[THIRD_BANDS], Error *err);
