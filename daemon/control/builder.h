// Keeps the audio thread supplied with an engine and a listener that fit the setup and JACK.
#pragma once

#include "daemon/control/task.h"
#include "daemon/guard/watch.h"
#include "store/venue_load.h"

typedef struct {
    Setup *setup; // a reference; without one there is a listener and no engine
    unsigned session;
    EngineConfig config;
} Order;

typedef struct {
    Order wanted;
    Order built; // what the audio thread has
    size_t untrained_taps;
    bool other_rate; // JACK's is not the measurement's
    double retry_s;

    Task task;
    Order order; // what the task makes
    bool filters_only;
    size_t taps;
    ChainSettings settings;
    Engine *engine;
    EngineFilters *filters;
    Listener *listener;
    VenueLoad load;
} Builder;

// Where the builder's work goes.
typedef struct {
    AudioPath *audio;
    Transition *transition;
    Watch *watch;
    Alarms *alarms;
} BuildSite;

void builder_want(Builder *builder, const Venue *venue, Setup *setup, const LinkStatus *jack);
// A new engine starts with `settings`. With null, no work is begun.
void builder_tick(Builder *builder, const BuildSite *site, const ChainSettings *settings,
                  double now_s);
bool builder_pending(const Builder *builder); // the audio thread lacks what it should have
bool builder_needs_silence(const Builder *builder);
void builder_take_down(Builder *builder, const BuildSite *site);
void builder_close(Builder *builder, const BuildSite *site);
