// What the model says of the loop that is playing, for those who listen to it.
#pragma once

#include "core/capacity.h"
#include "core/gain_bands.h"

typedef struct {
    // The master gain at which each band would begin to ring, in the room just as it was measured.
    double band_db[GAIN_BANDS];
    // The decibels by which the loop's gain follows one decibel of a channel's. Each sums to 1.
    float microphone_share[MAX_MICROPHONES];
    float loudspeaker_share[MAX_LOUDSPEAKERS];
} LoopLimits;
