// What the control thread says is playing, in the form that the listener needs.
#pragma once

#include "render/listener/howl/round_trip.h"
#include "render/settings.h"

typedef struct {
    LoopStage chain;
    double tail_s;
    bool varying;
    bool microphone_muted[MAX_MICROPHONES];
    bool loudspeaker_muted[MAX_LOUDSPEAKERS];
    bool line_open[MAX_LINES]; // its level is left out, since a fader that moves is no growth
    bool any_line;
} Expectation;

// The settings are null before any are known.
Expectation expectation_of(const ChainSettings *settings, int microphones, int loudspeakers);
