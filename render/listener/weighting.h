// How much each microphone counts for the listener, and which one is the loudest.
#pragma once

#include <stdbool.h>

#include "core/matrix.h"
#include "render/listener/history.h"

typedef struct {
    int count;
    float levelling[MAX_MICROPHONES]; // makes up for their sensitivities
    float weights[MAX_MICROPHONES];   // the same, or 0 if muted
    float loudness[MAX_MICROPHONES];  // their recent power, weighted
    unsigned turn;
} Weighting;

// Not for the audio thread. The room may be null. All weights are 0 until the first mutes.
void weighting_init(Weighting *weighting, int microphones, const Matrix *room);
void weighting_mute(Weighting *weighting, const bool *muted);

// Takes in one tick. Returns its weighted energy, and the highest peak of an open microphone.
HistoryLevel weighting_hear(Weighting *weighting, const History *microphones, double tick_s);

// Every other one is the loudest, and the rest go round.
int weighting_next_microphone(Weighting *weighting);
