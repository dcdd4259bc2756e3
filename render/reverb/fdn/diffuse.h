// The reverberator of a hall that was trained for its audience: one large network for all channels.
//
// It has at least 128 lines however few the channels are, so its modes overlap as a hall's do. The
// delays are spread exponentially, which makes the envelope an exponential from the first echo on.
// Pairs of lines turn against each other, so no mode stays where it is.
#pragma once

#include "core/error.h"
#include "core/memory.h"
#include "render/reverb/design/third_octaves.h"
#include "render/reverb/fdn/rows.h"

typedef struct Diffuse Diffuse;

// A slot must be tuned before it plays.
NODISCARD Status diffuse_new(int channels, int rate_hz, Diffuse **out, Error *err);
void diffuse_free(Diffuse *diffuse);
DEFINE_AUTO(Diffuse, diffuse_free)

size_t diffuse_block_frames(const Diffuse *diffuse); // the most that one call may process

// For the thread that holds the slot. In every band it passes as much energy as it takes.
void diffuse_tune(Diffuse *diffuse, int slot, const double t60_s[THIRD_BANDS]);

// Audio thread. In place, on one row per channel. Sound comes out shifted as far, on average, as
// by one pair of rotors at `variation_hz`.
void diffuse_process(Diffuse *diffuse, Blend blend, double variation_hz, Row *rows, size_t frames);
void diffuse_clear(Diffuse *diffuse, Blend blend);
