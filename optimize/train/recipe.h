// How long and how hard to train, chosen from the options and the size of the problem alone, so
// that a seed gives the same filters on a quick and on a slow computer.
#pragma once

#include "optimize/train/batch.h"

typedef struct {
    int steps;
    int points;
    double rate, momentum; // the rate is the largest step, relative to the filters

    double most_weight;
    double clip;           // a point's gradient over its band's RMS
    double measured_share; // under change: the part of the effort spent on the room as measured
    double step_ratio;     // for the paper's losses: a band's step over the usual one, at most
    double spread;         // the part of the taps over which the first impulses lie
    int trial_count;
    Trial trials[MAX_TRIALS]; // as at the end; the one asked for comes first
} Recipe;

Recipe recipe_choose(const TrainOptions *options, int microphones, int loudspeakers, int rooms);

// At a fraction of the way through training.
double recipe_rate(const Recipe *recipe, double done);
Trial recipe_trial(const Recipe *recipe, int index, double done);
double recipe_step_cost(const Recipe *recipe, double done); // relative
