#include "render/chain/filter_stage.h"

#include <string.h>

#include "render/chain/block.h"
#include "render/chain/engine_filters.h"
#include "render/motion/fade.h"

// Filters that start hold no history, so they are always faded in at their input: an output fade
// would let the signal's cut-off start through, one filter delay later.
typedef enum {
    PLAYING,     // `filters` alone
    CROSSING,    // the input moves from `old` to `filters`, and then `old` rings out
    DIPPING,     // `old` alone, faded out at its output
    RISING,      // `filters` alone, faded in
    INTERRUPTED, // silent, until the threads are back and the filters are empty
} Phase;

#define DIP_S 0.04  // each way, at most
#define RISE_S 0.02 // after an interruption

// What the threads read and write. It is theirs while they are late.
typedef struct {
    EngineFilters *filters[2]; // either may be null
    float **inputs[2];
    float **outputs[2]; // the sum ends up in the first
} Job;

struct FilterStage {
    EngineConfig config;
    const BlockKernels *kernels;
    size_t period;
    ThreadPool *pool;
    Job job;

    Phase phase;
    bool changing;
    EngineFilters *filters, *old;
    Fade fade;
    size_t ring_frames; // that `old` still sounds for after the fade
    size_t rise_frames; // of the fade after a dip or an interruption
    float **weights;    // rising, falling
    float **last;       // the outputs of the last job
    int cleared_shares;
};

static void run_share(void *context, int share) {
    const FilterStage *stage = context;
    const Job *job = &stage->job;
    const int first = engine_share_start(&stage->config, share);
    const int end = engine_share_start(&stage->config, share + 1);
    if (job->filters[0])
        convolver_process(job->filters[0]->shares[share], block_const(job->inputs[0]),
                          job->outputs[0] + first);
    else
        block_silence(job->outputs[0] + first, end - first, stage->period);
    if (!job->filters[1])
        return;
    convolver_process(job->filters[1]->shares[share], block_const(job->inputs[1]),
                      job->outputs[1] + first);
    for (int i = first; i < end; i++)
        stage->kernels->add(job->outputs[0][i], job->outputs[1][i], stage->period);
}

DEFINE_AUTO(FilterStage, filter_stage_free)

Status filter_stage_new(const EngineConfig *config, FilterStage **out, Error *err) {
    AUTO(FilterStage) stage = NEW(FilterStage, 1);
    if (!stage)
        return FAIL_MEMORY(err);
    stage->config = *config;
    stage->kernels = block_kernels();
    stage->period = (size_t)config->period_frames;
    for (int i = 0; i < 2; i++) {
        stage->job.inputs[i] = block_channels_new(engine_filter_inputs(config), stage->period);
        stage->job.outputs[i] = block_channels_new(config->loudspeakers, stage->period);
        if (!stage->job.inputs[i] || !stage->job.outputs[i])
            return FAIL_MEMORY(err);
    }
    stage->weights = block_channels_new(2, stage->period);
    stage->last = block_channels_new(config->loudspeakers, stage->period);
    if (!stage->weights || !stage->last)
        return FAIL_MEMORY(err);
    TRY(thread_pool_new(engine_share_count(config), config->priority, run_share, stage,
                        &stage->pool, err));
    *out = STEAL(stage);
    return STATUS_OK;
}

void filter_stage_free(FilterStage *stage) {
    if (!stage)
        return;
    thread_pool_free(stage->pool);
    for (int i = 0; i < 2; i++) {
        mem_free(stage->job.inputs[i]);
        mem_free(stage->job.outputs[i]);
    }
    mem_free(stage->weights);
    mem_free(stage->last);
    mem_free(stage);
}

static void enter(FilterStage *stage, Phase phase, size_t frames) {
    stage->phase = phase;
    stage->fade = (Fade){.frames = frames};
}

bool filter_stage_change(FilterStage *stage, EngineFilters *filters, size_t frames, bool dip) {
    const bool interrupted = stage->phase == INTERRUPTED;
    if (interrupted ? !thread_pool_idle(stage->pool) : stage->phase != PLAYING)
        return false;
    stage->old = interrupted ? NULL : stage->filters;
    stage->filters = filters;
    if (frames == 0 || !stage->old) {
        stage->old = NULL;
        enter(stage, frames ? RISING : PLAYING, frames);
    } else if (dip) {
        stage->rise_frames = min_size((frames + 1) / 2, fade_frames(DIP_S, stage->config.rate_hz));
        enter(stage, DIPPING, stage->rise_frames);
    } else {
        stage->ring_frames = stage->old->taps;
        enter(stage, CROSSING, frames);
    }
    stage->changing = true;
    return true;
}

bool filter_stage_changing(const FilterStage *stage) { return stage->changing; }

void filter_stage_clear(FilterStage *stage) {
    stage->rise_frames = fade_frames(RISE_S, stage->config.rate_hz);
    stage->cleared_shares = 0;
    enter(stage, INTERRUPTED, 0);
}

// Empties the filters, a part in each period, and then lets them play again.
static void recover(FilterStage *stage) {
    stage->old = NULL;
    stage->changing = false;
    int *share = &stage->cleared_shares;
    while (stage->filters && *share < engine_share_count(&stage->config)) {
        if (!convolver_clear_some(stage->filters->shares[*share]))
            return;
        ++*share;
    }
    enter(stage, RISING, stage->rise_frames);
}

// The last period backwards joins it without a step, and fades to silence.
static void conceal(FilterStage *stage, float *const *outputs) {
    Fade fade = {.frames = stage->period};
    fade_advance(&fade, stage->weights[0], stage->weights[1], stage->period);
    for (int channel = 0; channel < stage->config.loudspeakers; channel++)
        for (size_t i = 0; i < stage->period; i++)
            outputs[channel][i] =
                stage->last[channel][stage->period - 1 - i] * stage->weights[1][i];
}

static void prepare_job(FilterStage *stage, const float *const *inputs) {
    Job *job = &stage->job;
    job->filters[0] = stage->phase == DIPPING ? stage->old : stage->filters;
    job->filters[1] = stage->phase == CROSSING ? stage->old : NULL;
    for (int i = 0; i < engine_filter_inputs(&stage->config); i++) {
        if (stage->phase == CROSSING || stage->phase == RISING)
            stage->kernels->weigh(job->inputs[0][i], inputs[i], stage->weights[0], stage->period);
        else
            memcpy(job->inputs[0][i], inputs[i], stage->period * sizeof(float));
        if (stage->phase == CROSSING)
            stage->kernels->weigh(job->inputs[1][i], inputs[i], stage->weights[1], stage->period);
    }
}

static void deliver(FilterStage *stage, float *const *outputs) {
    float **made = stage->job.outputs[0];
    for (int i = 0; i < stage->config.loudspeakers; i++) {
        if (stage->phase == DIPPING)
            stage->kernels->weigh(made[i], made[i], stage->weights[1], stage->period);
        memcpy(outputs[i], made[i], stage->period * sizeof(float));
    }
    stage->job.outputs[0] = stage->last;
    stage->last = made;
}

static void next_phase(FilterStage *stage, bool was_fading) {
    if (stage->phase == CROSSING && !was_fading)
        stage->ring_frames -= min_size(stage->ring_frames, stage->period);
    if (fade_running(&stage->fade) || (stage->phase == CROSSING && stage->ring_frames > 0))
        return;
    stage->old = NULL;
    if (stage->phase == DIPPING)
        enter(stage, RISING, stage->rise_frames);
    else
        enter(stage, PLAYING, 0);
    stage->changing = stage->changing && stage->phase != PLAYING;
}

bool filter_stage_process(FilterStage *stage, const float *const *inputs, float *const *outputs,
                          double deadline_s) {
    if (stage->phase == INTERRUPTED) {
        const bool idle = thread_pool_idle(stage->pool);
        if (idle)
            recover(stage);
        block_silence(outputs, stage->config.loudspeakers, stage->period);
        block_silence(stage->last, stage->config.loudspeakers, stage->period);
        return idle;
    }
    // Where no thread can be late, there is no need for copies that it could go on using.
    if (stage->phase == PLAYING && !stage->changing && stage->filters &&
        engine_share_count(&stage->config) == 1) {
        convolver_process(stage->filters->shares[0], inputs, outputs);
        return true;
    }
    const bool fading = fade_running(&stage->fade);
    if (stage->phase != PLAYING)
        fade_advance(&stage->fade, stage->weights[0], stage->weights[1], stage->period);
    prepare_job(stage, inputs);
    if (!thread_pool_run(stage->pool, deadline_s)) {
        // All outputs go, not only the late ones: a loop with some loudspeakers off may howl.
        conceal(stage, outputs);
        filter_stage_clear(stage);
        return false;
    }
    deliver(stage, outputs);
    next_phase(stage, fading);
    return true;
}
