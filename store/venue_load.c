#include "store/venue_load.h"

#include <unistd.h>

#include "render/offline/load.h"

EngineConfig venue_engine_config(const Venue *venue, int rate_hz, int period_frames) {
    return (EngineConfig){.microphones = venue->microphone_count,
                          .loudspeakers = venue->loudspeaker_count,
                          .rate_hz = rate_hz,
                          .period_frames = period_frames,
                          .ceiling_db = venue->guard.ceiling_db,
                          .threads = venue->threads,
                          .lines = venue->line_count};
}

size_t venue_taps(const Venue *venue) {
    return (size_t)(venue->optimize.taps ? venue->optimize.taps : train_defaults().taps);
}

Status load_estimate(EngineConfig config, size_t taps, const ChainSettings *settings,
                     VenueLoad *out, Error *err) {
    const bool choose = config.threads == 0;
    config.threads += choose;
    engine_config_route(&config, settings->routing);
    TRY(engine_estimate_load(&config, taps, settings, &out->share, &out->memory_bytes, err));
    if (choose) {
        config.threads = engine_choose_threads(&config, out->share);
        if (config.threads > 1)
            TRY(engine_estimate_load(&config, taps, settings, &out->share, &out->memory_bytes,
                                     err));
    }
    const size_t machine_bytes = (size_t)sysconf(_SC_PHYS_PAGES) * (size_t)sysconf(_SC_PAGESIZE);
    out->config = config;
    out->fits = out->share <= ENGINE_LOAD_LIMIT && out->memory_bytes < machine_bytes / 2;
    return STATUS_OK;
}

Status venue_estimate_load(const Venue *venue, int rate_hz, int period_frames, VenueLoad *out,
                           Error *err) {
    if (!rate_hz)
        rate_hz = venue->rate_hz ? venue->rate_hz : 48000;
    ChainSettings settings;
    venue_settings(venue, &settings);
    return load_estimate(venue_engine_config(venue, rate_hz, period_frames), venue_taps(venue),
                         &settings, out, err);
}
