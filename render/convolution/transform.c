#include "render/convolution/transform.h"

#include <stdint.h>

#include "core/memory.h"
#include "core/units.h"

size_t transform_size(size_t frames) {
    size_t best = SIZE_MAX;
    static const size_t odd_parts[] = {1, 3, 5, 9, 15};
    for (size_t i = 0; i < COUNT_OF(odd_parts); i++) {
        size_t size = odd_parts[i] * TRANSFORM_STEP;
        while (size < frames)
            size *= 2;
        best = min_size(best, size);
    }
    return best;
}

// Radix 4 comes last, where blocks are short and their twiddles cost most.
int transform_radix(size_t length) {
    if (length % 5 == 0)
        return 5;
    if (length % 3 == 0)
        return 3;
    return __builtin_ctzll(length) % 2 ? 2 : 4;
}

// Turns the angles of the blocks' moduli into those of their factors, in place from the top.
static void split_blocks(double *angles, size_t blocks, int radix, float *twiddles) {
    for (size_t block = blocks; block-- > 0;) {
        const double angle = angles[block] / radix;
        float *twiddle = twiddles + block * 2 * (size_t)(radix - 1);
        for (int k = 1; k < radix; k++) {
            *twiddle++ = (float)cos(k * angle);
            *twiddle++ = (float)sin(k * angle);
        }
        for (int k = 0; k < radix; k++)
            angles[block * (size_t)radix + (size_t)k] = angle + 2.0 * M_PI * k / radix;
    }
}

Status transform_init(Transform *transform, size_t size, Error *err) {
    *transform = (Transform){.bins = size / 2, .twiddles = NEW(float, size)};
    AUTO_FREE double *angles = NEW(double, transform->bins);
    if (!transform->twiddles || !angles)
        return FAIL_MEMORY(err);
    angles[0] = M_PI / 2.0;
    float *twiddles = transform->twiddles;
    for (size_t length = transform->bins, blocks = 1; length > 1;) {
        const int radix = transform_radix(length);
        length /= (size_t)radix;
        transform->passes[transform->pass_count++] = (TransformPass){radix, length, twiddles};
        split_blocks(angles, blocks, radix, twiddles);
        twiddles += blocks * 2 * (size_t)(radix - 1);
        blocks *= (size_t)radix;
    }
    return STATUS_OK;
}

void transform_release(Transform *transform) { mem_free(STEAL(transform->twiddles)); }
