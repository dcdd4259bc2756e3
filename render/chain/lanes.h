// For *_simd.c files: moves samples between one array per channel and one vector per frame, whose
// lanes are the channels.
#pragma once

#include <stddef.h>

#include "core/simd.h"

#define FOUR_LANES(f, bit, n) f(bit, n), f(bit, (n) + 1), f(bit, (n) + 2), f(bit, (n) + 3)
#if LANES == 4
#define EACH_LANE(f, bit) FOUR_LANES(f, bit, 0)
#elif LANES == 8
#define EACH_LANE(f, bit) FOUR_LANES(f, bit, 0), FOUR_LANES(f, bit, 4)
#else
#define EACH_LANE(f, bit)                                                                          \
    FOUR_LANES(f, bit, 0), FOUR_LANES(f, bit, 4), FOUR_LANES(f, bit, 8), FOUR_LANES(f, bit, 12)
#endif

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (VecMask){__VA_ARGS__})
#endif

#define UNROLLED _Pragma("GCC unroll 16")

// Exchanges one bit of the row's number with the same bit of the lane's.
#define LOW_ROW(bit, lane) ((lane) + ((lane) / (bit) % 2) * (LANES - (bit)))
#define HIGH_ROW(bit, lane) (LOW_ROW(bit, lane) + (bit))
#define EXCHANGE_BIT(rows, bit)                                                                    \
    UNROLLED for (int row = 0; row < LANES; row++) if (!(row & (bit))) {                           \
        const Vec low = (rows)[row], high = (rows)[row | (bit)];                                   \
        (rows)[row] = SHUFFLE(low, high, EACH_LANE(LOW_ROW, bit));                                 \
        (rows)[row | (bit)] = SHUFFLE(low, high, EACH_LANE(HIGH_ROW, bit));                        \
    }

SIMD_INLINE void lanes_transpose(Vec rows[LANES]) {
    EXCHANGE_BIT(rows, 1)
    EXCHANGE_BIT(rows, 2)
#if LANES >= 8
    EXCHANGE_BIT(rows, 4)
#endif
#if LANES >= 16
    EXCHANGE_BIT(rows, 8)
#endif
}

// Reads `frames` from `start` on. Lanes past `count` become zero.
static inline void lanes_gather(float *to, const float *const *channels, int count, size_t start,
                                size_t frames) {
    size_t i = 0;
    for (; i + LANES <= frames; i += LANES) {
        Vec rows[LANES];
        UNROLLED for (int lane = 0; lane < LANES; lane++) {
            rows[lane] = lane < count ? vec_load(channels[lane] + start + i) : (Vec){0};
        }
        lanes_transpose(rows);
        UNROLLED for (int row = 0; row < LANES; row++) {
            vec_store(to + (i + row) * LANES, rows[row]);
        }
    }
    for (; i < frames; i++)
        for (int lane = 0; lane < LANES; lane++)
            to[i * LANES + lane] = lane < count ? channels[lane][start + i] : 0.0F;
}

static inline void lanes_scatter(float *const *channels, int count, size_t start, const float *from,
                                 size_t frames) {
    size_t i = 0;
    for (; i + LANES <= frames; i += LANES) {
        Vec rows[LANES];
        UNROLLED for (int row = 0; row < LANES; row++) {
            rows[row] = vec_load(from + (i + row) * LANES);
        }
        lanes_transpose(rows);
        UNROLLED for (int lane = 0; lane < LANES; lane++) {
            if (lane < count)
                vec_store(channels[lane] + start + i, rows[lane]);
        }
    }
    for (; i < frames; i++)
        for (int lane = 0; lane < LANES && lane < count; lane++)
            channels[lane][start + i] = from[i * LANES + lane];
}
