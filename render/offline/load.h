// What a venue would ask of this machine, measured on a part of it.
#pragma once

#include "render/engine.h"

// Past this share of the period, expect dropouts.
#define ENGINE_LOAD_LIMIT 0.8

// Not for the audio thread; takes about 0.1 s. `load_share` is the part of each period that the
// engine and the listener take at best, with config->threads and dense filters of `taps`.
// `memory_bytes` includes the second set of filters that a swap holds.
NODISCARD Status engine_estimate_load(const EngineConfig *config, size_t taps,
                                      const ChainSettings *settings, double *load_share,
                                      size_t *memory_bytes, Error *err);

// The threads to use, given the estimate for one. Never more than the cores.
int engine_choose_threads(const EngineConfig *config, double one_thread_load_share);
