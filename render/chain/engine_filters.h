// Inside the engine: a set of filters, as one convolver for each thread's share of the outputs.
#pragma once

#include "render/chain/thread_pool.h"
#include "render/convolution/convolver.h"
#include "render/engine.h"

struct EngineFilters {
    EngineConfig config;
    size_t taps; // with the wait
    Convolver *shares[MAX_POOL_THREADS];
};

NODISCARD Status engine_config_check(const EngineConfig *config, Error *err);
bool engine_filters_fit(const EngineFilters *filters, const EngineConfig *config);

// A few microphones would give all loudspeakers a mix of the same few signals, whose peaks colour
// the sound. So the diffuse reverberator has more outputs than inputs, a whole multiple of them.
int engine_filter_inputs(const EngineConfig *config);

// The threads that have work, and the first loudspeaker of each; past the last share, their count.
int engine_share_count(const EngineConfig *config);
int engine_share_start(const EngineConfig *config, int share);
