// The energy-preserving reverberator: a cascade of Poletti's unitary sections.
//
// A section has one delay line for each channel. The lines' outputs are mixed by an orthogonal
// matrix, and each then meets its channel in a rotation whose cosine is the line's decay per trip.
// Nothing but rotations, delays and filters of a gain of at most 1 is used, at rest or in a blend,
// so the output never holds more energy than the input.
#pragma once

#include "core/error.h"
#include "core/memory.h"
#include "render/reverb/fdn/cascade_decay.h"
#include "render/reverb/fdn/rows.h"

// The delays add up to 1 s, enough for a decay of 13 s; past that the direct term grows. Few
// channels need many sections to make the echoes dense, and many channels do that by themselves.
CascadeShape cascade_shape(int channels);

typedef struct Cascade Cascade;

// A slot must be tuned before it plays.
NODISCARD Status cascade_new(CascadeShape shape, int channels, int rate_hz, Cascade **out,
                             Error *err);
void cascade_free(Cascade *cascade);
DEFINE_AUTO(Cascade, cascade_free)

size_t cascade_block_frames(const Cascade *cascade); // the most that one call may process

// For the thread that holds the slot.
void cascade_tune(Cascade *cascade, int slot, const double t60_s[THIRD_BANDS]);

// Audio thread. In place, on one row per channel. `sway` is the depth of the time variation.
void cascade_process(Cascade *cascade, Blend blend, double sway, Row *rows, size_t frames);
void cascade_clear(Cascade *cascade, Blend blend);
