#include "render/reverb/fdn/rows.h"

#include <math.h>

#include "core/simd.h"

enum { RUN = 4 }; // vectors or sections in flight, to hide the latency of a multiply-add

#if LANES == 4
#define ZIP_LOW 0, 4, 1, 5
#define ZIP_HIGH 2, 6, 3, 7
#elif LANES == 16
#define ZIP_LOW 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define ZIP_HIGH 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#endif

// GCC before version 12 has only the first of these, and Clang only the second.
#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (VecMask){__VA_ARGS__})
#endif

SIMD_INLINE Vec ramp_at(Ramp ramp, size_t frame) {
    return ramp.start + ramp.step * (vec_lane_numbers() + (float)frame);
}

void SIMD_NAME(rows_mix)(Row *out, int rows, const float *matrix, const Row *in, int columns,
                         size_t frames) {
    for (size_t n = 0; n < frames; n += RUN * LANES)
        for (int i = 0; i < rows; i++) {
            Vec sum[RUN] = {0};
            for (int j = 0; j < columns; j++) {
#pragma GCC unroll 4
                for (int k = 0; k < RUN; k++)
                    sum[k] += matrix[i * columns + j] * vec_load(in[j].at + n + k * LANES);
            }
#pragma GCC unroll 4
            for (int k = 0; k < RUN; k++)
                vec_store(out[i].at + n + k * LANES, sum[k]);
        }
}

void SIMD_NAME(row_fade)(Row *out, Ramp keep, const Row *in, Ramp gain, size_t frames) {
    for (size_t n = 0; n < frames; n += LANES)
        vec_store(out->at + n, vec_load(out->at + n) * ramp_at(keep, n) +
                                   vec_load(in->at + n) * ramp_at(gain, n));
}

void SIMD_NAME(rows_rotate)(Row *a, Row *b, Ramp cosine, Ramp sine, size_t frames) {
    for (size_t n = 0; n < frames; n += LANES) {
        const Vec c = ramp_at(cosine, n);
        const Vec s = ramp_at(sine, n);
        const Vec x = vec_load(a->at + n);
        const Vec y = vec_load(b->at + n);
        vec_store(a->at + n, c * x + s * y);
        vec_store(b->at + n, c * y - s * x);
    }
}

// Two rounds of sums and differences in one pass.
SIMD_INLINE void scatter_four(Row *rows, int span, size_t frames) {
    float *a = rows[0].at, *b = rows[span].at, *c = rows[2 * span].at, *d = rows[3 * span].at;
    for (size_t n = 0; n < frames; n += LANES) {
        const Vec w = 0.5F * vec_load(a + n), x = 0.5F * vec_load(b + n);
        const Vec y = 0.5F * vec_load(c + n), z = 0.5F * vec_load(d + n);
        vec_store(a + n, (y + z) + (w + x));
        vec_store(b + n, (z - y) + (x - w));
        vec_store(c + n, (y + z) - (w + x));
        vec_store(d + n, (z - y) - (x - w));
    }
}

void SIMD_NAME(rows_scatter)(Row *rows, int count, int used, size_t frames) {
    int span = 1;
    for (; 4 * span <= count; span *= 4)
        for (int first = 0; first < used; first += 4 * span)
            for (int i = first; i < first + span; i++)
                scatter_four(rows + i, span, frames);
    const Ramp half = {(float)M_SQRT1_2, 0.0F};
    for (int i = 0; i + span < count; i++)
        SIMD_NAME(rows_rotate)(&rows[i], &rows[i + span], half, half, frames);
}

void SIMD_NAME(row_convolve)(Row *out, const float *history, const float *reversed, int taps) {
    enum { VECTORS = LANES == 16 ? 4 : 8 };
    for (int n = 0; n < ROW_FRAMES; n += VECTORS * LANES) {
        Vec sum[VECTORS] = {0};
        for (int tap = 0; tap < taps; tap++) {
#pragma GCC unroll 8
            for (int k = 0; k < VECTORS; k++)
                sum[k] += reversed[tap] * vec_load(history + n + tap + k * LANES);
        }
#pragma GCC unroll 8
        for (int k = 0; k < VECTORS; k++)
            vec_store(out->at + n + k * LANES, sum[k]);
    }
}

// Each perfect shuffle moves one bit of the row index into the lane index. AVX2 shuffles quickly
// only within the halves of a vector, so there two rounds do that and a third swaps halves.
SIMD_INLINE void transpose(Vec *square) {
#pragma GCC unroll 4
    for (int round = 0; round < __builtin_ctz(LANES); round++) {
        Vec zipped[LANES];
#pragma GCC unroll 8
        for (int i = 0; i < LANES / 2; i++) {
#if LANES == 8
            const int row = i / 2 * 4 + i % 2;
            if (round < 2) {
                zipped[2 * i] = SHUFFLE(square[row], square[row + 2], 0, 8, 1, 9, 4, 12, 5, 13);
                zipped[2 * i + 1] =
                    SHUFFLE(square[row], square[row + 2], 2, 10, 3, 11, 6, 14, 7, 15);
            } else {
                zipped[i] = SHUFFLE(square[i], square[i + 4], 0, 1, 2, 3, 8, 9, 10, 11);
                zipped[i + 4] = SHUFFLE(square[i], square[i + 4], 4, 5, 6, 7, 12, 13, 14, 15);
            }
#else
            zipped[2 * i] = SHUFFLE(square[i], square[i + LANES / 2], ZIP_LOW);
            zipped[2 * i + 1] = SHUFFLE(square[i], square[i + LANES / 2], ZIP_HIGH);
#endif
        }
#pragma GCC unroll 16
        for (int i = 0; i < LANES; i++)
            square[i] = zipped[i];
    }
}

// The sections use trapezoidal integrators: unlike a direct form, they keep a loss of a
// hundredth of a decibel at 20 Hz in single precision.
SIMD_INLINE void run_pass(const bool with_shelf, Vec *shelf, const int count, Vec *bells,
                          Vec *signal, size_t frames) {
    Vec state = shelf[SHELF_STATE];
    Vec band[RUN];
    Vec low[RUN];
#pragma GCC unroll 4
    for (int k = 0; k < count; k++) {
        band[k] = bells[k * BELL_FIELDS + BELL_BAND];
        low[k] = bells[k * BELL_FIELDS + BELL_LOW];
    }
    for (size_t n = 0; n < frames; n++) {
        Vec x = signal[n];
        if (with_shelf) {
            const Vec above = x - state;
            x = shelf[SHELF_HIGH] * above + shelf[SHELF_LOW] * state;
            state += shelf[SHELF_POLE] * above;
        }
#pragma GCC unroll 4
        for (int k = 0; k < count; k++) {
            const Vec *bell = bells + k * BELL_FIELDS;
            const Vec twice = bell[BELL_TAKE] * (x - low[k]) + bell[BELL_KEEP] * band[k];
            band[k] = twice - band[k];
            low[k] += bell[BELL_TURN] * twice;
            x += bell[BELL_MIX] * twice;
        }
        signal[n] = x;
    }
    shelf[SHELF_STATE] = state;
#pragma GCC unroll 4
    for (int k = 0; k < count; k++) {
        bells[k * BELL_FIELDS + BELL_BAND] = band[k];
        bells[k * BELL_FIELDS + BELL_LOW] = low[k];
    }
}

// The shelf goes with the bells that do not fill a whole pass. Each count is a constant, so that
// the states stay in registers.
static void run_sections(Vec *shelf, int count, Vec *signal, size_t frames) {
    Vec *bells = shelf + SHELF_FIELDS;
    if (count % RUN == 0)
        run_pass(true, shelf, 0, bells, signal, frames);
    else if (count % RUN == 1)
        run_pass(true, shelf, 1, bells, signal, frames);
    else if (count % RUN == 2)
        run_pass(true, shelf, 2, bells, signal, frames);
    else
        run_pass(true, shelf, 3, bells, signal, frames);
    for (int done = count % RUN; done < count; done += RUN)
        run_pass(false, shelf, RUN, bells + done * BELL_FIELDS, signal, frames);
}

void SIMD_NAME(rows_filter)(Row *out, const Row *in, int rows, float *sections, int bells,
                            size_t frames) {
    Vec signal[ROW_FRAMES];
    Vec square[LANES];
    for (size_t n = 0; n < frames; n += LANES) {
#pragma GCC unroll 16
        for (int i = 0; i < LANES; i++)
            square[i] = i < rows ? vec_load(in[i].at + n) : (Vec){0};
        transpose(square);
#pragma GCC unroll 16
        for (int i = 0; i < LANES; i++)
            signal[n + i] = square[i];
    }
    run_sections((Vec *)sections, bells, signal, frames);
    for (size_t n = 0; n < frames; n += LANES) {
#pragma GCC unroll 16
        for (int i = 0; i < LANES; i++)
            square[i] = signal[n + i];
        transpose(square);
#pragma GCC unroll 16
        for (int i = 0; i < LANES; i++)
            if (i < rows)
                vec_store(out[i].at + n, square[i]);
    }
}
