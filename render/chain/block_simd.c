#include <float.h>

#include "render/chain/block.h"
#include "render/chain/lanes.h"

enum { FILTER_CHUNK = 64, RUN = 5 };

// The bits of magnitudes order like the magnitudes, with infinity and NaN on top.
SIMD_INLINE VecMask raise_tops(VecMask tops, Vec samples) {
    const VecMask bits = (VecMask)vec_abs(samples);
    for (int lane = 0; lane < LANES; lane++)
        tops[lane] = bits[lane] > tops[lane] ? bits[lane] : tops[lane];
    return tops;
}

SIMD_INLINE float highest(VecMask tops) {
    union {
        int32_t bits;
        float value;
    } top = {0};
    for (int lane = 0; lane < LANES; lane++)
        top.bits = tops[lane] > top.bits ? tops[lane] : top.bits;
    return top.value;
}

static float peak(const float *in, size_t frames) {
    VecMask tops = {0};
    size_t i = 0;
    for (; i + LANES <= frames; i += LANES)
        tops = raise_tops(tops, vec_load(in + i));
    for (; i < frames; i++)
        tops = raise_tops(tops, vec_splat(in[i]));
    return highest(tops);
}

// Returns the peak of all that it wrote.
SIMD_INLINE float weigh_channels(float *const *out, const float *const *in, int count, bool weighed,
                                 const float *weights, size_t frames) {
    VecMask tops = {0};
    for (int channel = 0; channel < count; channel++) {
        const float *from = in[channel];
        float *to = out[channel];
        size_t i = 0;
        for (; i + LANES <= frames; i += LANES) {
            const Vec samples =
                vec_load(from + i) * (weighed ? vec_load(weights + i) : vec_splat(1));
            vec_store(to + i, samples);
            tops = raise_tops(tops, samples);
        }
        for (; i < frames; i++) {
            to[i] = from[i] * (weighed ? weights[i] : 1.0F);
            tops = raise_tops(tops, vec_splat(to[i]));
        }
    }
    return highest(tops);
}

static float weigh_all(float *const *channels, int count, const float *weights, size_t frames) {
    return weigh_channels(channels, block_const(channels), count, true, weights, frames);
}

static void scale(float *out, const float *in, float gain, size_t frames) {
    size_t i = 0;
    for (; i + LANES <= frames; i += LANES)
        vec_store(out + i, vec_load(in + i) * gain);
    for (; i < frames; i++)
        out[i] = in[i] * gain;
}

static size_t clean(float *const *out, const float *const *in, int channels, size_t frames) {
    if (weigh_channels(out, in, channels, false, NULL, frames) <= BLOCK_LARGEST_SAMPLE)
        return 0;
    size_t bad = 0;
    for (int channel = 0; channel < channels; channel++)
        for (float *at = out[channel]; at < out[channel] + frames; at++) {
            const bool finite = fabsf(*at) <= FLT_MAX;
            bad += !finite;
            *at = finite ? copysignf(fminf(fabsf(*at), BLOCK_LARGEST_SAMPLE), *at) : 0.0F;
        }
    return bad;
}

static void add(float *out, const float *in, size_t frames) {
    size_t i = 0;
    for (; i + LANES <= frames; i += LANES)
        vec_store(out + i, vec_load(out + i) + vec_load(in + i));
    for (; i < frames; i++)
        out[i] += in[i];
}

static void weigh(float *out, const float *in, const float *weights, size_t frames) {
    size_t i = 0;
    for (; i + LANES <= frames; i += LANES)
        vec_store(out + i, vec_load(in + i) * vec_load(weights + i));
    for (; i < frames; i++)
        out[i] = in[i] * weights[i];
}

static void add_weighed(float *out, const float *in, const float *weights, float gain,
                        size_t frames) {
    size_t i = 0;
    for (; i + LANES <= frames; i += LANES)
        vec_store(out + i, vec_load(out + i) + gain * vec_load(in + i) * vec_load(weights + i));
    for (; i < frames; i++)
        out[i] += gain * in[i] * weights[i];
}

static void mix(float *out, const float *a, float a_gain, const float *b, float b_gain,
                size_t frames) {
    size_t i = 0;
    for (; i + LANES <= frames; i += LANES)
        vec_store(out + i, a_gain * vec_load(a + i) + b_gain * vec_load(b + i));
    for (; i < frames; i++)
        out[i] = a_gain * a[i] + b_gain * b[i];
}

static void rotate(float *a, float *b, const Turn *turn, size_t frames) {
    const float cosine = turn->cosine[0], cosine_step = (turn->cosine[1] - cosine) / (float)frames;
    const float sine = turn->sine[0], sine_step = (turn->sine[1] - sine) / (float)frames;
    Vec at = vec_lane_numbers();
    size_t i = 0;
    for (; i + LANES <= frames; i += LANES, at += (float)LANES) {
        const Vec c = cosine + cosine_step * at, s = sine + sine_step * at;
        const Vec x = vec_load(a + i), y = vec_load(b + i);
        vec_store(a + i, c * x + s * y);
        vec_store(b + i, c * y - s * x);
    }
    for (; i < frames; i++) {
        const float c = cosine + cosine_step * (float)i, s = sine + sine_step * (float)i;
        const float x = a[i];
        a[i] = c * x + s * b[i];
        b[i] = c * b[i] - s * x;
    }
}

// Lagrange's cubic between its two middle points, where its gain is at most 1.
SIMD_INLINE Vec cubic(Vec newer, Vec near, Vec far, Vec older, Vec x) {
    const Vec bend =
        (newer - 2.0F * near + far) * (2.0F - x) + (near - 2.0F * far + older) * (1.0F + x);
    return near + x * (far - near + (x - 1.0F) * bend * (1.0F / 6.0F));
}

static void glide(float *out, const float *now, float from, float to, size_t frames) {
    const float step = (to - from) / (float)frames;
    Vec count = vec_lane_numbers() + 1.0F;
    for (size_t i = 0; i < frames; i += LANES, count += (float)LANES) {
        const Vec delay = from + step * count;
        const VecMask whole = __builtin_convertvector(delay, VecMask);
        const Vec x = delay - __builtin_convertvector(whole, Vec);
        if (whole[0] == whole[LANES - 1] && i + LANES <= frames) {
            const float *at = now + i - whole[0];
            vec_store(out + i,
                      cubic(vec_load(at), vec_load(at - 1), vec_load(at - 2), vec_load(at - 3), x));
            continue;
        }
        for (size_t lane = 0; lane < min_size(LANES, frames - i); lane++) {
            const float *at = now + i + lane - whole[lane];
            out[i + lane] = cubic(vec_splat(at[0]), vec_splat(at[-1]), vec_splat(at[-2]),
                                  vec_splat(at[-3]), x)[lane];
        }
    }
}

// Two trapezoidal integrators in a loop, solved for how far the first moves in half a step. Adding
// small moves to the states is what keeps low sections accurate.
typedef struct {
    Vec drive, leak, carry, band, low;
} Steps;

static Steps section_steps(const ToneSection *section) {
    const float g = section->warp, feedback = g * (g + section->damping);
    const float share = 1.0F / (1.0F + feedback);
    // The low-pass output is the second state before its step plus g times the band-pass output.
    return (Steps){vec_splat(g * share), vec_splat(feedback * share), vec_splat(2.0F * g),
                   vec_splat(section->band + g * section->low), vec_splat(section->low)};
}

// Several sections at once, with their states in registers, so that their recursions overlap.
SIMD_INLINE void run_sections(const Steps *steps, int count, bool with_low, float *state,
                              float *samples, size_t frames) {
    Vec first[RUN], second[RUN];
    UNROLLED for (int k = 0; k < count; k++) {
        first[k] = vec_load(state + 2 * k * LANES);
        second[k] = vec_load(state + (2 * k + 1) * LANES);
    }
    for (size_t i = 0; i < frames; i++) {
        Vec x = vec_load(samples + i * LANES);
        UNROLLED for (int k = 0; k < count; k++) {
            const Vec move = steps[k].drive * (x - second[k]) - steps[k].leak * first[k];
            const Vec band = first[k] + move;
            if (with_low)
                x += steps[k].low * second[k];
            x += steps[k].band * band;
            first[k] = band + move;
            second[k] += steps[k].carry * band;
        }
        vec_store(samples + i * LANES, x);
    }
    UNROLLED for (int k = 0; k < count; k++) {
        vec_store(state + 2 * k * LANES, first[k]);
        vec_store(state + (2 * k + 1) * LANES, second[k]);
    }
}

static void filter_lanes(const Tone *tone, const Steps *steps, float *state, float *samples,
                         size_t frames) {
    if (tone->gain != 1.0F)
        scale(samples, samples, tone->gain, frames * LANES);
    for (int k = 0; k < tone->count;) {
        int peaks = 0;
        while (peaks < RUN && k + peaks < tone->count && tone->sections[k + peaks].low == 0.0F)
            peaks++;
        if (peaks == RUN)
            run_sections(steps + k, RUN, false, state + 2 * k * LANES, samples, frames);
        else
            run_sections(steps + k, 1, true, state + 2 * k * LANES, samples, frames);
        k += peaks == RUN ? RUN : 1;
    }
}

static void filter(const Tone *tone, float *state, float *const *channels, int count,
                   size_t frames) {
    if (tone->count == 0) {
        for (int channel = 0; channel < count && tone->gain != 1.0F; channel++)
            scale(channels[channel], channels[channel], tone->gain, frames);
        return;
    }
    Steps steps[OCTAVE_BANDS];
    for (int k = 0; k < tone->count; k++)
        steps[k] = section_steps(&tone->sections[k]);
    _Alignas(64) float samples[FILTER_CHUNK * LANES];
    for (int first = 0; first < count; first += LANES)
        for (size_t start = 0; start < frames; start += FILTER_CHUNK) {
            const size_t chunk = min_size(FILTER_CHUNK, frames - start);
            lanes_gather(samples, block_const(channels + first), count - first, start, chunk);
            filter_lanes(tone, steps, state + first * 2 * OCTAVE_BANDS, samples, chunk);
            lanes_scatter(channels + first, count - first, start, samples, chunk);
        }
}

const BlockKernels *SIMD_NAME(block_kernels)(void) {
    static const BlockKernels kernels = {clean,     peak, scale,  add,   weigh, add_weighed,
                                         weigh_all, mix,  rotate, glide, filter};
    return &kernels;
}
