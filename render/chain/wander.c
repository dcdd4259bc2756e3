#include "render/chain/wander.h"

#include <string.h>

#include "core/units.h"
#include "render/chain/block.h"

#define DEPTH_S 0.001
#define SWINGS_PER_HZ 0.32 // a second, which shifts by up to 0.2 %

struct Wander {
    const BlockKernels *kernels;
    int channels;
    float depth_frames;
    size_t kept;  // frames of the past
    float **rows; // those, and then a block
    Rotors rotors;
};

Status wander_new(int channels, int rate_hz, Wander **out, Error *err) {
    AUTO(Wander) wander = NEW(Wander, 1);
    if (!wander)
        return FAIL_MEMORY(err);
    wander->kernels = block_kernels();
    wander->channels = channels;
    wander->depth_frames = (float)(DEPTH_S * rate_hz);
    wander->kept = (size_t)(2.0F * wander->depth_frames) + 4;
    wander->rows = block_channels_new(channels, wander->kept + ROTOR_FRAMES);
    if (!wander->rows)
        return FAIL_MEMORY(err);
    rotors_init(&wander->rotors, channels, rate_hz);
    *out = STEAL(wander);
    return STATUS_OK;
}

void wander_free(Wander *wander) {
    if (wander)
        mem_free(wander->rows);
    mem_free(wander);
}

void wander_set(Wander *wander, double variation_hz) {
    rotors_set(&wander->rotors, SWINGS_PER_HZ * variation_hz);
}

void wander_process(Wander *wander, float *const *channels, size_t frames) {
    for (size_t start = 0; start < frames; start += ROTOR_FRAMES) {
        const size_t count = min_size(ROTOR_FRAMES, frames - start);
        rotors_advance(&wander->rotors, count);
        for (int c = 0; c < wander->channels; c++) {
            const float *sine = wander->rotors.block[c].sine;
            float *row = wander->rows[c];
            memcpy(row + wander->kept, channels[c] + start, count * sizeof(float));
            wander->kernels->glide(channels[c] + start, row + wander->kept,
                                   wander->depth_frames * (1.0F + sine[0]),
                                   wander->depth_frames * (1.0F + sine[1]), count);
            memmove(row, row + count, wander->kept * sizeof(float));
        }
    }
}

void wander_clear(Wander *wander) { block_silence(wander->rows, wander->channels, wander->kept); }
