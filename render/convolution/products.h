// For *_simd.c files: a level's filter spectra, as they are stored and as they are multiplied.
#pragma once

#include "render/convolution/butterflies.h"
#include "render/convolution/level.h"
#include "render/convolution/packing.h"

enum { LINE_FLOATS = 16, PREFETCH_FLOATS = 256 };

static inline float *tile_filters(const Level *level, const Bundle *bundle, size_t tile) {
    return level->filters + (bundle->first_tile + tile * bundle->terms) * POINT_FLOATS;
}

// Where a tile's point lies in the sums, from the tile's first bin in the bundle's first sum.
SIMD_INLINE size_t tile_point(const Level *level, size_t point, size_t groups) {
    return point / groups * POINT_FLOATS + point % groups * level->spectrum_floats;
}

// Packed, each stream holds one vector for the first two points of a tile and one for the last two.
static inline void store_tile(const Level *level, const Point points[TILE], float *to) {
    if (!level->plan.packed) {
        for (size_t point = 0; point < TILE; point++)
            point_store(to + point * level->stream_floats, points[point]);
        return;
    }
    for (size_t half = 0; half < 2; half++) {
        const Point *pair = points + 2 * half;
        Vec packed[3];
        pack_four((Vec[]){pair[0].re, pair[0].im, pair[1].re, pair[1].im}, packed);
        for (size_t stream = 0; stream < 3; stream++)
            vec_store(to + stream * level->stream_floats + half * LANES, packed[stream]);
    }
}

SIMD_INLINE void accumulate(Point *sum, const float *input, Point filter) {
    const Vec input_re = vec_splat(input[0]), input_im = vec_splat(input[LANES]);
    sum->re += input_re * filter.re;
    sum->im += input_re * filter.im;
    sum->re -= input_im * filter.im;
    sum->im += input_im * filter.re;
}

SIMD_INLINE void accumulate_tile(Point *sums, const float *input, const float *filters,
                                 size_t stream, size_t groups, bool packed) {
    UNROLLED for (size_t point = 0; point < TILE; point += 2) {
        Point pair[2];
        if (packed) {
            const float *at = filters + point / 2 * LANES;
            const Vec a = vec_load_once(at), b = vec_load_once(at + stream);
            const Vec c = vec_load_once(at + 2 * stream);
            pair[0] = (Point){a, b};
            pair[1] = (Point){c, unpack_fourth(a, b, c)};
        } else {
            pair[0] = point_load(filters + point * stream);
            pair[1] = point_load(filters + (point + 1) * stream);
        }
        accumulate(&sums[point], input + point / groups * POINT_FLOATS, pair[0]);
        accumulate(&sums[point + 1], input + (point + 1) / groups * POINT_FLOATS, pair[1]);
    }
}

SIMD_INLINE void prefetch_lines(const float *from, size_t floats) {
    UNROLLED for (size_t line = 0; line < floats; line += LINE_FLOATS) {
        __builtin_prefetch(from + line);
    }
}

// Nearly all of a large convolver's time is spent here. Packed filters are too large for the
// caches, and so are their inputs.
SIMD_INLINE void multiply_tiles(const Level *level, const Task *task, size_t groups, bool packed) {
    const Bundle *bundle = &level->bundles[task->group];
    const Run *const runs = level->present_runs, *const end = runs + bundle->runs;
    const size_t stream = level->stream_floats, tile_floats = TILE / groups * POINT_FLOATS;
    const float *filters = tile_filters(level, bundle, task->begin);
    const float *history = level->history + task->begin * tile_floats;
    float *sum = level_sum(level, task->sum) + task->begin * tile_floats;
    for (size_t tiles = task->end - task->begin; tiles > 0; tiles--) {
        Point sums[TILE] = {0};
        for (const Run *run = runs; run < end; run++) {
            const float *input = history + run->place, *const last = input + run->terms;
            if (packed)
                prefetch_lines(input + 2 * tile_floats, tile_floats);
            do {
                UNROLLED for (size_t i = 0; i < 3; i++) {
                    if (packed)
                        prefetch_lines(filters + i * stream + PREFETCH_FLOATS, POINT_FLOATS);
                }
                accumulate_tile(sums, input, filters, stream, groups, packed);
                filters += POINT_FLOATS;
            } while (++input < last);
        }
        UNROLLED for (size_t point = 0; point < TILE; point++) {
            point_store(sum + tile_point(level, point, groups), sums[point]);
        }
        history += tile_floats;
        sum += tile_floats;
    }
}

SIMD_INLINE void multiply_bundle(const Level *level, const Task *task, bool packed) {
    const int groups = level->bundles[task->group].groups;
    if (groups == 4)
        multiply_tiles(level, task, 4, packed);
    else if (groups == 2)
        multiply_tiles(level, task, 2, packed);
    else
        multiply_tiles(level, task, 1, packed);
}

static __attribute__((noinline)) void multiply(const Level *level, const Task *task) {
    const Bundle *bundle = &level->bundles[task->group];
    for (size_t i = 0; i < bundle->runs; i++) {
        const Run run = level->runs[bundle->first_run + i];
        const size_t at = level->newest + run.place;
        level->present_runs[i] =
            (Run){at < level->history_floats ? at : at - level->history_floats, run.terms};
    }
    if (level->plan.packed)
        multiply_bundle(level, task, true);
    else
        multiply_bundle(level, task, false);
}
