// A simulated venue with a stage, and its setups.
#pragma once

#include "store/setup.h"

typedef struct {
    int microphones, stage_microphones, loudspeakers, rate_hz;
    double t60_s;
    int seed;
} HallShape;

typedef struct {
    Venue *venue;
    Room *room; // with three audience microphones, and two performers if there is a stage
} StagedHall;

StagedHall staged_hall_new(HallShape shape);
void staged_hall_release(StagedHall *hall);

// Trained for the audience, or else with the plain filters that play until a training.
Setup *staged_hall_setup(const StagedHall *hall, bool for_audience);

// The complete settings of one of the venue's presets.
ChainSettings staged_hall_preset(const StagedHall *hall, const Setup *setup, const char *name);
