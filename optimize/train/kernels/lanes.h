// Complex numbers and small matrices with one frequency in each lane. For *_simd.c files only.
#pragma once

#include <stdbool.h>

#include "core/simd.h"

typedef struct CVec {
    Vec re, im;
} CVec;

// Squared magnitudes below this count as zero.
#define NEGLIGIBLE 1e-30F

SIMD_INLINE CVec c_add(CVec a, CVec b) { return (CVec){a.re + b.re, a.im + b.im}; }
SIMD_INLINE CVec c_sub(CVec a, CVec b) { return (CVec){a.re - b.re, a.im - b.im}; }
SIMD_INLINE CVec c_conj(CVec a) { return (CVec){a.re, -a.im}; }
SIMD_INLINE CVec c_scale(CVec a, Vec by) { return (CVec){a.re * by, a.im * by}; }
SIMD_INLINE CVec c_real(Vec re) { return (CVec){re, vec_splat(0.0F)}; }
SIMD_INLINE CVec c_zero(void) { return c_real(vec_splat(0.0F)); }
SIMD_INLINE Vec c_power(CVec a) { return a.re * a.re + a.im * a.im; }

SIMD_INLINE CVec c_mul(CVec a, CVec b) {
    return (CVec){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

// sum + a b, sum - a b, and sum + conj(a) b, ordered so that each term is one fused operation.
SIMD_INLINE CVec c_mac(CVec sum, CVec a, CVec b) {
    return (CVec){sum.re + a.re * b.re - a.im * b.im, sum.im + a.re * b.im + a.im * b.re};
}
SIMD_INLINE CVec c_msub(CVec sum, CVec a, CVec b) {
    return (CVec){sum.re - a.re * b.re + a.im * b.im, sum.im - a.re * b.im - a.im * b.re};
}
SIMD_INLINE CVec c_mac_conj(CVec sum, CVec a, CVec b) {
    return (CVec){sum.re + a.re * b.re + a.im * b.im, sum.im + a.re * b.im - a.im * b.re};
}

SIMD_INLINE CVec c_select(VecMask mask, CVec yes, CVec no) {
    return (CVec){vec_select(mask, yes.re, no.re), vec_select(mask, yes.im, no.im)};
}

// 1 / x, and 0 where x is negligible.
SIMD_INLINE Vec vec_inverse(Vec x) { return vec_select(x > NEGLIGIBLE, 1.0F / x, vec_splat(0.0F)); }

SIMD_INLINE Vec vec_energy(const CVec *values, int count) {
    Vec re = vec_splat(0.0F);
    Vec im = re;
    for (int i = 0; i < count; i++) {
        re += values[i].re * values[i].re;
        im += values[i].im * values[i].im;
    }
    return re + im;
}

SIMD_INLINE bool mask_any(VecMask mask) {
    uint64_t words[LANES / 2];
    memcpy(words, &mask, sizeof mask);
    uint64_t any = 0;
#pragma GCC unroll 8
    for (int i = 0; i < LANES / 2; i++)
        any |= words[i];
    return any != 0;
}

// The natural logarithm of a positive number, from the series of 2 atanh((m - 1) / (m + 1)).
SIMD_INLINE Vec vec_log(Vec x) {
    const VecMask bits = (VecMask)vec_max(x, vec_splat(NEGLIGIBLE));
    const VecMask exponent = (bits - 0x3F3504F3) >> 23; // leaves m within a factor sqrt(2) of 1
    const Vec m = (Vec)(bits - exponent * (1 << 23));
    const Vec t = (m - 1.0F) / (m + 1.0F);
    const Vec s = t * t;
    return __builtin_convertvector(exponent, Vec) * 0.69314718F +
           t * (2.0F + s * (2.0F / 3 + s * (2.0F / 5 + s * (2.0F / 7))));
}

// exp(x) to a few parts in a million, with x held within +-60.
SIMD_INLINE Vec vec_exp(Vec x) {
    x = vec_min(vec_max(x, vec_splat(-60.0F)), vec_splat(60.0F));
    const VecMask biased = __builtin_convertvector(x * 1.44269504F + 127.5F, VecMask);
    const Vec r = x - __builtin_convertvector(biased - 127, Vec) * 0.69314718F;
    const Vec series =
        1.0F + r * (1.0F + r * (0.5F + r * (1.0F / 6 + r * (1.0F / 24 + r * (1.0F / 120)))));
    return series * (Vec)(biased << 23);
}

// A matrix in any order: entry (i, j) is at[i * row + j * column].
typedef struct {
    const CVec *at;
    int row, column;
} View;

// out[i][j] = sum over k of a(i, k) b(j, k), with conj(a) if asked. Two rows and two columns at a
// time, which halves the loads; an odd last one is computed twice.
SIMD_INLINE void multiply(View a, bool conjugate, View b, int rows, int columns, int depth,
                          CVec *out) {
    for (int i = 0; i < rows; i += 2)
        for (int j = 0; j < columns; j += 2) {
            const int i1 = i + (i + 1 < rows);
            const int j1 = j + (j + 1 < columns);
            CVec s00 = c_zero(), s01 = s00, s10 = s00, s11 = s00;
            for (int k = 0; k < depth; k++) {
                const CVec a0 = a.at[i * a.row + k * a.column];
                const CVec a1 = a.at[i1 * a.row + k * a.column];
                const CVec b0 = b.at[j * b.row + k * b.column];
                s00 = conjugate ? c_mac_conj(s00, a0, b0) : c_mac(s00, a0, b0);
                s10 = conjugate ? c_mac_conj(s10, a1, b0) : c_mac(s10, a1, b0);
                const CVec b1 = b.at[j1 * b.row + k * b.column];
                s01 = conjugate ? c_mac_conj(s01, a0, b1) : c_mac(s01, a0, b1);
                s11 = conjugate ? c_mac_conj(s11, a1, b1) : c_mac(s11, a1, b1);
            }
            out[i * columns + j] = s00;
            out[i * columns + j1] = s01;
            out[i1 * columns + j] = s10;
            out[i1 * columns + j1] = s11;
        }
}
