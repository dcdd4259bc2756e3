#include "render/offline/load.h"

#include <malloc.h>

#include "core/parallel.h"
#include "core/progress.h"
#include "core/random.h"
#include "render/chain/block.h"
#include "render/chain/engine_filters.h"
#include "render/listener/listener.h"

// Enough filters to overflow a large cache, and few enough to prepare in a tenth of a second.
#define TRIAL_BYTES 48e6
#define TRIAL_S 0.04
#define LISTENING_S 0.1 // of sound, in which the listener goes through all its steps

// What a further thread adds to the speed. They share the memory, and each transforms the input.
#define THREAD_WORTH 0.5
#define COMFORTABLE_LOAD 0.35 // of an estimate with warm caches; bad periods take twice that

enum { ROUNDS = 5, TRIAL_ROOM_FRAMES = 64 };

typedef struct {
    Engine *engine; // or
    Convolver *convolver;
    float **inputs, **outputs;
    size_t period;
} Trial;

static double time_periods(const Trial *trial, int periods) {
    const double start_s = clock_thread_s();
    for (int i = 0; i < periods; i++)
        if (trial->engine)
            engine_process(trial->engine, block_const(trial->inputs), trial->outputs,
                           trial->period);
        else
            convolver_process(trial->convolver, block_const(trial->inputs), trial->outputs);
    return (clock_thread_s() - start_s) / periods;
}

// The best of a few rounds, since other work can only slow one down.
static double period_time_s(const Trial *trial, double budget_s) {
    const double first_s = fmax(time_periods(trial, 1), 1e-6);
    const int periods = (int)clamp(budget_s / ROUNDS / first_s, 0.0, 256.0);
    double best_s = periods > 0 ? INFINITY : first_s;
    for (int round = 0; round < ROUNDS && periods > 0; round++)
        best_s = fmin(best_s, time_periods(trial, periods));
    return best_s;
}

// Fewer outputs, then fewer inputs, then fewer taps, until the filters fit the trial.
static ConvolutionShape trial_shape(ConvolutionShape shape) {
    while ((double)convolution_demand(&shape).filter_bytes > TRIAL_BYTES)
        if (shape.outputs > 4 * shape.lanes || (shape.outputs > shape.lanes && shape.inputs <= 16))
            shape.outputs = (channel_groups(shape.outputs, shape.lanes) + 1) / 2 * shape.lanes;
        else if (shape.inputs > shape.lanes)
            shape.inputs = (channel_groups(shape.inputs, shape.lanes) + 1) / 2 * shape.lanes;
        else
            shape.taps /= 2;
    return shape;
}

// Times a part of the matrix, and scales that by the plans' own estimates of their cost.
static Status time_filters(const ConvolutionShape *shape, Trial trial, double *time_s, Error *err) {
    const ConvolutionShape part = trial_shape(*shape);
    AUTO(Convolver) convolver = NULL;
    TRY(convolver_new_trial(&part, &convolver, err));
    trial.convolver = convolver;
    *time_s = period_time_s(&trial, TRIAL_S) * convolution_demand(shape).cost /
              convolution_demand(&part).cost;
    return STATUS_OK;
}

static size_t heap_bytes(void) {
    const struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

// An engine without filters is all the rest of the chain.
static Status time_chain(EngineConfig config, const ChainSettings *settings, Trial trial,
                         double *time_s, size_t *bytes, Error *err) {
    config.threads = 1;
    const size_t before = heap_bytes();
    AUTO(Engine) engine = NULL;
    TRY(engine_new(&config, settings, &engine, err));
    *bytes = max_size(heap_bytes(), before) - before;
    trial.engine = engine;
    *time_s = period_time_s(&trial, TRIAL_S / 2.0);
    return STATUS_OK;
}

static Status time_listener(const EngineConfig *config, const ChainSettings *settings, Trial trial,
                            double *time_s, Error *err) {
    AUTO(Matrix) room = NULL;
    AUTO(Listener) listener = NULL;
    TRY(matrix_new(config->microphones, config->loudspeakers, TRIAL_ROOM_FRAMES, config->rate_hz,
                   &room, err));
    Random random = {1};
    for (size_t i = 0; i < matrix_samples(room); i++)
        room->samples[i] = (float)random_uniform(&random, -1e-3, 1e-3);
    TRY(listener_new(config->microphones, config->loudspeakers, config->rate_hz, room, &listener,
                     err));
    listener_expect(listener, settings);
    const int periods = 1 + (int)(LISTENING_S * config->rate_hz / config->period_frames);
    for (int round = 0; round < 2; round++) { // the first fills its memory
        const double start_s = clock_thread_s();
        for (int i = 0; i < periods; i++)
            listener_process(listener, block_const(trial.inputs), block_const(trial.outputs),
                             trial.period, 1.0);
        *time_s = (clock_thread_s() - start_s) / periods;
    }
    return STATUS_OK;
}

static double speed_up(int threads) { return 1.0 + THREAD_WORTH * (threads - 1); }

Status engine_estimate_load(const EngineConfig *config, size_t taps, const ChainSettings *settings,
                            double *load_share, size_t *memory_bytes, Error *err) {
    TRY(engine_config_check(config, err));
    if (taps < 1 || taps > MAX_FILTER_TAPS)
        return FAIL(err, STATUS_LIMIT, "filters of %zu taps; the engine takes 1 to %d", taps,
                    MAX_FILTER_TAPS);
    const size_t period = (size_t)config->period_frames;
    const int fed = engine_filter_inputs(config);
    AUTO_FREE float **inputs = block_channels_new(fed + config->lines, period);
    AUTO_FREE float **outputs = block_channels_new(config->loudspeakers, period);
    if (!inputs || !outputs)
        return FAIL_MEMORY(err);
    Random random = {1};
    for (int m = 0; m < fed; m++)
        for (size_t i = 0; i < period; i++)
            inputs[m][i] = (float)random_uniform(&random, -0.1, 0.1);

    const Trial trial = {.inputs = inputs, .outputs = outputs, .period = period};
    const size_t paths = (size_t)fed * (size_t)config->loudspeakers;
    const ConvolutionShape shape =
        convolution_shape(fed, config->loudspeakers, taps, paths * taps, config->period_frames,
                          config->wait_frames, cpu_vector_path());
    double filters_s = 0.0, chain_s = 0.0, listener_s = 0.0;
    size_t chain_bytes = 0;
    TRY(time_filters(&shape, trial, &filters_s, err));
    TRY(time_chain(*config, settings, trial, &chain_s, &chain_bytes, err));
    TRY(time_listener(config, settings, trial, &listener_s, err));

    const int shares = engine_share_count(config);
    const double time_s =
        chain_s + listener_s + filters_s / speed_up(min_int(shares, parallel_workers()));
    *load_share = time_s * config->rate_hz / (double)period;

    // Each thread has a convolver of its own, and the first share is the largest.
    const int outputs_each = engine_share_start(config, 1);
    const ConvolutionShape share =
        convolution_shape(fed, outputs_each, taps, (size_t)(fed * outputs_each) * taps,
                          config->period_frames, config->wait_frames, cpu_vector_path());
    const ConvolutionDemand demand = convolution_demand(&share);
    *memory_bytes = chain_bytes + 2 * (size_t)shares * (demand.filter_bytes + demand.history_bytes);
    return STATUS_OK;
}

int engine_choose_threads(const EngineConfig *config, double one_thread_load_share) {
    EngineConfig widest = *config;
    widest.threads = parallel_workers();
    int threads = 1;
    while (threads < engine_share_count(&widest) &&
           one_thread_load_share / speed_up(threads) > COMFORTABLE_LOAD)
        threads++;
    return threads;
}
