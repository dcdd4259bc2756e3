#include "render/listener/kernels_simd.h"

#include <math.h>

#include "core/simd.h"

void SIMD_NAME(listener_copy)(float *out, const float *in, size_t count, HistoryLevel *level) {
    Vec energy = {0};
    Vec peaks = {0};
    size_t i = 0;
    for (; i + LANES <= count; i += LANES) {
        const Vec raw = vec_load(in + i);
        const Vec x = vec_select(vec_abs(raw) < LISTENER_LARGEST_SAMPLE, raw, (Vec){0});
        vec_store(out + i, x);
        energy += x * x;
        peaks = vec_max(peaks, vec_abs(x));
    }
    float sum = vec_sum(energy);
    float peak = level->peak;
    for (int lane = 0; lane < LANES; lane++)
        peak = peaks[lane] > peak ? peaks[lane] : peak;
    for (; i < count; i++) {
        out[i] = fabsf(in[i]) < LISTENER_LARGEST_SAMPLE ? in[i] : 0.0F;
        sum += out[i] * out[i];
        peak = fabsf(out[i]) > peak ? fabsf(out[i]) : peak;
    }
    level->energy += sum;
    level->peak = peak;
}

void SIMD_NAME(listener_multiply)(float *out, const float *a, const float *b, size_t count) {
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        vec_store(out + i, vec_load(a + i) * vec_load(b + i));
    for (; i < count; i++)
        out[i] = a[i] * b[i];
}

void SIMD_NAME(listener_add)(float *out, const float *in, float weight, size_t count) {
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        vec_store(out + i, vec_load(out + i) + weight * vec_load(in + i));
    for (; i < count; i++)
        out[i] += weight * in[i];
}

void SIMD_NAME(listener_add_product)(GaugeBins *sum, const GaugeBins *a, const GaugeBins *b) {
    for (size_t k = 0; k < GAUGE_BINS; k += LANES) {
        const Vec a_re = vec_load(a->re + k), a_im = vec_load(a->im + k);
        const Vec b_re = vec_load(b->re + k), b_im = vec_load(b->im + k);
        vec_store(sum->re + k, vec_load(sum->re + k) + a_re * b_re - a_im * b_im);
        vec_store(sum->im + k, vec_load(sum->im + k) + a_re * b_im + a_im * b_re);
    }
}

void SIMD_NAME(listener_add_cross)(GaugeBins *sum, const GaugeBins *a, const GaugeBins *b) {
    for (size_t k = 0; k < GAUGE_BINS; k += LANES) {
        const Vec a_re = vec_load(a->re + k), a_im = vec_load(a->im + k);
        const Vec b_re = vec_load(b->re + k), b_im = vec_load(b->im + k);
        vec_store(sum->re + k, vec_load(sum->re + k) + a_re * b_re + a_im * b_im);
        vec_store(sum->im + k, vec_load(sum->im + k) + a_im * b_re - a_re * b_im);
    }
}

float SIMD_NAME(listener_sum)(const float *in, size_t count) {
    Vec sum = {0};
    for (size_t i = 0; i < count; i += LANES)
        sum += vec_load(in + i);
    return vec_sum(sum);
}

void SIMD_NAME(listener_mean)(float *out, const float *a, const float *b, size_t count) {
    for (size_t i = 0; i < count; i += LANES)
        vec_store(out + i, 0.5F * (vec_load(a + i) + vec_load(b + i)));
}

void SIMD_NAME(listener_add_bins)(float *sums, float *earlier, const float complex *bins,
                                  size_t count) {
    for (size_t i = 0; i < count; i += LANES) {
        Vec re = {0};
        Vec im = {0};
#pragma GCC unroll 16
        for (int lane = 0; lane < LANES; lane++) {
            re[lane] = crealf(bins[i + lane]);
            im[lane] = cimagf(bins[i + lane]);
        }
        const Vec old_re = vec_load(earlier + i);
        const Vec old_im = vec_load(earlier + count + i);
        float *sum = sums + i;
        vec_store(sum, vec_load(sum) + re * re + im * im);
        vec_store(sum + count, vec_load(sum + count) + re * old_re + im * old_im);
        vec_store(sum + 2 * count, vec_load(sum + 2 * count) + im * old_re - re * old_im);
        vec_store(earlier + i, re);
        vec_store(earlier + count + i, im);
    }
}

// To 0.0001 dB: x = 2^e m with m within a factor sqrt(2) of 1, and ln m = 2 artanh((m-1) / (m+1)).
SIMD_INLINE Vec decibels(Vec power) {
    enum { ROOT_HALF_BITS = 0x3F3504F3, MANTISSA_BITS = 23 };
    const VecMask exponent = ((VecMask)power - ROOT_HALF_BITS) >> MANTISSA_BITS;
    const Vec m = (Vec)((VecMask)power - exponent * (1 << MANTISSA_BITS));
    const Vec s = (m - 1.0F) / (m + 1.0F);
    const Vec ln = s * (2.0F + s * s * (2.0F / 3.0F + s * s * 0.4F)) +
                   __builtin_convertvector(exponent, Vec) * (float)M_LN2;
    return ln * (float)(10.0 / M_LN10);
}

void SIMD_NAME(listener_make_row)(float *row, const float *sums, float *earlier, float floor,
                                  size_t count) {
    for (size_t i = 0; i < count; i += LANES) {
        const Vec power = vec_load(sums + i) + floor;
        const Vec length = vec_sqrt(power);
        const Vec scale = 1.0F / (length * vec_load(earlier + i) + floor);
        vec_store(row + i, decibels(power));
        vec_store(row + count + i, scale * vec_load(sums + count + i));
        vec_store(row + 2 * count + i, scale * vec_load(sums + 2 * count + i));
        vec_store(earlier + i, length);
    }
}

void SIMD_NAME(listener_fit)(const float *const *rows, const TrendBasis *basis, size_t count,
                             const TrendFits *fits) {
    const float per_freedom = 1.0F / (float)(basis->frames - TREND_TERMS);
    for (size_t i = 0; i < count; i += LANES) {
        // Levels count from the newest, so that the sums keep their precision.
        const Vec newest = vec_load(rows[0] + i);
        Vec mean = {0}, rise = {0}, bend = {0}, energy = {0};
        for (int age = 1; age < basis->frames; age++) {
            const Vec level = vec_load(rows[age] + i) - newest;
            mean += level * basis->terms[age][0];
            rise += level * basis->terms[age][1];
            bend += level * basis->terms[age][2];
            energy += level * level;
        }
        energy -= mean * mean + rise * rise + bend * bend;
        vec_store(fits->rise_db + i, rise * basis->rise_scale);
        vec_store(fits->bend_db + i, bend * basis->bend_scale);
        vec_store(fits->residual_db + i, vec_sqrt(vec_max(energy, (Vec){0}) * per_freedom));
    }
}
