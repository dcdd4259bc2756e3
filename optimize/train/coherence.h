// How the loudspeakers' sounds add up at a seat, at low frequencies.
//
// In a diffuse field their powers add. Where the room has few modes they do not: what cancels at
// all microphones largely cancels at the seats too, and would look like free gain. The microphones
// show this as a correlation between loudspeakers that they all agree on.
#pragma once

#include "optimize/train/plant.h"

#define COHERENT_BELOW_HZ 1000.0

// Fills the loudspeakers x loudspeakers correlation around a frequency, with zeros on the diagonal.
// It is shrunk towards zero as far as the microphones disagree, or stand too close to count as
// separate witnesses.
NODISCARD Status coherence_find(const Plant *plant, double hz, float *correlation, Error *err);

// Near 1 if the microphones stand within a few decimetres of each other, and 0 if they are spread.
double coherence_together(const Plant *plant);
