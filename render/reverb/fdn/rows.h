// The reverberators work on short blocks, one row for each line or channel. Mixing runs along the
// rows; filtering runs across them. Everything here is for the audio thread.
#pragma once

#include <stddef.h>

#include "core/cpu.h"

// Kernels round `frames` up to whole vectors, so what lies past it in a row means nothing.
enum { ROW_FRAMES = 64 };

typedef struct {
    _Alignas(64) float at[ROW_FRAMES];
} Row;

// A value of `start` + `step` * n at frame n.
typedef struct {
    float start, step;
} Ramp;

// A crossfade between two of a reverberator's tunings, which is complete when `from` equals `to`.
typedef struct {
    int from, to;
    Ramp share; // of `to`
} Blend;

enum { TUNING_SLOTS = 4 };

static inline Ramp ramp_between(float from, float to, Ramp share) {
    return (Ramp){from + (to - from) * share.start, (to - from) * share.step};
}

// Numbers that a filter bank keeps for each lane and section, the state last.
enum { SHELF_POLE, SHELF_HIGH, SHELF_LOW, SHELF_STATE, SHELF_FIELDS };
enum { BELL_KEEP, BELL_TAKE, BELL_TURN, BELL_MIX, BELL_BAND, BELL_LOW, BELL_FIELDS };

// out[i] = sum over j of matrix[i * columns + j] * in[j]. Only a single row may work in place.
SIMD_DECLARE(void, rows_mix,
             (Row * out, int rows, const float *matrix, const Row *in, int columns, size_t frames));
// out = out * keep + in * gain
SIMD_DECLARE(void, row_fade, (Row * out, Ramp keep, const Row *in, Ramp gain, size_t frames));
// (a, b) = (cosine a + sine b, cosine b - sine a)
SIMD_DECLARE(void, rows_rotate, (Row * a, Row *b, Ramp cosine, Ramp sine, size_t frames));
// Hadamard's orthogonal matrix, on a power of two of rows, of which all but the first `used` are 0.
SIMD_DECLARE(void, rows_scatter, (Row * rows, int count, int used, size_t frames));
// out[n] = sum over k of reversed[k] * history[n + k], for the whole row
SIMD_DECLARE(void, row_convolve,
             (Row * out, const float *history, const float *reversed, int taps));
// Filters as many rows as a vector has lanes, or the `rows` that are left. May work in place.
SIMD_DECLARE(void, rows_filter,
             (Row * out, const Row *in, int rows, float *sections, int bells, size_t frames));

typedef struct {
    int lanes;
    __typeof__(&rows_mix_portable) mix;
    __typeof__(&row_fade_portable) fade;
    __typeof__(&rows_rotate_portable) rotate;
    __typeof__(&rows_scatter_portable) scatter;
    __typeof__(&row_convolve_portable) convolve;
    __typeof__(&rows_filter_portable) filter;
} RowKernels;

static inline RowKernels row_kernels(VectorPath path) {
    return (RowKernels){cpu_path_lanes(path),
                        SIMD_SELECT(rows_mix, path),
                        SIMD_SELECT(row_fade, path),
                        SIMD_SELECT(rows_rotate, path),
                        SIMD_SELECT(rows_scatter, path),
                        SIMD_SELECT(row_convolve, path),
                        SIMD_SELECT(rows_filter, path)};
}
