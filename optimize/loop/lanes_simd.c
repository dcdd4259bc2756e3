#include "optimize/loop/lanes.h"

#include "core/simd.h"

// All lane matrices come from mem_alloc, so their entries are aligned.
typedef struct {
    Vec re, im;
} Entry;

SIMD_INLINE Entry times(Entry a, Entry b) {
    return (Entry){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

SIMD_INLINE Entry minus(Entry a, Entry b) { return (Entry){a.re - b.re, a.im - b.im}; }

SIMD_INLINE void add_product(Entry *sum, Entry a, Entry b, bool conjugate) {
    sum->re += a.re * b.re;
    sum->im += a.im * b.re;
    if (conjugate) {
        sum->re += a.im * b.im;
        sum->im -= a.re * b.im;
    } else {
        sum->re -= a.im * b.im;
        sum->im += a.re * b.im;
    }
}

// I0(beta sqrt(1 - x^2)) for |x| < 1, by its power series.
SIMD_INLINE Vec kernel(Vec x) {
    const Vec inside = 1.0F - x * x;
    const Vec u = inside * (float)(KERNEL_BETA * KERNEL_BETA / 4.0);
    Vec sum = vec_splat(1.0F);
#pragma GCC unroll 16
    for (int k = 16; k >= 1; k--)
        sum = 1.0F + sum * (u * (1.0F / (float)(k * k)));
    return vec_select(inside > 0.0F, sum, vec_splat(0.0F));
}

static void interpolate(const float *bins, size_t group_floats, size_t groups, int taps,
                        const float *position, float *out) {
    enum { WIDTH = 2 * PATH_GROUP, GROUPS_AHEAD = 6 };
    Vec weights[MAX_KERNEL_TAPS];
    for (int tap = 0; tap < taps; tap++)
        weights[tap] = kernel((vec_load(position) - (float)tap) * (2.0F / KERNEL_WIDTH));
    for (size_t group = 0; group < groups; group++) {
        const float *from = bins + group * group_floats;
        const float *later =
            group + GROUPS_AHEAD < groups ? from + GROUPS_AHEAD * group_floats : from;
        Vec sums[WIDTH] = {0};
        for (int tap = 0; tap < taps; tap++) {
            // The groups lie too far apart for the processor to foresee.
            __builtin_prefetch(later + tap * WIDTH);
#pragma GCC unroll 8
            for (int i = 0; i < WIDTH; i++)
                sums[i] += weights[tap] * from[tap * WIDTH + i];
        }
#pragma GCC unroll 8
        for (int i = 0; i < WIDTH; i++)
            ((Vec *)out)[group * WIDTH + i] = sums[i];
    }
}

// out = scale a b^T in blocks of 2 x 2, which stay in registers. An odd size repeats its last row
// or column. `mirror`, if not null, takes the transpose.
SIMD_INLINE void multiply(const Entry *a, const Entry *b, Shape shape, bool conjugate, Vec scale,
                          Entry *out, Entry *mirror) {
    for (int row = 0; row < shape.rows; row += 2) {
        const int rows[2] = {row, row + 1 < shape.rows ? row + 1 : row};
        const Entry *a0 = a + rows[0] * shape.inner, *a1 = a + rows[1] * shape.inner;
        for (int column = 0; column < shape.columns; column += 2) {
            const int columns[2] = {column, column + 1 < shape.columns ? column + 1 : column};
            const Entry *b0 = b + columns[0] * shape.inner, *b1 = b + columns[1] * shape.inner;
            Entry sums[4] = {0};
            for (int k = 0; k < shape.inner; k++) {
                add_product(&sums[0], a0[k], b0[k], conjugate);
                add_product(&sums[1], a0[k], b1[k], conjugate);
                add_product(&sums[2], a1[k], b0[k], conjugate);
                add_product(&sums[3], a1[k], b1[k], conjugate);
            }
#pragma GCC unroll 4
            for (int i = 0; i < 4; i++) {
                const Entry value = {sums[i].re * scale, sums[i].im * scale};
                out[rows[i / 2] * shape.columns + columns[i % 2]] = value;
                if (mirror)
                    mirror[columns[i % 2] * shape.rows + rows[i / 2]] = value;
            }
        }
    }
}

static void product(const float *a, const float *b, Shape shape, float *out) {
    multiply((const Entry *)a, (const Entry *)b, shape, false, vec_splat(1.0F), (Entry *)out, NULL);
}

static void product_conjugate(const float *a, const float *b, Shape shape, float *out) {
    multiply((const Entry *)a, (const Entry *)b, shape, true, vec_splat(1.0F), (Entry *)out, NULL);
}

static void transpose(const float *a, int rows, int columns, float *out) {
    for (int row = 0; row < rows; row++)
        for (int column = 0; column < columns; column++) {
            const Entry *from = (const Entry *)a + row * columns + column;
            Entry *to = (Entry *)out + column * rows + row;
            to->re = from->re;
            to->im = from->im;
        }
}

static void scale_rows(const float *a, const float *gains, int rows, int columns, float *out) {
    for (int row = 0; row < rows; row++)
        for (int i = row * columns; i < (row + 1) * columns; i++)
            ((Entry *)out)[i] = times(((const Entry *)a)[i], ((const Entry *)gains)[row]);
}

static void scale_columns(const float *a, const float *gains, int rows, int columns, float *out) {
    for (int row = 0; row < rows; row++)
        for (int column = 0, i = row * columns; column < columns; column++, i++)
            ((Entry *)out)[i] = times(((const Entry *)a)[i], ((const Entry *)gains)[column]);
}

static void remove_term(const float *whole, const float *a, const float *b, Shape shape, int term,
                        float *out) {
    for (int row = 0; row < shape.rows; row++) {
        const Entry left = ((const Entry *)a)[row * shape.inner + term];
        for (int column = 0, i = row * shape.columns; column < shape.columns; column++, i++) {
            const Entry right = ((const Entry *)b)[column * shape.inner + term];
            ((Entry *)out)[i] = minus(((const Entry *)whole)[i], times(left, right));
        }
    }
}

static void add_columns(const float *a, const float *b, const float *gains, int rows, int columns,
                        float *out) {
    for (int row = 0; row < rows; row++)
        for (int column = 0, i = row * columns; column < columns; column++, i++) {
            Entry sum = ((const Entry *)a)[i];
            add_product(&sum, ((const Entry *)b)[i], ((const Entry *)gains)[column], false);
            ((Entry *)out)[i] = sum;
        }
}

static void column_dots(const float *a, const float *b, int rows, int columns, float *out) {
    const Entry *x = (const Entry *)a, *y = (const Entry *)b;
    for (int column = 0; column < columns; column++) {
        Vec sum = {0};
        for (int i = column; i < rows * columns; i += columns)
            sum += x[i].re * y[i].re + x[i].im * y[i].im;
        vec_store(out + column * LANES, sum);
    }
}

// 10 log10 x to within 1e-4 dB: the exponent, and the series of 2 atanh for the mantissa.
SIMD_INLINE Vec decibels(Vec x) {
    const VecMask bits = (VecMask)x;
    const Vec exponent = __builtin_convertvector(((bits >> 23) & 0xFF) - 127, Vec);
    const Vec mantissa = (Vec)((bits & 0x7FFFFF) | 0x3F800000);
    const Vec z = (mantissa - 1.0F) / (mantissa + 1.0F), zz = z * z;
    const Vec series = z * (1.0F + zz * (1.0F / 3 + zz * (1.0F / 5 + zz * (1.0F / 7))));
    return 3.0103F * exponent + 8.68589F * series;
}

// Never 0, so that it can be divided by; a NaN is kept and reads as a very high level.
SIMD_INLINE Vec squared_norm(const Entry *a, int entries) {
    Vec re = vec_splat(1e-32F), im = {0};
    for (int i = 0; i < entries; i++) {
        re += a[i].re * a[i].re;
        im += a[i].im * a[i].im;
    }
    return re + im;
}

SIMD_INLINE bool all_set(VecMask mask) {
    int32_t all = -1;
    for (int lane = 0; lane < LANES; lane++)
        all &= mask[lane];
    return all != 0;
}

// Gelfand's formula: |A^k|^(1/k) is never below the largest |eigenvalue|, and falls towards it.
// Repeated and equal eigenvalues, which stall a power iteration, make no difference to it.
static void radius_db(const float *matrix, int size, const float *floor_db, int squarings,
                      float *work, float *out_db) {
    const int entries = size * size;
    const Entry *a = (const Entry *)matrix;
    Vec norm = squared_norm(a, entries), term = decibels(norm), bound = term;
    float weight = 1.0F;
    for (int step = 0; step < squarings; step++) {
        if (all_set(bound < vec_load(floor_db))) {
            vec_store(out_db, bound);
            return;
        }
        Entry *mirror = (Entry *)work + (step % 2 ? 3 : 1) * entries;
        Entry *next = (Entry *)work + (step % 2 ? 0 : 2) * entries;
        if (step == 0)
            transpose(matrix, size, size, (float *)mirror);
        multiply(a, mirror, (Shape){size, size, size}, false, 1.0F / norm, next, next + entries);
        a = next;
        norm = squared_norm(a, entries);
        weight *= 0.5F;
        term = weight * decibels(norm);
        bound += term;
    }
    // The norm has settled, so the terms to come halve each time and sum to the last one.
    vec_store(out_db, bound + term);
}

const LaneOps *SIMD_NAME(lane_ops)(void) {
    static const LaneOps ops = {LANES,       interpolate, product,       product_conjugate,
                                transpose,   scale_rows,  scale_columns, remove_term,
                                add_columns, column_dots, radius_db};
    return &ops;
}
