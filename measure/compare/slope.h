// The decay of a room that was heard in a hurry, from how fast its responses fall against those of
// a whole measurement.
#pragma once

#include "measure/compare/spectra.h"

// `t60_s` is the earlier room's at 500 Hz and 1 kHz. Gives the later one's, or NAN if the responses
// are too short or too noisy to tell.
double slope_decay_s(const Matrix *before, const Matrix *after, int microphones,
                     long latency_frames, const Hurry *hurry, double t60_s);
