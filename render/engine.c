#include "render/engine.h"

#include <string.h>

#include "core/progress.h"
#include "render/chain/block.h"
#include "render/chain/early.h"
#include "render/chain/engine_filters.h"
#include "render/chain/filter_stage.h"
#include "render/chain/limiter.h"
#include "render/chain/line_inputs.h"
#include "render/chain/master_gain.h"
#include "render/chain/reverb_stage.h"
#include "render/chain/strip.h"
#include "render/chain/wander.h"
#include "render/motion/fade.h"

// Shares of a period.
#define THREAD_DEADLINE 0.8
#define CROSSFADE_LOAD 0.3 // two sets of filters also crowd each other out of the cache

enum { BEFORE, AFTER, SIDES };

// One change is under way at a time. The control thread writes it while SETTLED and tidies up when
// DONE; in between it is the audio thread's.
typedef enum { CHANGE_SETTLED, CHANGE_POSTED, CHANGE_FADING, CHANGE_DONE } ChangeState;

typedef struct {
    EngineFilters *filters; // null for a change of settings
    StripForm forms[SIDES];
    LineSettings lines[MAX_LINES];
    double early_db[EARLY_KINDS], variation_hz;
    size_t fade_frames;
} Change;

struct Engine {
    EngineConfig config;
    const Routing *routing;
    ReverbStage *reverbs[SIDES]; // each has a side for either thread

    // The control thread's.
    EngineFilters *filters, *replaced_filters;

    // Between the threads.
    _Atomic ChangeState change_state;
    Change change;
    MasterGain gain;
    atomic_bool clear_wanted, varies;
    _Atomic uint64_t limited_periods, bad_samples, late_periods;

    // The audio thread's.
    const BlockKernels *kernels;
    Strip *strips[SIDES];
    Strip *precedence; // these three only with a routing
    Wander *wander;
    Early *early;
    LineInputs *lines;
    FilterStage *stage;
    Limiter limiter;
    LimiterState limiter_states[MAX_LOUDSPEAKERS];
    bool limiting; // some limiter worked in the last period
    float **microphones;
    float *gains;
    size_t fade_frames_left;
    double usual_load;
};

static int side_channels(const EngineConfig *config, int side) {
    return side == BEFORE ? config->microphones : config->loudspeakers;
}

static Status describe_settings(Engine *engine, const ChainSettings *settings, double fade_s,
                                Error *err) {
    Change *change = &engine->change;
    if (settings->routing != engine->routing)
        return FAIL(err, STATUS_INVALID, "the engine was made for another routing");
    for (int side = 0; side < SIDES; side++)
        TRY(reverb_stage_provide(engine->reverbs[side], settings, err));
    for (int side = 0; side < SIDES; side++)
        reverb_stage_prepare(engine->reverbs[side], settings, fade_s);
    change->filters = NULL;
    strip_form_microphones(&change->forms[BEFORE], settings, engine->config.rate_hz);
    strip_form_loudspeakers(&change->forms[AFTER], settings, engine->config.rate_hz);
    memcpy(change->lines, settings->lines, sizeof change->lines);
    memcpy(change->early_db, settings->early_db, sizeof change->early_db);
    change->variation_hz = chain_variation_hz(settings);
    return STATUS_OK;
}

static void change_stages(Engine *engine, size_t frames) {
    const Change *change = &engine->change;
    for (int side = 0; side < SIDES; side++) {
        strip_change(engine->strips[side], &change->forms[side], frames);
        reverb_stage_change(engine->reverbs[side], frames);
    }
    line_inputs_change(engine->lines, change->lines, frames);
    if (engine->routing) {
        early_change(engine->early, change->early_db, change->variation_hz, frames);
        wander_set(engine->wander, change->variation_hz);
    }
    engine->varies = reverb_stage_varies(engine->reverbs[BEFORE]);
}

static Status make_routed_stages(Engine *engine, Error *err) {
    const EngineConfig *config = &engine->config;
    StripForm form;
    strip_form_routing(&form, engine->routing, config->rate_hz, config->wait_frames);
    TRY(strip_new(&form, config->loudspeakers, config->rate_hz, config->period_frames,
                  &engine->precedence, err));
    TRY(wander_new(config->microphones, config->rate_hz, &engine->wander, err));
    return early_new(engine->routing, config, &engine->early, err);
}

Status engine_new(const EngineConfig *config, const ChainSettings *settings, Engine **out,
                  Error *err) {
    TRY(engine_config_check(config, err));
    AUTO(Engine) engine = NEW(Engine, 1);
    if (!engine)
        return FAIL_MEMORY(err);
    engine->config = *config;
    engine->routing = settings->routing;
    engine->kernels = block_kernels();
    engine->limiter = limiter_make(config->ceiling_db, config->rate_hz);
    master_gain_init(&engine->gain);
    engine->microphones =
        block_channels_new(engine_filter_inputs(config), (size_t)config->period_frames);
    engine->gains = NEW(float, (size_t)config->period_frames);
    if (!engine->microphones || !engine->gains)
        return FAIL_MEMORY(err);
    for (int side = 0; side < SIDES; side++)
        TRY(reverb_stage_new(side == BEFORE ? REVERB_BEFORE : REVERB_AFTER,
                             side_channels(config, side),
                             side == BEFORE ? engine_filter_inputs(config) : config->loudspeakers,
                             config->rate_hz, config->period_frames, &engine->reverbs[side], err));
    TRY(describe_settings(engine, settings, 0.0, err));
    for (int side = 0; side < SIDES; side++)
        TRY(strip_new(&engine->change.forms[side], side_channels(config, side), config->rate_hz,
                      config->period_frames, &engine->strips[side], err));
    TRY(line_inputs_new(config->lines, config->period_frames, &engine->lines, err));
    if (engine->routing)
        TRY(make_routed_stages(engine, err));
    change_stages(engine, 0);
    TRY(filter_stage_new(config, &engine->stage, err));
    *out = STEAL(engine);
    return STATUS_OK;
}

void engine_free(Engine *engine) {
    if (!engine)
        return;
    filter_stage_free(engine->stage); // first, since a late thread may still use the filters
    engine_filters_free(engine->replaced_filters);
    engine_filters_free(engine->filters);
    strip_free(engine->precedence);
    wander_free(engine->wander);
    early_free(engine->early);
    line_inputs_free(engine->lines);
    for (int side = 0; side < SIDES; side++) {
        strip_free(engine->strips[side]);
        reverb_stage_free(engine->reverbs[side]);
    }
    mem_free(engine->microphones);
    mem_free(engine->gains);
    mem_free(engine);
}

bool engine_settled(Engine *engine) {
    if (engine->change_state == CHANGE_DONE) {
        engine_filters_free(STEAL(engine->replaced_filters));
        engine->change_state = CHANGE_SETTLED;
    }
    return engine->change_state == CHANGE_SETTLED;
}

static Status require_settled(Engine *engine, Error *err) {
    if (!engine_settled(engine))
        return FAIL(err, STATUS_BUSY, "the last change is still fading in; try again after it");
    return STATUS_OK;
}

static void post_change(Engine *engine, double fade_s) {
    engine->change.fade_frames = fade_frames(fade_s, engine->config.rate_hz);
    engine->change_state = CHANGE_POSTED;
}

Status engine_set_filters(Engine *engine, EngineFilters *filters, double fade_s, Error *err) {
    if (!filters || !engine_filters_fit(filters, &engine->config))
        return FAIL(err, STATUS_INVALID,
                    "the filters were prepared for another size, rate, period or thread count");
    TRY(require_settled(engine, err));
    engine->replaced_filters = engine->filters;
    engine->filters = engine->change.filters = filters;
    post_change(engine, fade_s);
    return STATUS_OK;
}

Status engine_set_settings(Engine *engine, const ChainSettings *settings, double fade_s,
                           Error *err) {
    TRY(require_settled(engine, err));
    TRY(describe_settings(engine, settings, fade_s, err));
    post_change(engine, fade_s);
    return STATUS_OK;
}

void engine_set_gain(Engine *engine, double gain, double fade_s) {
    master_gain_request(&engine->gain, gain, fade_frames(fade_s, engine->config.rate_hz));
}

void engine_clear(Engine *engine) { engine->clear_wanted = true; }

void engine_duck(Engine *engine, float gain) {
    atomic_store_explicit(&engine->gain.wanted_duck, (float)clamp(gain, 0.0, 1.0),
                          memory_order_relaxed);
}

EngineCounters engine_counters(const Engine *engine) {
    return (EngineCounters){.gain = engine->gain.reached,
                            .limited_periods = engine->limited_periods,
                            .bad_samples = engine->bad_samples,
                            .late_periods = engine->late_periods,
                            .varies = engine->varies};
}

static void start_change(Engine *engine) {
    const Change *change = &engine->change;
    if (change->filters) {
        const EngineSwap swap = engine->config.swap;
        const bool dip =
            swap == SWAP_DIP || (swap == SWAP_BY_LOAD && engine->usual_load > CROSSFADE_LOAD);
        if (!filter_stage_change(engine->stage, change->filters, change->fade_frames, dip))
            return;
    } else {
        change_stages(engine, change->fade_frames);
    }
    engine->fade_frames_left = change->fade_frames;
    engine->change_state = CHANGE_FADING;
}

static void follow_change(Engine *engine, size_t frames) {
    engine->fade_frames_left -= min_size(engine->fade_frames_left, frames);
    const bool fading = engine->change.filters ? filter_stage_changing(engine->stage)
                                               : engine->fade_frames_left > 0;
    if (!fading)
        engine->change_state = CHANGE_DONE;
}

static void clear_stages(Engine *engine) {
    for (int side = 0; side < SIDES; side++) {
        strip_clear(engine->strips[side]);
        reverb_stage_clear(engine->reverbs[side]);
    }
    if (engine->routing) {
        strip_clear(engine->precedence);
        wander_clear(engine->wander);
        early_clear(engine->early);
    }
    filter_stage_clear(engine->stage);
    for (int i = 0; i < engine->config.loudspeakers; i++)
        engine->limiter_states[i] = (LimiterState){0};
}

static void take_inputs(Engine *engine, const float *const *inputs, size_t frames) {
    const int microphones = engine->config.microphones;
    const size_t bad =
        line_inputs_take(engine->lines, inputs + microphones, engine->gains) +
        engine->kernels->clean(strip_inputs(engine->strips[BEFORE]), inputs, microphones, frames);
    if (bad)
        engine->bad_samples += bad;
}

// From the microphones' strip to the loudspeakers'. False if a further thread was late.
static bool run_paths(Engine *engine, size_t frames, double deadline_s) {
    const EngineConfig *config = &engine->config;
    float *const *microphones = engine->microphones;
    float *const *loudspeakers = strip_inputs(engine->strips[AFTER]);
    float *const *filtered = engine->routing ? strip_inputs(engine->precedence) : loudspeakers;
    if (engine->routing) {
        early_take(engine->early, block_const(microphones));
        for (int m = 0; m < config->microphones; m++)
            engine->kernels->scale(microphones[m], microphones[m],
                                   (float)engine->routing->microphone_gain[m], frames);
        wander_process(engine->wander, microphones, frames);
    }
    line_inputs_add_to_hall(engine->lines, microphones, config->microphones);
    reverb_stage_process(engine->reverbs[BEFORE], microphones);
    engine->varies = reverb_stage_varies(engine->reverbs[BEFORE]);
    const bool in_time =
        filter_stage_process(engine->stage, block_const(microphones), filtered, deadline_s);
    reverb_stage_process(engine->reverbs[AFTER], filtered);
    if (engine->routing) {
        strip_process(engine->precedence, loudspeakers);
        early_add(engine->early, loudspeakers);
    }
    line_inputs_add_to_loudspeakers(engine->lines, loudspeakers, config->loudspeakers);
    return in_time;
}

static void finish_outputs(Engine *engine, float *const *outputs, size_t frames) {
    const int count = engine->config.loudspeakers;
    const float peak = engine->kernels->weigh_all(outputs, count, engine->gains, frames);
    if (!isfinite(peak)) { // the chain overflowed
        block_silence(outputs, count, frames);
        engine->clear_wanted = true;
        return;
    }
    if (peak <= engine->limiter.ceiling && !engine->limiting)
        return;
    engine->limiting = false;
    for (int i = 0; i < count; i++)
        engine->limiting |=
            limiter_process(&engine->limiter, &engine->limiter_states[i], outputs[i], frames,
                            engine->kernels->peak(outputs[i], frames));
    if (engine->limiting)
        engine->limited_periods++;
}

// Steps of a fixed size follow the median, which a few pre-empted periods do not move.
static void follow_load(Engine *engine, double load) {
    engine->usual_load += clamp(load - engine->usual_load, -0.01, 0.01);
}

void engine_process(Engine *engine, const float *const *inputs, float *const *outputs,
                    size_t frames) {
    const EngineConfig *config = &engine->config;
    if (frames != (size_t)config->period_frames) {
        block_silence(outputs, config->loudspeakers, frames);
        return;
    }
    cpu_flush_denormals();
    const double period_s = (double)frames / config->rate_hz;
    const double start_s = config->offline ? INFINITY : clock_now_s();
    if (engine->change_state == CHANGE_POSTED)
        start_change(engine);
    if (engine->clear_wanted && atomic_exchange(&engine->clear_wanted, false))
        clear_stages(engine);

    master_gain_advance(&engine->gain, engine->gains, frames);
    take_inputs(engine, inputs, frames);
    strip_process(engine->strips[BEFORE], engine->microphones);
    if (!run_paths(engine, frames, start_s + THREAD_DEADLINE * period_s))
        engine->late_periods++;
    strip_process(engine->strips[AFTER], outputs);
    finish_outputs(engine, outputs, frames);

    if (engine->change_state == CHANGE_FADING)
        follow_change(engine, frames);
    if (!config->offline)
        follow_load(engine, (clock_now_s() - start_s) / period_s);
}
