#include "daemon/control/builder.h"

#include "core/log.h"

#define RETRY_S 10.0

static Status build(void *context, Progress *progress, Error *err) {
    (void)progress;
    Builder *builder = context;
    const Setup *setup = builder->order.setup;
    const EngineConfig *config = &builder->order.config;
    if (builder->filters_only)
        return engine_filters_new(config, setup->filters, &builder->filters, err);
    TRY(load_estimate(*config, builder->taps, &builder->settings, &builder->load, err));
    builder->order.config = builder->load.config;
    TRY(listener_new(config->microphones, config->loudspeakers, config->rate_hz,
                     setup ? setup->room->system : NULL, &builder->listener, err));
    if (!setup)
        return STATUS_OK;
    TRY(engine_new(config, &builder->settings, &builder->engine, err));
    TRY(engine_filters_new(config, setup->filters, &builder->filters, err));
    TRY(engine_set_filters(builder->engine, builder->filters, 0.0, err));
    builder->filters = NULL;
    return STATUS_OK;
}

static bool same_clock(const Order *a, const Order *b) {
    return a->session == b->session && a->config.rate_hz == b->config.rate_hz &&
           a->config.period_frames == b->config.period_frames;
}

static bool same_engine(const Order *a, const Order *b) {
    return setup_same_engine(a->setup, b->setup);
}

static bool outdated(const Builder *builder) {
    return !same_clock(&builder->wanted, &builder->built) ||
           builder->wanted.setup != builder->built.setup;
}

void builder_want(Builder *builder, const Venue *venue, Setup *setup, const LinkStatus *jack) {
    Order *wanted = &builder->wanted;
    Setup *before = wanted->setup;
    *wanted = (Order){.setup = setup && setup->filters->rate_hz == jack->rate_hz ? setup_keep(setup)
                                                                                 : NULL,
                      .session = jack->up ? jack->session : 0,
                      .config = venue_engine_config(venue, jack->rate_hz, jack->period_frames)};
    wanted->config.priority = jack->priority;
    builder->untrained_taps = venue_taps(venue);
    builder->other_rate = setup && !wanted->setup;
    if (wanted->setup != before)
        builder->retry_s = 0.0;
    setup_release(before);
}

bool builder_pending(const Builder *builder) {
    return builder->task.running || (outdated(builder) && builder->retry_s == 0.0);
}

bool builder_needs_silence(const Builder *builder) {
    return builder->built.setup ? !same_engine(&builder->wanted, &builder->built)
                                : builder_pending(builder);
}

void builder_take_down(Builder *builder, const BuildSite *site) {
    transition_detach(site->transition);
    Setup *setup = builder->built.setup; // the engine plays its routing to the last
    builder->built = (Order){0};
    watch_hand_over(site->watch, NULL, 0.0, NULL);
    Engine *engine = atomic_exchange(&site->audio->engine, NULL);
    Listener *listener = atomic_exchange(&site->audio->listener, NULL);
    if (!audio_wait(site->audio))
        return;
    if (engine)
        engine_free(engine);
    if (listener)
        listener_free(listener);
    setup_release(setup);
}

void builder_close(Builder *builder, const BuildSite *site) {
    builder_take_down(builder, site);
    setup_release(STEAL(builder->wanted.setup));
}

static void report_load(const Builder *builder, Alarms *alarms) {
    const int threads = builder->order.config.threads;
    if (!builder->load.fits) {
        alarms_raise(alarms, "load", 0,
                     "this venue needs about %.0f %% of each period, more than this machine can "
                     "hold; use a longer period, fewer taps or a faster machine",
                     100.0 * builder->load.share);
        return;
    }
    alarms_clear(alarms, "load", 0);
    if (!builder->other_rate)
        log_info("the engine needs about %.1f %% of each period, on %d thread%s",
                 100.0 * builder->load.share, threads, threads == 1 ? "" : "s");
}

static void install(Builder *builder, const BuildSite *site) {
    if (builder->filters_only) {
        transition_swap(site->transition, builder->order.setup, STEAL(builder->filters));
    } else {
        report_load(builder, site->alarms);
        watch_hand_over(site->watch, builder->listener, builder->wanted.config.ceiling_db,
                        &builder->settings);
        if (builder->engine)
            transition_attach(site->transition, builder->engine, builder->order.setup,
                              &builder->settings);
        atomic_store(&site->audio->listener, STEAL(builder->listener));
        atomic_store(&site->audio->engine, STEAL(builder->engine));
    }
    setup_release(builder->built.setup);
    builder->built = builder->order;
    builder->order.setup = NULL;
    alarms_clear(site->alarms, "engine", 0);
}

static void finish(Builder *builder, const BuildSite *site, double now_s) {
    const bool current = same_clock(&builder->wanted, &builder->order) &&
                         builder->wanted.setup == builder->order.setup &&
                         (!builder->filters_only || builder->built.setup);
    if (current && builder->task.status == STATUS_OK) {
        install(builder, site);
    } else if (current) {
        alarms_raise(site->alarms, "engine", 0, "the engine cannot be prepared: %s",
                     builder->task.error.message);
        builder->retry_s = now_s + RETRY_S;
    }
    AUTO(Setup) setup = STEAL(builder->order.setup);
    AUTO(Engine) engine = STEAL(builder->engine);
    AUTO(EngineFilters) filters = STEAL(builder->filters);
    AUTO(Listener) listener = STEAL(builder->listener);
    (void)setup, (void)engine, (void)filters, (void)listener;
}

static void start(Builder *builder, const ChainSettings *settings) {
    const Order *wanted = &builder->wanted;
    builder->filters_only = builder->built.setup != NULL;
    builder->order = *wanted;
    if (builder->filters_only)
        builder->order.config = builder->built.config;
    setup_keep(wanted->setup);
    builder->taps = wanted->setup ? wanted->setup->filters->frames : builder->untrained_taps;
    builder->settings = *settings;
    builder->retry_s = 0.0;
    // At the control thread's own priority, which the engine's further threads inherit.
    task_start(&builder->task, build, builder, 0);
}

void builder_tick(Builder *builder, const BuildSite *site, const ChainSettings *settings,
                  double now_s) {
    const Order *wanted = &builder->wanted;
    if (task_collect(&builder->task))
        finish(builder, site, now_s);
    if (!outdated(builder))
        return;
    // An engine for another period is silent already; one for another room or routing must fade out
    // first.
    if (builder->built.session &&
        (!same_clock(wanted, &builder->built) ||
         (!same_engine(wanted, &builder->built) && transition_silent(site->transition))))
        builder_take_down(builder, site);
    if (settings && wanted->session && !builder->task.running && now_s >= builder->retry_s &&
        (!builder->built.setup || same_engine(wanted, &builder->built)))
        start(builder, settings);
}
