// The band in which each loudspeaker plays: a subwoofer has no treble, and a small box no bass.
#pragma once

#include "optimize/train/plant.h"

typedef struct {
    double low_hz, high_hz; // 0 and INFINITY where the measurement shows no edge
} Passband;

// One for each of the plant's loudspeakers. A loudspeaker's gain does not enter.
void passbands_find(const Plant *plant, Passband *out);

// The lower edge of one of the third octaves of gain_bands.h.
static inline double third_low_hz(int band) { return gain_band_hz(band) * exp2(-1.0 / 6.0); }
