// For *_simd.c files only. The build defines LANES and SIMD_SUFFIX for each vector path.
// Name each exported function SIMD_NAME(name), and keep the others static.
#pragma once

#include <stdint.h>
#include <string.h>

#include "core/cpu.h"

#define SIMD_PASTE(name, suffix) name##_##suffix
#define SIMD_EXPAND(name, suffix) SIMD_PASTE(name, suffix)
#define SIMD_NAME(name) SIMD_EXPAND(name, SIMD_SUFFIX)
#define SIMD_INLINE static inline __attribute__((always_inline))

typedef float Vec __attribute__((vector_size(LANES * sizeof(float))));
typedef int32_t VecMask __attribute__((vector_size(LANES * sizeof(float))));

SIMD_INLINE Vec vec_splat(float x) { return x - (Vec){0}; }

// 0, 1, 2 and so on; a constant once unrolled.
SIMD_INLINE Vec vec_lane_numbers(void) {
    Vec numbers = {0};
#pragma GCC unroll 16
    for (int lane = 0; lane < LANES; lane++)
        numbers[lane] = (float)lane;
    return numbers;
}

SIMD_INLINE Vec vec_load(const float *from) {
    Vec v;
    memcpy(&v, from, sizeof v);
    return v;
}

// For a vector that serves several products. Left alone, the compiler loads it for each of them.
SIMD_INLINE Vec vec_load_once(const float *from) {
    Vec v = vec_load(from);
#if (LANES == 8 && defined(__AVX2__)) || defined(__AVX512F__)
    __asm__("" : "+v"(v));
#endif
    return v;
}

SIMD_INLINE void vec_store(float *to, Vec v) { memcpy(to, &v, sizeof v); }

SIMD_INLINE Vec vec_select(VecMask mask, Vec yes, Vec no) {
    return (Vec)((mask & (VecMask)yes) | (~mask & (VecMask)no));
}

SIMD_INLINE Vec vec_abs(Vec v) { return (Vec)((VecMask)v & 0x7FFFFFFF); }
SIMD_INLINE Vec vec_max(Vec a, Vec b) { return vec_select(a > b, a, b); }
SIMD_INLINE Vec vec_min(Vec a, Vec b) { return vec_select(a < b, a, b); }

// One instruction once optimised, since the build sets -fno-math-errno.
SIMD_INLINE Vec vec_sqrt(Vec v) {
    Vec root = v;
    for (int lane = 0; lane < LANES; lane++)
        root[lane] = __builtin_sqrtf(v[lane]);
    return root;
}

SIMD_INLINE float vec_sum(Vec v) {
    float sum = 0.0F;
    for (int lane = 0; lane < LANES; lane++)
        sum += v[lane];
    return sum;
}
