// A stage for the tuner: the real engine in a modelled room, faster than real time.
#pragma once

#include "optimize/tune.h"

typedef struct {
    TuneStage stage; // hand this to the tuner
    Rig rig;

    // A test may set these.
    const Matrix *performers; // their paths, with stage.with_performers
    double noise_db;          // RMS at each microphone, in dBFS
    int spoiled_takes;        // so many more takes are lost to an xrun
    bool always_interrupted;  // reports xruns that lose nothing, as a loaded machine does
    double held_gain_db;      // a guard allows no more

    // What has happened.
    int takes;
    double cue_peak_db;

    const Matrix *room, *filters;
    ChainSettings settings;
    double gain_db;
} OfflineStage;

// In place, since it points into itself. The matrices must outlive it.
void offline_stage_init(OfflineStage *stage, const Matrix *room, const Matrix *filters);

// A copy with a sound card's round trip ahead of every path, as a measurement has it.
Matrix *test_with_round_trip(const Matrix *paths, int microphones, size_t frames);
