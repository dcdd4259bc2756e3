// Predicts the decay that the audience gets with each preset that the tuner has not measured. It
// works only for a while after it has been asked, on one preset at a time, at the lowest priority.
#pragma once

#include "daemon/control/active_setup.h"

typedef struct {
    Preset preset;  // as it was predicted; its number is 0 in a free place
    double decay_s; // NAN if the prediction failed
} Prediction;

// Starts zeroed.
typedef struct {
    double wanted_until_s;
    unsigned setup_changes; // what the predictions were made with
    const Venue *venue;
    bool possible;
    Prediction known[MAX_PRESETS]; // by the preset's place in the bank

    Task task;
    Venue *venue_copy;
    Setup *setup;
    Prediction next;
    int place; // of `next`; -1 once it is out of date
} Forecast;

// The decay is NAN while it is unknown. True if it will be known soon.
bool forecast_ask(Forecast *forecast, const Preset *preset, double now_s, double *decay_s);

// Unless it is `allowed`, work under way is given up.
void forecast_tick(Forecast *forecast, const Console *console, const ActiveSetup *active,
                   bool allowed, double now_s);
bool forecast_working(const Forecast *forecast);
