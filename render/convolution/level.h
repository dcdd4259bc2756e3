// One level of a convolver (see plan.h): its filter spectra, its input spectra and its timetable.
//
// Each lane of a vector is a channel. A term is one input and one partition that reach a group of
// outputs; only terms with a tap other than zero exist. Neighbouring groups with the same terms
// form a bundle, and share each value of the input.
#pragma once

#include "core/cpu.h"
#include "render/convolution/plan.h"
#include "render/convolution/transform.h"

// The filter from input i to output o begins at samples[i * input_step + o * output_step].
typedef struct {
    const float *samples;
    size_t input_step, output_step;
} FilterSource;

// [group][frame][lane], written and read round and round.
typedef struct {
    float *samples;
    size_t frames; // a whole number of periods
    size_t now;    // where the present period begins
} Ring;

typedef enum { TASK_LOAD, TASK_FORWARD, TASK_MULTIPLY, TASK_INVERSE, TASK_STORE } TaskKind;

// A range of the butterflies or tiles of one step for one group of channels. Loading is the
// transform's first pass, and storing the last of its inverse.
typedef struct {
    TaskKind kind;
    int group; // or, to multiply, the bundle
    int pass;
    int sum; // which of the level's sums
    unsigned begin, end;
} Task;

// Terms whose inputs lie in neighbouring lanes.
typedef struct {
    size_t place; // of the first one in `history`, counted from the newest job
    size_t terms;
} Run;

typedef struct {
    int first_group, groups; // 1, 2 or TILE of them, all in one turn
    size_t terms, runs;
    size_t first_run, first_tile; // among the level's
} Bundle;

typedef struct {
    LevelPlan plan;
    ConvolutionShape shape;
    Transform transform;

    Bundle *bundles; // in the order of their groups; none is without terms
    int bundle_count;
    Run *runs;
    Run *present_runs; // those of one bundle, counted from the start of `history`
    // [stream][bundle][tile][term][2][lane]. A term's eight vectors for a tile (six if packed) are
    // dealt out to several streams, which one core reads from memory faster than a single one.
    float *filters;
    size_t stream_floats;

    Task *tasks;
    size_t *period_tasks; // where each period of the cycle begins in `tasks`, and where it ends

    // What the signal leaves behind: `history` is [job][input group][point], then come the sums.
    float *history, *sum;
    size_t spectrum_floats, job_floats, history_floats;

    size_t tick;   // the period within the cycle of turns * job_periods
    size_t newest; // in `history`
    size_t window_start, output_start;
} Level;

// Not for the audio thread. Release a level even if this fails.
NODISCARD Status level_init(Level *level, const ConvolutionShape *shape, const LevelPlan *plan,
                            const FilterSource *source, VectorPath path, Error *err);
void level_release(Level *level);

NODISCARD Status level_schedule(Level *level, const bool *used_input_groups, Error *err);

static inline size_t level_state_floats(const Level *level) {
    return level->history_floats + level_sums(&level->plan, &level->shape) * level->spectrum_floats;
}

static inline int level_streams(const Level *level) { return level->plan.packed ? 3 : 4; }

static inline float *level_sum(const Level *level, int index) {
    return level->sum + (size_t)index * level->spectrum_floats;
}

static inline size_t bundle_tiles(const Level *level, const Bundle *bundle) {
    return level->transform.bins * (size_t)bundle->groups / TILE;
}

// Transforms one partition of the paths to a bundle's outputs, and stores it as the bundle's term.
// `scratch` holds the transform's size in vectors.
SIMD_DECLARE(void, level_store_term,
             (Level * level, const Bundle *bundle, size_t term, const float *const *paths,
              size_t taps, float *scratch));

// The audio thread: one period of all levels, from and to one array per channel.
SIMD_DECLARE(void, levels_process,
             (Level * levels, int count, Ring *input, Ring *output, const float *const *inputs,
              float *const *outputs));
