// For *_simd.c files only: one small complex linear system in each lane.
#pragma once

#include "core/simd.h"
#include "render/reverb/design/fdn_design.h"

typedef struct {
    Vec re, im;
} Lanes;

SIMD_INLINE Lanes lanes_add(Lanes a, Lanes b) { return (Lanes){a.re + b.re, a.im + b.im}; }
SIMD_INLINE Lanes lanes_scale(Lanes a, Vec b) { return (Lanes){a.re * b, a.im * b}; }
SIMD_INLINE Lanes lanes_conjugate(Lanes a) { return (Lanes){a.re, -a.im}; }
SIMD_INLINE Vec lanes_power(Lanes a) { return a.re * a.re + a.im * a.im; }
SIMD_INLINE Vec lanes_real_product(Lanes a, Lanes b) { return a.re * b.re - a.im * b.im; }

SIMD_INLINE Lanes lanes_multiply(Lanes a, Lanes b) {
    return (Lanes){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

// sum + a * b
SIMD_INLINE Lanes lanes_add_scaled(Lanes sum, float a, Lanes b) {
    return (Lanes){sum.re + a * b.re, sum.im + a * b.im};
}

// sum - a * b
SIMD_INLINE Lanes lanes_subtract_product(Lanes sum, Lanes a, Lanes b) {
    return (Lanes){sum.re - a.re * b.re + a.im * b.im, sum.im - a.re * b.im - a.im * b.re};
}

SIMD_INLINE Lanes lanes_invert(Lanes a) {
    return lanes_scale(lanes_conjugate(a), 1.0F / (lanes_power(a) + 1e-20F));
}

// LU factors of a[row * n + column] in place, with the diagonal inverted. A network's systems are
// a unitary diagonal less a contraction, which elimination keeps bounded without pivoting.
SIMD_INLINE void lanes_factor(int n, Lanes *a) {
    for (int k = 0; k < n; k++) {
        const Lanes pivot = a[k * n + k] = lanes_invert(a[k * n + k]);
        for (int i = k + 1; i < n; i++) {
            const Lanes factor = a[i * n + k] = lanes_multiply(a[i * n + k], pivot);
            for (int j = k + 1; j < n; j++)
                a[i * n + j] = lanes_subtract_product(a[i * n + j], factor, a[k * n + j]);
        }
    }
}

SIMD_INLINE void lanes_solve(int n, const Lanes *lu, Lanes *x) {
    for (int k = 0; k < n; k++)
        for (int i = k + 1; i < n; i++)
            x[i] = lanes_subtract_product(x[i], lu[i * n + k], x[k]);
    for (int k = n - 1; k >= 0; k--) {
        x[k] = lanes_multiply(x[k], lu[k * n + k]);
        for (int i = 0; i < k; i++)
            x[i] = lanes_subtract_product(x[i], lu[i * n + k], x[k]);
    }
}

// With the transposed matrix, not the conjugate one.
SIMD_INLINE void lanes_solve_transposed(int n, const Lanes *lu, Lanes *x) {
    for (int k = 0; k < n; k++) {
        x[k] = lanes_multiply(x[k], lu[k * n + k]);
        for (int i = k + 1; i < n; i++)
            x[i] = lanes_subtract_product(x[i], lu[k * n + i], x[k]);
    }
    for (int k = n - 1; k >= 0; k--)
        for (int i = 0; i < k; i++)
            x[i] = lanes_subtract_product(x[i], lu[k * n + i], x[k]);
}
