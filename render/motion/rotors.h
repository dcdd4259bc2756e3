// Slow time variation: angles that turn steadily, each at its own rate. A pair of channels that is
// rotated by such an angle keeps its energy, and comes out shifted up and down by that rate.
// Nothing here allocates.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "core/capacity.h"

// A rotation is drawn as a chord of the unit circle, which never gains. Over this many frames it
// loses nothing to speak of either.
enum { ROTOR_FRAMES = 128 };

// Cosine and sine at the start and at the end of a block.
typedef struct {
    float cosine[2], sine[2];
} Turn;

typedef struct {
    int count, rate_hz;
    size_t homing_frames; // until all stop together
    double turns[MAX_MICROPHONES], step[MAX_MICROPHONES];
    Turn block[MAX_MICROPHONES]; // of the last advance
} Rotors;

void rotors_init(Rotors *rotors, int count, int rate_hz); // at rest, at an angle of zero
// The fastest turns at `hz`, and the slowest at 0.6 of that. At 0 they stop where they are.
void rotors_set(Rotors *rotors, double hz);
// They run on for a second, and all stop at the same moment at an angle of zero.
void rotors_home(Rotors *rotors);
bool rotors_at_home(const Rotors *rotors);
void rotors_advance(Rotors *rotors, size_t frames);
