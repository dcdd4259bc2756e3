#include "render/reverb/fdn/ring.h"

#include <string.h>

#include "core/memory.h"
#include "core/units.h"

typedef float Four __attribute__((vector_size(16), aligned(4), may_alias));

bool delay_ring_init(DelayRing *ring, size_t length) {
    *ring = (DelayRing){.samples = length ? NEW(float, length) : NULL, .length = length};
    return ring->samples || length == 0;
}

void delay_ring_release(DelayRing *ring) { mem_free(ring->samples); }

void delay_ring_clear(DelayRing *ring) {
    ring->position = 0;
    ring->full = false;
}

static void advance(DelayRing *ring, size_t frames) {
    ring->position += frames;
    if (ring->position == ring->length) {
        ring->position = 0;
        ring->full = true;
    }
}

void delay_ring_read(const DelayRing *ring, size_t delay, Row *out, size_t frames) {
    size_t older = 0; // frames from before the last wrap
    if (delay > ring->position) {
        const size_t behind = delay - ring->position;
        older = min_size(frames, behind);
        if (ring->full)
            memcpy(out->at, ring->samples + ring->length - behind, older * sizeof(float));
        else
            memset(out->at, 0, older * sizeof(float));
    }
    if (older < frames)
        memcpy(out->at + older, ring->samples + (ring->position + older - delay),
               (frames - older) * sizeof(float));
}

void delay_ring_write(DelayRing *ring, const Row *in, size_t frames) {
    for (size_t done = 0; done < frames;) {
        const size_t run = min_size(frames - done, ring->length - ring->position);
        memcpy(ring->samples + ring->position, in->at + done, run * sizeof(float));
        advance(ring, run);
        done += run;
    }
}

void delay_ring_prefetch(const DelayRing *ring) {
    const size_t end = min_size(ring->position + ROW_FRAMES + 1, ring->length);
    for (size_t at = ring->position; at < end; at += 64 / sizeof(float))
        __builtin_prefetch(ring->samples + at, 1);
}

void delay_ring_delay(DelayRing *ring, Row *row, size_t frames) {
    for (size_t done = 0; done < frames && ring->length > 0;) {
        const size_t run = min_size(frames - done, ring->length - ring->position);
        Row oldest;
        delay_ring_read(ring, ring->length, &oldest, run);
        memcpy(ring->samples + ring->position, row->at + done, run * sizeof(float));
        memcpy(row->at + done, oldest.at, run * sizeof(float));
        advance(ring, run);
        done += run;
    }
}

void delay_ring_allpass(DelayRing *ring, float gain, Row *row, size_t frames) {
    for (size_t done = 0; done < frames;) {
        const size_t run = min_size(frames - done, ring->length - ring->position);
        float *stored = ring->samples + ring->position;
        if (!ring->full)
            memset(stored, 0, run * sizeof(float));
        size_t n = 0;
        for (; n + sizeof(Four) / sizeof(float) <= run; n += sizeof(Four) / sizeof(float)) {
            const Four oldest = *(Four *)(stored + n);
            const Four inner = *(Four *)(row->at + done + n) - gain * oldest;
            *(Four *)(row->at + done + n) = gain * inner + oldest;
            *(Four *)(stored + n) = inner;
        }
        for (; n < run; n++) {
            const float inner = row->at[done + n] - gain * stored[n];
            row->at[done + n] = gain * inner + stored[n];
            stored[n] = inner;
        }
        advance(ring, run);
        done += run;
    }
}
