// Vector arithmetic on one period of samples, for the audio thread. Nothing needs alignment, and an
// output may be the same array as an input.
#pragma once

#include "core/cpu.h"
#include "render/chain/tone.h"
#include "render/motion/rotors.h"

// Louder samples are clipped, so that no sum inside the chain overflows.
#define BLOCK_LARGEST_SAMPLE 1e12F

typedef struct {
    // Copies, with zero for each sample that is not finite. Returns how many those were.
    size_t (*clean)(float *const *out, const float *const *in, int channels, size_t frames);
    // Not finite if any sample is not.
    float (*peak)(const float *in, size_t frames);
    void (*scale)(float *out, const float *in, float gain, size_t frames);
    void (*add)(float *out, const float *in, size_t frames);
    // out = in * weights, and out += gain * in * weights.
    void (*weigh)(float *out, const float *in, const float *weights, size_t frames);
    void (*add_weighed)(float *out, const float *in, const float *weights, float gain,
                        size_t frames);
    // Weighs in place, and returns the peak of all channels.
    float (*weigh_all)(float *const *channels, int count, const float *weights, size_t frames);
    // out = a_gain * a + b_gain * b
    void (*mix)(float *out, const float *a, float a_gain, const float *b, float b_gain,
                size_t frames);
    // (a, b) = (cosine a + sine b, cosine b - sine a)
    void (*rotate)(float *a, float *b, const Turn *turn, size_t frames);
    // Reads behind `now` by a delay that glides `from` one number of frames `to` another, and up
    // to three frames more. `out` is another array.
    void (*glide)(float *out, const float *now, float from, float to, size_t frames);
    // In place. `state` holds tone_state_floats(count), and starts as zeros.
    void (*filter)(const Tone *tone, float *state, float *const *channels, int count,
                   size_t frames);
} BlockKernels;

SIMD_DECLARE(const BlockKernels *, block_kernels, (void));

static inline const BlockKernels *block_kernels(void) {
    return SIMD_SELECT(block_kernels, cpu_vector_path())();
}

static inline size_t tone_state_floats(int channels) {
    return (size_t)(channels + 15) / 16 * 16 * 2 * OCTAVE_BANDS;
}

// Not for the audio thread. Zeroed channels and the table that points at them, in one block for
// mem_free. Null when memory is short.
float **block_channels_new(int channels, size_t frames);
void block_silence(float *const *channels, int count, size_t frames);

// Channels to be written, seen as channels to be read.
static inline const float *const *block_const(float *const *channels) {
    return (const float *const *)channels;
}
