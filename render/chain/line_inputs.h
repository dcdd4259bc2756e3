// Line inputs: each is sent into the hall's reverberation, and straight to loudspeakers.
#pragma once

#include "core/error.h"
#include "core/memory.h"
#include "render/settings.h"

typedef struct LineInputs LineInputs;

// Not for the audio thread.
NODISCARD Status line_inputs_new(int lines, int period_frames, LineInputs **out, Error *err);
void line_inputs_free(LineInputs *inputs);

// The audio thread, from here on. Call it only when the last change has faded in.
void line_inputs_change(LineInputs *inputs, const LineSettings *settings, size_t fade_frames);

// Takes one period, and returns how many samples were not finite. The lines follow the master gain
// down, but not above 1: it may rise far when the microphones are turned down.
size_t line_inputs_take(LineInputs *inputs, const float *const *lines, const float *master_gains);
void line_inputs_add_to_hall(LineInputs *inputs, float *const *channels, int count);
void line_inputs_add_to_loudspeakers(LineInputs *inputs, float *const *loudspeakers, int count);
