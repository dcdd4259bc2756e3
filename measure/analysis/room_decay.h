// One reverberation time per octave for a whole matrix of responses.
#pragma once

#include "core/matrix.h"
#include "core/units.h"

// The median over a dozen paths of the first `microphones`, always the same ones. NAN where they
// have too little range.
NODISCARD Status room_decay_s(const Matrix *room, int microphones, double t60_s[OCTAVE_BANDS],
                              Error *err);

// The mean of the 500 Hz and 1 kHz octaves.
static inline double room_decay_mid_s(const double t60_s[OCTAVE_BANDS]) {
    return 0.5 * (t60_s[OCTAVE_1KHZ - 1] + t60_s[OCTAVE_1KHZ]);
}
