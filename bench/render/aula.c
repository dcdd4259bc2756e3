#include "bench/render/contenders.h"

#include "render/chain/block.h"
#include "render/listener/listener.h"
#include "render/routing.h"

typedef struct {
    Engine *engine;
    Listener *listener;
} Aula;

// As many early taps as training gives at most for all three kinds, from a third of the
// microphones.
static const Routing *routing_for(const Matrix *filters) {
    static Routing routing;
    routing.tap_count = 11 * filters->loudspeakers;
    for (int m = 0; m < filters->microphones; m++)
        routing.microphone_gain[m] = 1.0;
    for (int l = 0; l < filters->loudspeakers; l++)
        routing.delay_ms[l] =
            routing_least_delay_ms(filters->microphones, filters->loudspeakers) + 0.2 * l;
    for (int i = 0; i < routing.tap_count; i++)
        routing.taps[i] = (EarlyTap){i % EARLY_KINDS, i % max_int(filters->microphones / 3, 1),
                                     i % filters->loudspeakers, 0.01F, (float)(i % 80)};
    return &routing;
}

EngineConfig chain_config(const Matrix *filters, Chain chain) {
    EngineConfig config = {.microphones = filters->microphones,
                           .loudspeakers = filters->loudspeakers,
                           .rate_hz = RATE_HZ,
                           .period_frames = period_frames,
                           .ceiling_db = -1.0,
                           .threads = chain.threads};
    engine_config_route(&config, chain.reverb == REVERB_BEFORE ? routing_for(filters) : NULL);
    return config;
}

ChainSettings chain_settings(const Matrix *filters, Chain chain) {
    ChainSettings settings;
    chain_settings_neutral(&settings);
    if (chain.reverb == REVERB_NONE)
        return settings;
    settings.highpass_hz = 60.0;
    for (int band = 0; band < OCTAVE_BANDS; band++)
        settings.eq_db[band] = 3.0 * sin(band + 1.0);
    for (int l = 0; l < MAX_LOUDSPEAKERS; l++)
        settings.loudspeakers[l].delay_ms = 0.3 * l;
    settings.reverb.placement = chain.reverb;
    settings.reverb.t60_s = 2.0;
    settings.reverb.bass_ratio = 1.2;
    settings.reverb.treble_ratio = 0.7;
    settings.reverb.early_db = -6.0;
    settings.reverb.predelay_ms = 20.0;
    if (chain.reverb == REVERB_BEFORE) {
        settings.routing = routing_for(filters);
        settings.variation_hz = 1.0;
        for (int kind = 0; kind < EARLY_KINDS; kind++)
            settings.early_db[kind] = -6.0;
    }
    return settings;
}

static void process(void *context, const float *const *inputs, float *const *outputs) {
    const Aula *aula = context;
    engine_process(aula->engine, inputs, outputs, period_frames);
    if (aula->listener)
        engine_duck(aula->engine, listener_process(aula->listener, inputs, block_const(outputs),
                                                   period_frames, 1.0));
}

static void release(void *context) {
    Aula *aula = context;
    engine_free(aula->engine);
    if (aula->listener)
        listener_free(aula->listener);
    mem_free(aula);
}

Contender aula_player(const Matrix *filters, Chain chain) {
    const EngineConfig config = chain_config(filters, chain);
    const ChainSettings settings = chain_settings(filters, chain);
    Aula *aula = must_have(NEW(Aula, 1));
    EngineFilters *prepared = NULL;
    must(engine_new(&config, &settings, &aula->engine, &bench_error));
    must(engine_filters_new(&config, filters, &prepared, &bench_error));
    must(engine_set_filters(aula->engine, prepared, 0.0, &bench_error));
    engine_set_gain(aula->engine, 1.0, 0.0);
    if (chain.reverb != REVERB_NONE) { // any dense matrix will do for the room
        must(listener_new(config.microphones, config.loudspeakers, RATE_HZ, filters,
                          &aula->listener, &bench_error));
        listener_expect(aula->listener, &settings);
    }
    return (Contender){
        .process = process, .release = release, .context = aula, .outputs = config.loudspeakers};
}

Engine *aula_engine(const Contender *contender) { return ((Aula *)contender->context)->engine; }
