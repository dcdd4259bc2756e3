// How a matrix of filters is cut into levels, each with its own block length.
//
// A level starts a job every `job_periods`, and spreads the job's work evenly over them. A job
// transforms the latest input, and makes `turns` * `job_periods` periods of output for one in
// `turns` of the outputs. So each filter spectrum is read once in that many periods, and the
// level can begin no earlier than tap (turns * job_periods + job_periods - 2) * period. More turns
// let long blocks begin earlier in the filter, for more transforms of the input. So does a wait,
// by which all of the output is to come late.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "core/cpu.h"

enum { MAX_LEVELS = 16, LEAF_VALUES = 2560 };

// Bins times groups of outputs that are multiplied together, which keeps eight sums in registers.
enum { TILE = 4 };

typedef struct {
    int inputs, outputs;
    size_t taps;
    size_t period;
    int lanes;
    bool packed; // the spectra keep 24 bits of each float's 32 (see packing.h)
    size_t wait_frames;
} ConvolutionShape;

// `live_taps` counts those other than zero, in all paths. Packing saves a sixth of the time and
// costs 28 dB of accuracy, so it is kept for matrices that overflow the caches and load a core.
ConvolutionShape convolution_shape(int inputs, int outputs, size_t taps, size_t live_taps,
                                   int period_frames, size_t wait_frames, VectorPath path);

typedef struct {
    size_t first_tap, end_tap;
    size_t spare_frames; // of the wait, by which the level takes older input
    size_t job_periods;
    int turns;
    size_t partitions;
    size_t partition_taps; // with several partitions, a whole number of jobs
    size_t size;           // of the transform; at least two blocks
    bool packed;
    double product_cost; // estimated cycles for a vector of complex values against one filter
} LevelPlan;

typedef struct {
    int level_count;
    LevelPlan levels[MAX_LEVELS];
} ConvolutionPlan;

// The cheapest under a fixed model of a processor, so the same on every run.
ConvolutionPlan convolution_plan(const ConvolutionShape *shape);

// For dense filters.
typedef struct {
    size_t filter_bytes;
    size_t history_bytes;
    double cost; // estimated cycles in each period
} ConvolutionDemand;

ConvolutionDemand convolution_demand(const ConvolutionShape *shape);
size_t level_filter_bytes(const ConvolutionShape *shape, const LevelPlan *level);

// A group is as many channels as fill a vector.
static inline int channel_groups(int channels, int lanes) { return (channels + lanes - 1) / lanes; }

static inline size_t level_block_frames(const LevelPlan *plan, size_t period) {
    return plan->job_periods * (size_t)plan->turns * period;
}

// The spectra of the input that a level keeps.
static inline size_t level_history_jobs(const LevelPlan *plan, size_t period) {
    return (plan->partitions - 1) * (plan->partition_taps / (plan->job_periods * period)) + 1;
}

// A piece of a transform that stays in the nearest cache, from its passes to those of the inverse.
static inline bool piece_is_leaf(size_t bins, int lanes) {
    return bins * (size_t)lanes <= LEAF_VALUES;
}

// The groups of outputs from this one up to that of the next turn end their blocks together.
static inline int turn_first_group(const LevelPlan *plan, const ConvolutionShape *shape, int turn) {
    return channel_groups(shape->outputs, shape->lanes) * turn / plan->turns;
}

// A level that works piece by piece keeps a sum for each group of outputs in a turn.
static inline size_t level_sums(const LevelPlan *plan, const ConvolutionShape *shape) {
    const int groups = channel_groups(channel_groups(shape->outputs, shape->lanes), plan->turns);
    return (size_t)(piece_is_leaf(plan->size / 2, shape->lanes) && groups > TILE ? TILE : groups);
}

// Estimated cycles for a vector of complex values in a pass that splits pieces of so many bins.
double piece_pass_cost(size_t bins, int lanes);
