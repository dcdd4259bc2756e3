// The convolver's Fourier transform, which runs on one channel in each lane of a vector.
//
// A real signal of 2N samples is folded to z[n] = x[n] + j x[n + N], which is the polynomial x
// modulo u^N - j. Each pass splits every modulus u^L - c into its factors u^(L/r) - c^(1/r), in
// place, until N values at the odd frequencies are left. Products of such spectra are convolutions
// that wrap round with a change of sign, which suits overlap-save as well as circular ones do. The
// gain: no step that unpacks a real spectrum, no special bins, and no reordering.
#pragma once

#include <stddef.h>

#include "core/error.h"

enum {
    TRANSFORM_STEP = 8, // sizes are multiples of this
    MAX_PASSES = 16,
};

typedef struct {
    int radix;             // 2 to 5
    size_t stride;         // between the points of a butterfly; also the butterflies in a block
    const float *twiddles; // [block][radix - 1][real, imaginary]
} TransformPass;

typedef struct {
    size_t bins; // half the real size
    int pass_count;
    TransformPass passes[MAX_PASSES];
    float *twiddles;
} Transform;

// The least real size from `frames` up that has a transform.
size_t transform_size(size_t frames);
// Into how many parts the next pass splits a piece of so many bins.
int transform_radix(size_t length);

NODISCARD Status transform_init(Transform *transform, size_t size, Error *err);
void transform_release(Transform *transform);
