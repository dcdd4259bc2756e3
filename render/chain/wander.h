// Lets each channel's delay swing slowly between 0 and 2 ms. That shifts a frequency by a share of
// itself, and above 500 Hz so does the ear's threshold: the treble can vary faster than the bass.
#pragma once

#include "core/error.h"
#include "core/memory.h"

typedef struct Wander Wander;

// Not for the audio thread.
NODISCARD Status wander_new(int channels, int rate_hz, Wander **out, Error *err);
void wander_free(Wander *wander);
DEFINE_AUTO(Wander, wander_free)

// The audio thread, from here on. At 0 Hz the delays stay where they are.
void wander_set(Wander *wander, double variation_hz);
void wander_process(Wander *wander, float *const *channels,
                    size_t frames); // in place; it never gains
void wander_clear(Wander *wander);
