// Moves complex numbers between ordinary arrays and lanes. For *_simd.c files only.
#pragma once

#include "optimize/train/kernels/lanes.h"

#define FOUR_LANES(f, i) f(i), f((i) + 1), f((i) + 2), f((i) + 3)
#if LANES == 4
#define ALL_LANES(f) FOUR_LANES(f, 0)
#elif LANES == 8
#define ALL_LANES(f) FOUR_LANES(f, 0), FOUR_LANES(f, 4)
#else
#define ALL_LANES(f) FOUR_LANES(f, 0), FOUR_LANES(f, 4), FOUR_LANES(f, 8), FOUR_LANES(f, 12)
#endif
#define SHUFFLE(a, b, source_of) __builtin_shufflevector(a, b, ALL_LANES(source_of))

#define EVENS(i) (2 * (i))
#define ODDS(i) (2 * (i) + 1)
#define ZIP_LOW(i) ((i) / 2 + (i) % 2 * LANES)
#define ZIP_HIGH(i) (ZIP_LOW(i) + LANES / 2)
// These stay inside groups of four lanes, which makes each a single quick instruction.
#define QUAD_ZIP_LOW(i) ((i) / 4 * 4 + (i) % 4 / 2 + (i) % 2 * LANES)
#define QUAD_ZIP_HIGH(i) (QUAD_ZIP_LOW(i) + 2)
#define QUAD_PAIRS_LOW(i) ((i) / 4 * 4 + (i) % 2 + (i) % 4 / 2 * LANES)
#define QUAD_PAIRS_HIGH(i) (QUAD_PAIRS_LOW(i) + 2)

// LANES consecutive complex numbers.
SIMD_INLINE CVec c_load(const float *from) {
    const Vec low = vec_load(from);
    const Vec high = vec_load(from + LANES);
    return (CVec){SHUFFLE(low, high, EVENS), SHUFFLE(low, high, ODDS)};
}

SIMD_INLINE void c_store(float *to, CVec value) {
    vec_store(to, SHUFFLE(value.re, value.im, ZIP_LOW));
    vec_store(to + LANES, SHUFFLE(value.re, value.im, ZIP_HIGH));
}

typedef float Quad __attribute__((vector_size(16), aligned(4), may_alias));

// Four floats from each of rows 0, 4, 8, ..., side by side.
SIMD_INLINE Vec load_quads(const float *const *rows, int at) {
#define QUAD(row) (*(const Quad *)(rows[row] + at))
#define JOIN(a, b) __builtin_shufflevector(QUAD(a), QUAD(b), 0, 1, 2, 3, 4, 5, 6, 7)
#if LANES == 4
    return QUAD(0);
#elif LANES == 8
    return JOIN(0, 4);
#else
    return __builtin_shufflevector(JOIN(0, 4), JOIN(8, 12), ALL_LANES());
#endif
#undef JOIN
#undef QUAD
}

// Each lane takes `count` complex numbers from a row of its own. An odd count reads and writes one
// more.
SIMD_INLINE void gather(const float *const rows[LANES], int count, CVec *out) {
    for (int i = 0; i < count; i += 2) {
        const Vec a = load_quads(rows, 2 * i);
        const Vec b = load_quads(rows + 1, 2 * i);
        const Vec c = load_quads(rows + 2, 2 * i);
        const Vec d = load_quads(rows + 3, 2 * i);
        const Vec ab_low = SHUFFLE(a, b, QUAD_ZIP_LOW);
        const Vec ab_high = SHUFFLE(a, b, QUAD_ZIP_HIGH);
        const Vec cd_low = SHUFFLE(c, d, QUAD_ZIP_LOW);
        const Vec cd_high = SHUFFLE(c, d, QUAD_ZIP_HIGH);
        out[i].re = SHUFFLE(ab_low, cd_low, QUAD_PAIRS_LOW);
        out[i].im = SHUFFLE(ab_low, cd_low, QUAD_PAIRS_HIGH);
        out[i + 1].re = SHUFFLE(ab_high, cd_high, QUAD_PAIRS_LOW);
        out[i + 1].im = SHUFFLE(ab_high, cd_high, QUAD_PAIRS_HIGH);
    }
}
