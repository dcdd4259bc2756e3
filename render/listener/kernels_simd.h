// The listener's inner loops. Arrays need no alignment, and counts no rounding.
#pragma once

#include <complex.h>

#include "render/listener/gauge/bins.h"
#include "render/listener/history.h"
#include "render/listener/howl/trend.h"

// Samples of this size or more are taken for garbage, like NaN. Their spectra would overflow.
#define LISTENER_LARGEST_SAMPLE 1e6F

// Copies, with garbage made zero, and adds to `level`.
SIMD_DECLARE(void, listener_copy, (float *out, const float *in, size_t count, HistoryLevel *level));
// out = a * b; `out` may be `a`.
SIMD_DECLARE(void, listener_multiply, (float *out, const float *a, const float *b, size_t count));
// out += weight * in
SIMD_DECLARE(void, listener_add, (float *out, const float *in, float weight, size_t count));
// sum += a * b
SIMD_DECLARE(void, listener_add_product, (GaugeBins * sum, const GaugeBins *a, const GaugeBins *b));
// sum += a * conj(b)
SIMD_DECLARE(void, listener_add_cross, (GaugeBins * sum, const GaugeBins *a, const GaugeBins *b));

// These take counts that are a multiple of 16.
SIMD_DECLARE(float, listener_sum, (const float *in, size_t count));
// out = (a + b) / 2
SIMD_DECLARE(void, listener_mean, (float *out, const float *a, const float *b, size_t count));
// `sums` and `earlier` are parts of `count` floats. Adds |bins|^2 and the real and imaginary parts
// of bins * conj(earlier) to the three of `sums`, and then keeps `bins` in the two of `earlier`.
SIMD_DECLARE(void, listener_add_bins,
             (float *sums, float *earlier, const float complex *bins, size_t count));
// From such sums, makes a row of a Trend. `earlier` holds the root of the earlier power, and is
// given the new one.
SIMD_DECLARE(void, listener_make_row,
             (float *row, const float *sums, float *earlier, float floor, size_t count));
// `rows` are the newest first.
SIMD_DECLARE(void, listener_fit,
             (const float *const *rows, const TrendBasis *basis, size_t count,
              const TrendFits *fits));
