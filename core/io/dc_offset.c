#include "core/io/dc_offset.h"

#include "core/maths/median.h"
#include "core/units.h"

enum { BLOCKS = 15, MIN_BLOCK_FRAMES = 32 };

static size_t without_padding(const float *response, size_t frames) {
    while (frames > 0 && response[frames - 1] == 0.0F)
        frames--;
    return frames;
}

// Medians, so that neither the end of the decay nor a fade moves the result.
double dc_offset_of(const float *response, size_t frames) {
    frames = without_padding(response, frames);
    const size_t length = frames / 2 / BLOCKS;
    if (length < MIN_BLOCK_FRAMES)
        return 0.0;
    float means[BLOCKS];
    for (size_t block = 0; block < BLOCKS; block++) {
        const float *first = response + frames - (block + 1) * length;
        double sum = 0.0;
        for (size_t i = 0; i < length; i++)
            sum += first[i];
        means[block] = (float)(sum / (double)length);
    }
    const float offset = median_in_place(means, BLOCKS);
    for (size_t block = 0; block < BLOCKS; block++)
        means[block] = fabsf(means[block] - offset);
    return median_in_place(means, BLOCKS) < 0.15F * fabsf(offset) ? offset : 0.0;
}

void dc_offset_remove(float *response, size_t frames, double offset) {
    frames = without_padding(response, frames);
    size_t frame = 0;
    while (frame < frames && response[frame] == 0.0F)
        frame++;
    for (; frame < frames; frame++)
        response[frame] -= (float)offset;
}
