// Complex matrices with one frequency in each vector lane, stored as [row][column][re, im][lane].
#pragma once

#include <complex.h>
#include <stddef.h>

#include "core/cpu.h"

enum {
    MAX_LANES = 16,
    KERNEL_WIDTH = 6,     // bins under the interpolation kernel
    MAX_KERNEL_TAPS = 48, // bins under the kernels of all lanes together
    PATH_GROUP = 4,       // paths that are stored side by side in a spectrum table
};

#define KERNEL_BETA 12.25 // Kaiser-Bessel, for spectra that are oversampled 1.5 times

// A matrix size: a is rows x inner, and b is columns x inner.
typedef struct {
    int rows, columns, inner;
} Shape;

typedef struct {
    int lanes;
    // out[path] = sum over taps of kernel(position - tap) bins[tap][path], for `groups` groups of
    // paths that lie `group_floats` apart.
    void (*interpolate)(const float *bins, size_t group_floats, size_t groups, int taps,
                        const float *position, float *out);
    void (*product)(const float *a, const float *b, Shape shape, float *out);           // a b^T
    void (*product_conjugate)(const float *a, const float *b, Shape shape, float *out); // a b^H
    void (*transpose)(const float *a, int rows, int columns, float *out);
    // These three may work in place.
    void (*scale_rows)(const float *a, const float *gains, int rows, int columns, float *out);
    void (*scale_columns)(const float *a, const float *gains, int rows, int columns, float *out);
    // a less the part of a b^T that passes through one value of the inner index.
    void (*remove_term)(const float *product, const float *a, const float *b, Shape shape, int term,
                        float *out);
    // a + gains[column] b, which may work in place.
    void (*add_columns)(const float *a, const float *b, const float *gains, int rows, int columns,
                        float *out);
    // The real part of each column's inner product in a and b, as [column][lane].
    void (*column_dots)(const float *a, const float *b, int rows, int columns, float *out);
    // The largest |eigenvalue| in dB, after `squarings` steps. It stops early once all lanes are
    // proved to lie below floor_db, and then gives upper bounds. `work` holds four matrices.
    void (*radius_db)(const float *a, int size, const float *floor_db, int squarings, float *work,
                      float *out_db);
} LaneOps;

SIMD_DECLARE(const LaneOps *, lane_ops, (void));

static inline size_t lane_floats(const LaneOps *ops, size_t entries) {
    return entries * 2 * (size_t)ops->lanes;
}

static inline double complex lane_get(const LaneOps *ops, const float *a, size_t entry, int lane) {
    const float *value = a + lane_floats(ops, entry) + lane;
    return value[0] + I * (double)value[ops->lanes];
}

static inline void lane_set(const LaneOps *ops, float *a, size_t entry, int lane, float complex z) {
    float *value = a + lane_floats(ops, entry) + lane;
    value[0] = crealf(z);
    value[ops->lanes] = cimagf(z);
}
