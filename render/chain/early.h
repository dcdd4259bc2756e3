// The early paths: each tap of a routing sends one microphone, delayed, to one loudspeaker. Each
// microphone is first shifted in frequency by its own amount, so that this loop varies too.
#pragma once

#include "core/error.h"
#include "core/memory.h"
#include "render/chain/tone.h"
#include "render/engine.h"
#include "render/routing.h"

typedef struct Early Early;

// Not for the audio thread. The routing must outlive the result.
NODISCARD Status early_new(const Routing *routing, const EngineConfig *config, Early **out,
                           Error *err);
void early_free(Early *early);
DEFINE_AUTO(Early, early_free)

// The audio thread, from here on. Call it only when the last change has faded in.
void early_change(Early *early, const double levels_db[EARLY_KINDS], double variation_hz,
                  size_t fade_frames);
void early_take(Early *early, const float *const *microphones);
void early_add(Early *early, float *const *loudspeakers); // the period that was just taken
void early_clear(Early *early);
