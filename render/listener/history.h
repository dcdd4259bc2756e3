// The last moments of every channel, with whatever was not a sane number made zero.
#pragma once

#include <stdint.h>

#include "core/cpu.h"
#include "core/error.h"
#include "core/memory.h"

typedef struct {
    float energy;
    float peak;
} HistoryLevel;

typedef struct {
    int channels;
    size_t length; // a power of two
    uint64_t now;  // frames recorded
    VectorPath path;
    float *samples;
    HistoryLevel *levels; // per channel, since history_clear_levels
} History;

// Not for the audio thread. Keeps at least `frames` frames.
NODISCARD Status history_init(History *history, int channels, size_t frames, Error *err);
void history_release(History *history);

void history_record(History *history, const float *const *channels, size_t offset, size_t frames);
void history_clear_levels(History *history);

// The `frames` frames that end at time `end`, times a window. Time before the start is silent.
void history_read(const History *history, int channel, uint64_t end, const float *window,
                  size_t frames, float *out);
// Adds the same frames, times a weight, to `out`.
void history_mix(const History *history, int channel, uint64_t end, float weight, size_t frames,
                 float *out);
// The sums of each `step` frames, `count` of them, that end at time `end`, times a window.
void history_decimate(const History *history, int channel, uint64_t end, size_t step,
                      const float *window, size_t count, float *out);
