// What each channel on one side of the matrix passes through: a filter that all share, then its own
// delay and trim.
#pragma once

#include "core/error.h"
#include "core/memory.h"
#include "render/chain/tone.h"
#include "render/routing.h"

typedef struct {
    Tone tone;
    float gain[MAX_LOUDSPEAKERS];
    size_t delay_frames[MAX_LOUDSPEAKERS];
} StripForm;

// Any thread. Values outside their range are moved into it.
Tone strip_highpass(const ChainSettings *settings, int rate_hz);
Tone strip_equaliser(const ChainSettings *settings, int rate_hz);
void strip_form_microphones(StripForm *form, const ChainSettings *settings, int rate_hz);
void strip_form_loudspeakers(StripForm *form, const ChainSettings *settings, int rate_hz);
// The delays of a routing, each less `spent_frames`.
void strip_form_routing(StripForm *form, const Routing *routing, int rate_hz, size_t spent_frames);

typedef struct Strip Strip;

// Not for the audio thread.
NODISCARD Status strip_new(const StripForm *form, int channels, int rate_hz, int period_frames,
                           Strip **out, Error *err);
void strip_free(Strip *strip);
DEFINE_AUTO(Strip, strip_free)

// The audio thread, from here on. Call it only when the last change has faded in.
void strip_change(Strip *strip, const StripForm *form, size_t fade_frames);
void strip_clear(Strip *strip);

// One period: fill the channels that strip_inputs gives, then call strip_process.
float *const *strip_inputs(Strip *strip);
void strip_process(Strip *strip, float *const *outputs);
