// How a room may differ from its measurement. Training and loop analysis share this model.
//
// Drift: warmer air shortens every path, so the room at a frequency f is the measured one at
// f / air_speed_ratio(warmer). Change: besides that, only the direct sound E of each path is
// trusted. All that follows it, the tail T, is replaced by another sample of itself, gets a random
// phase for each loudspeaker l and frequency, and grows a little:
//
//   H'[m, l](f) = E[m, l](f) + LIVELIER_GAIN exp(i theta[l]) T[m, l](f + d)
//
// Phases alone would keep the pattern in which each loudspeaker reaches the microphones. Filters
// learn to be deaf to that pattern, and lose it when a panel turns or a row of seats fills. At a
// nearby frequency f + d the tail has the same level and the same coherence between the
// microphones, but none of the detail.
#pragma once

#include <math.h>

#include "core/matrix.h"

#define DRIFT_DEGREES 2.0

// Reverberant energy is proportional to the decay time (Sabine). This 1 dB is a decay that has
// grown by a quarter, as when an audience leaves lightly upholstered seats or a curtain is drawn
// back.
#define LIVELIER_GAIN 1.122

// How far d reaches either way: many times the tail's coherence bandwidth, yet within a sixth of an
// octave, over which transducers and absorption change little.
#define TAIL_REACH_HZ 400.0
static inline double tail_reach_hz(double hz) {
    return 0.12 * hz < TAIL_REACH_HZ ? 0.12 * hz : TAIL_REACH_HZ;
}

static inline double air_speed_ratio(double warmer_degrees) {
    return sqrt(1.0 + warmer_degrees / 293.15);
}

// E lasts this long after a path's own first arrival.
#define DIRECT_S 0.002

// Each path up to `kept_s` after its own first arrival, faded out over 2 ms more. The delays are
// kept, a sound card's round trip included, so the parts and H share one time axis.
NODISCARD Status room_first_part(const Matrix *room, double kept_s, Matrix **out, Error *err);
