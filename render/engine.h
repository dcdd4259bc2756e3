// The whole chain, live and offline:
//
//   trim, high-pass, delay, and then side by side
//       weights -> wander -> [reverberator] -> FIR matrix -> [reverberators] -> delays
//       shift -> early taps
//   whose sum goes through EQ, delay, trim -> gain -> limiter
//
// Weights, delays and taps come from the settings' routing, which is fixed for the engine's life
// and must outlive it. Line inputs join ahead of the reverberator and of the EQ.
//
// It adds no latency. It starts with no filters and a gain of zero. Samples that are not finite
// never reach an output or stay in a filter.
#pragma once

#include <stdint.h>

#include "core/matrix.h"
#include "render/settings.h"

// How new filters come in.
typedef enum {
    SWAP_BY_LOAD,   // a crossfade if the period has time for two sets, and otherwise a dip
    SWAP_CROSSFADE, // both sets run, for the fade and the length of the old filters
    SWAP_DIP,       // the old set fades out before the new one fades in, within 80 ms in all
} EngineSwap;

typedef struct {
    int microphones;
    int loudspeakers;
    int rate_hz;
    int period_frames; // 1 to MAX_PERIOD_FRAMES; need not be a power of two
    double ceiling_db; // the limiter's, in dBFS; INFINITY for no limiter
    int threads;       // 0 or 1: all work is done inside engine_process
    int priority;      // SCHED_FIFO priority of the further threads; 0 for none
    bool offline;      // there is no deadline, so nothing depends on the clock
    EngineSwap swap;
    int lines; // line inputs; they follow the microphones among the inputs

    // Set by engine_config_route.
    bool routed;        // the reverberator may feed more filter inputs
    size_t wait_frames; // the part of the routing's delays that the filters take over
} EngineConfig;

// Fits a configuration to its settings' routing, which may be null.
void engine_config_route(EngineConfig *config, const Routing *routing);

typedef struct Engine Engine;
typedef struct EngineFilters EngineFilters;

// Any thread but the audio thread; slow for large matrices.
NODISCARD Status engine_new(const EngineConfig *config, const ChainSettings *settings, Engine **out,
                            Error *err);
void engine_free(Engine *engine);
DEFINE_AUTO(Engine, engine_free)
NODISCARD Status engine_filters_new(const EngineConfig *config, const Matrix *filters,
                                    EngineFilters **out, Error *err);
void engine_filters_free(EngineFilters *filters);
DEFINE_AUTO(EngineFilters, engine_filters_free)

// The control thread; all are quick. A fade of 0 is a jump at the next period, for offline use.
// While a change fades, each stage is a mix of its old and new form whose weights sum to at most 1.
// Filters and settings are refused with STATUS_BUSY until engine_settled; on success the engine
// owns the filters.
NODISCARD Status engine_set_filters(Engine *engine, EngineFilters *filters, double fade_s,
                                    Error *err);
NODISCARD Status engine_set_settings(Engine *engine, const ChainSettings *settings, double fade_s,
                                     Error *err);
// True once the last filters and settings have faded in. Frees what they replaced.
bool engine_settled(Engine *engine);
// The latest call wins, and the gain moves one way only, from where it is to `gain`.
void engine_set_gain(Engine *engine, double gain, double fade_s);
// Empties the delay lines and reverberators, over the next periods. Call it at a gain of zero.
void engine_clear(Engine *engine);

typedef struct {
    double gain;              // the master gain at the end of the last period, before ducking
    uint64_t limited_periods; // totals since the start
    uint64_t bad_samples;     // not finite at an input
    uint64_t late_periods;    // a further thread missed its deadline, and the outputs faded
    bool varies;              // the variation has not yet come to rest
} EngineCounters;

// Any thread.
EngineCounters engine_counters(const Engine *engine);

// The audio thread. Any `frames` but the configured period gives silence. Inputs and outputs need
// no alignment.
void engine_process(Engine *engine, const float *const *inputs, float *const *outputs,
                    size_t frames);
// A further gain of 0 to 1 ahead of the limiter, reached over the next period.
void engine_duck(Engine *engine, float gain);
