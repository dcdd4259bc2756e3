// What a venue asks of this machine.
#pragma once

#include "render/engine.h"
#include "store/setup.h"

typedef struct {
    EngineConfig config; // with the threads chosen
    double share;        // of each period
    size_t memory_bytes;
    bool fits;
} VenueLoad;

EngineConfig venue_engine_config(const Venue *venue, int rate_hz, int period_frames);
size_t venue_taps(const Venue *venue);

// Measures for a few tenths of a second. With `config.threads` 0, it chooses them.
NODISCARD Status load_estimate(EngineConfig config, size_t taps, const ChainSettings *settings,
                               VenueLoad *out, Error *err);

// With the venue file's own settings. A rate of 0 takes the venue's, or 48 kHz.
NODISCARD Status venue_estimate_load(const Venue *venue, int rate_hz, int period_frames,
                                     VenueLoad *out, Error *err);
