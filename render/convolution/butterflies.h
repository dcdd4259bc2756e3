// For *_simd.c files: the passes of transform.h, on data laid out as [point][real,
// imaginary][lane].
#pragma once

#include "core/units.h"
#include "render/chain/lanes.h"
#include "render/convolution/transform.h"

enum { POINT_FLOATS = 2 * LANES, MAX_RADIX = 5 };

typedef struct {
    Vec re, im;
} Point;

SIMD_INLINE Point point_load(const float *from) {
    return (Point){vec_load_once(from), vec_load_once(from + LANES)};
}

SIMD_INLINE void point_store(float *to, Point p) {
    vec_store(to, p.re);
    vec_store(to + LANES, p.im);
}

SIMD_INLINE Point point_add(Point a, Point b) { return (Point){a.re + b.re, a.im + b.im}; }
SIMD_INLINE Point point_sub(Point a, Point b) { return (Point){a.re - b.re, a.im - b.im}; }
SIMD_INLINE Point point_scale(Point a, float k) { return (Point){a.re * k, a.im * k}; }

// a + jb and a - jb.
SIMD_INLINE void point_pair(Point a, Point b, Point *plus, Point *minus) {
    *plus = (Point){a.re - b.im, a.im + b.re};
    *minus = (Point){a.re + b.im, a.im - b.re};
}

SIMD_INLINE void dft3(Point *p) {
    const Point sum = point_add(p[1], p[2]), difference = point_sub(p[1], p[2]);
    point_pair(point_sub(p[0], point_scale(sum, 0.5F)), point_scale(difference, 0.8660254038F),
               &p[1], &p[2]);
    p[0] = point_add(p[0], sum);
}

SIMD_INLINE void dft4(Point *p) {
    const Point even = point_add(p[0], p[2]), odd = point_add(p[1], p[3]);
    point_pair(point_sub(p[0], p[2]), point_sub(p[1], p[3]), &p[1], &p[3]);
    p[0] = point_add(even, odd);
    p[2] = point_sub(even, odd);
}

SIMD_INLINE Point point_mix(Point a, float ka, Point b, float kb) {
    return point_add(point_scale(a, ka), point_scale(b, kb));
}

SIMD_INLINE void dft5(Point *p) {
    const float cos1 = 0.3090169944F, cos2 = -0.8090169944F;
    const float sin1 = 0.9510565163F, sin2 = 0.5877852523F;
    const Point sum1 = point_add(p[1], p[4]), difference1 = point_sub(p[1], p[4]);
    const Point sum2 = point_add(p[2], p[3]), difference2 = point_sub(p[2], p[3]);
    point_pair(point_add(p[0], point_mix(sum1, cos1, sum2, cos2)),
               point_mix(difference1, sin1, difference2, sin2), &p[1], &p[4]);
    point_pair(point_add(p[0], point_mix(sum1, cos2, sum2, cos1)),
               point_mix(difference1, sin2, difference2, -sin1), &p[2], &p[3]);
    p[0] = point_add(p[0], point_add(sum1, sum2));
}

// p[k] becomes the sum over n of p[n] exp(2 pi j n k / radix).
SIMD_INLINE void dft(Point *p, int radix) {
    if (radix == 2) {
        const Point first = p[0];
        p[0] = point_add(first, p[1]);
        p[1] = point_sub(first, p[1]);
    } else if (radix == 3) {
        dft3(p);
    } else if (radix == 4) {
        dft4(p);
    } else {
        dft5(p);
    }
}

SIMD_INLINE void butterfly_forward(Point *p, const Point *twiddles, int radix) {
    UNROLLED for (int k = 1; k < radix; k++) {
        const Point x = p[k], t = twiddles[k];
        p[k] = (Point){x.re * t.re - x.im * t.im, x.im * t.re + x.re * t.im};
    }
    dft(p, radix);
}

// The inverse DFT is the forward one, read in reverse.
SIMD_INLINE void butterfly_inverse(Point *p, const Point *twiddles, int radix) {
    Point turned[MAX_RADIX];
    UNROLLED for (int k = 0; k < radix; k++) { turned[k] = p[k]; }
    dft(turned, radix);
    p[0] = turned[0];
    UNROLLED for (int k = 1; k < radix; k++) {
        const Point x = turned[radix - k], t = twiddles[k];
        p[k] = (Point){x.re * t.re + x.im * t.im, x.im * t.re - x.re * t.im};
    }
}

SIMD_INLINE void butterfly(float *at, size_t step, const Point *twiddles, int radix, bool inverse) {
    Point p[MAX_RADIX];
    UNROLLED for (int k = 0; k < radix; k++) { p[k] = point_load(at + (size_t)k * step); }
    if (inverse)
        butterfly_inverse(p, twiddles, radix);
    else
        butterfly_forward(p, twiddles, radix);
    UNROLLED for (int k = 0; k < radix; k++) { point_store(at + (size_t)k * step, p[k]); }
}

SIMD_INLINE void load_twiddles(Point *to, const TransformPass *pass, size_t block, int radix) {
    const float *from = pass->twiddles + block * 2 * (size_t)(radix - 1);
    UNROLLED for (int k = 1; k < radix; k++) {
        to[k] = (Point){vec_splat(from[2 * k - 2]), vec_splat(from[2 * k - 1])};
    }
}

SIMD_INLINE void butterflies(const TransformPass *shared, float *data, size_t begin, size_t end,
                             int radix, bool inverse) {
    const TransformPass pass = *shared; // a copy, which the stores below cannot alias
    Point twiddles[MAX_RADIX];
    if (radix == 4 && pass.stride == 1) {
        for (size_t block = begin; block < end; block++) {
            load_twiddles(twiddles, &pass, block, radix);
            butterfly(data + block * 4 * POINT_FLOATS, POINT_FLOATS, twiddles, radix, inverse);
        }
        return;
    }
    for (size_t i = begin, block = begin ? begin / pass.stride : 0; i < end; block++) {
        load_twiddles(twiddles, &pass, block, radix);
        float *at = data + (i + block * pass.stride * (size_t)(radix - 1)) * POINT_FLOATS;
        for (const size_t stop = min_size(end, (block + 1) * pass.stride); i < stop; i++) {
            butterfly(at, pass.stride * POINT_FLOATS, twiddles, radix, inverse);
            at += POINT_FLOATS;
        }
    }
}

// Butterflies `begin` to `end` of the bins / radix in a pass. The inverse takes the passes from the
// last to the first, and gives `bins` times the signal.
SIMD_INLINE void transform_pass(const TransformPass *pass, float *data, size_t begin, size_t end,
                                bool inverse) {
    if (pass->radix == 4)
        butterflies(pass, data, begin, end, 4, inverse);
    else if (pass->radix == 2)
        butterflies(pass, data, begin, end, 2, inverse);
    else if (pass->radix == 3)
        butterflies(pass, data, begin, end, 3, inverse);
    else
        butterflies(pass, data, begin, end, 5, inverse);
}
