// How much of each period the audio thread takes, and whether that is too much.
#pragma once

#include "daemon/control/alarms.h"

// Totals since the start.
typedef struct {
    uint64_t frames, busy_ns, xruns;
} LoadCounts;

typedef struct {
    double share; // in the last window
    bool overloaded;
    LoadCounts before;
    int heavy_windows, xrun_windows;
} Load;

// Call it once a second.
void load_add_window(Load *load, const LoadCounts *counts, int rate_hz, Alarms *alarms);
