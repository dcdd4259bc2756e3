#include "render/convolution/products.h"

static void forward_pass(const TransformPass *pass, float *data, size_t begin, size_t end) {
    transform_pass(pass, data, begin, end, false);
}

static void inverse_pass(const TransformPass *pass, float *data, size_t begin, size_t end) {
    transform_pass(pass, data, begin, end, true);
}

static void transform_paths(const Transform *transform, const float *const *paths, int count,
                            size_t taps, float *scratch, float *spectrum) {
    const size_t bins = transform->bins;
    lanes_gather(scratch, paths, count, 0, taps);
    const float scale = 1.0F / (float)bins;
    for (size_t n = 0; n < bins; n++) {
        const Vec re = n < taps ? vec_load(scratch + n * LANES) : (Vec){0};
        const Vec im = n + bins < taps ? vec_load(scratch + (n + bins) * LANES) : (Vec){0};
        point_store(spectrum + n * POINT_FLOATS, (Point){re * scale, im * scale});
    }
    for (int i = 0; i < transform->pass_count; i++)
        forward_pass(&transform->passes[i], spectrum, 0, bins / (size_t)transform->passes[i].radix);
}

void SIMD_NAME(level_store_term)(Level *level, const Bundle *bundle, size_t term,
                                 const float *const *paths, size_t taps, float *scratch) {
    for (int i = 0; i < bundle->groups; i++)
        transform_paths(&level->transform, paths + i * LANES,
                        level->shape.outputs - (bundle->first_group + i) * LANES, taps, scratch,
                        level_sum(level, i));
    const size_t groups = (size_t)bundle->groups, tile_floats = TILE / groups * POINT_FLOATS;
    for (size_t tile = 0; tile < bundle_tiles(level, bundle); tile++) {
        Point points[TILE];
        for (size_t point = 0; point < TILE; point++)
            points[point] =
                point_load(level->sum + tile * tile_floats + tile_point(level, point, groups));
        store_tile(level, points, tile_filters(level, bundle, tile) + term * POINT_FLOATS);
    }
}

static float *ring_at(const Ring *ring, int group, size_t frame) {
    return ring->samples + ((size_t)group * ring->frames + frame) * LANES;
}

// For a frame less than one round past the end.
static size_t ring_wrap(const Ring *ring, size_t frame) {
    return frame < ring->frames ? frame : frame - ring->frames;
}

static float *newest_spectrum(const Level *level, int group) {
    return level->history + level->newest + (size_t)group * level->spectrum_floats;
}

// The first pass, straight from the ring. Stream k holds the real parts of a butterfly's point k,
// and stream radix + k the imaginary ones.
SIMD_INLINE void load_window(const Level *level, const Ring *ring, const Task *task, int radix) {
    const size_t stride = level->transform.passes[0].stride;
    Point twiddles[MAX_RADIX];
    load_twiddles(twiddles, &level->transform.passes[0], 0, radix);
    float *to = newest_spectrum(level, task->group) + (size_t)task->begin * POINT_FLOATS;
    for (size_t n = task->begin, run; n < task->end; n += run) {
        const float *from[2 * MAX_RADIX];
        run = task->end - n;
        UNROLLED for (int k = 0; k < radix; k++) {
            const size_t start = level->window_start + n + (size_t)k * stride;
            const size_t re = ring_wrap(ring, start);
            const size_t im = ring_wrap(ring, start + (size_t)radix * stride);
            from[k] = ring_at(ring, task->group, re);
            from[radix + k] = ring_at(ring, task->group, im);
            run = min_size(run, ring->frames - max_size(re, im));
        }
        for (size_t i = 0; i < run * LANES; i += LANES, to += POINT_FLOATS) {
            Point p[MAX_RADIX];
            UNROLLED for (int k = 0; k < radix; k++) {
                p[k] = (Point){vec_load_once(from[k] + i), vec_load_once(from[radix + k] + i)};
            }
            butterfly_forward(p, twiddles, radix);
            UNROLLED for (int k = 0; k < radix; k++) {
                point_store(to + (size_t)k * stride * POINT_FLOATS, p[k]);
            }
        }
    }
}

// The inverse's last pass, added to the ring. Only the window's last block is free of what wrapped
// round, and it lies among the imaginary parts.
SIMD_INLINE void store_block(const Level *level, const Ring *ring, const Task *task, int radix) {
    const size_t stride = level->transform.passes[0].stride;
    const size_t first =
        level->transform.bins - level_block_frames(&level->plan, level->shape.period);
    Point twiddles[MAX_RADIX];
    load_twiddles(twiddles, &level->transform.passes[0], 0, radix);
    const float *from = level_sum(level, task->sum) + (size_t)task->begin * POINT_FLOATS;
    for (size_t n = task->begin, run; n < task->end; n += run) {
        float *to[MAX_RADIX];
        run = task->end - n;
        UNROLLED for (int k = 0; k < radix; k++) {
            const size_t place = n + (size_t)k * stride;
            const size_t frame = ring_wrap(ring, level->output_start + place - first);
            to[k] = place < first ? NULL : ring_at(ring, task->group, frame);
            run = min_size(run, place < first ? first - place : ring->frames - frame);
        }
        for (size_t i = 0; i < run * LANES; i += LANES, from += POINT_FLOATS) {
            Point p[MAX_RADIX];
            UNROLLED for (int k = 0; k < radix; k++) {
                p[k] = point_load(from + (size_t)k * stride * POINT_FLOATS);
            }
            butterfly_inverse(p, twiddles, radix);
            UNROLLED for (int k = 0; k < radix; k++) {
                if (to[k])
                    vec_store(to[k] + i, vec_load(to[k] + i) + p[k].im);
            }
        }
    }
}

SIMD_INLINE void cross_ring(const Level *level, const Ring *ring, const Task *task, int radix) {
    if (task->kind == TASK_LOAD)
        load_window(level, ring, task, radix);
    else
        store_block(level, ring, task, radix);
}

static void outer_pass(const Level *level, const Ring *ring, const Task *task) {
    const int radix = level->transform.passes[0].radix;
    if (radix == 4)
        cross_ring(level, ring, task, 4);
    else if (radix == 2)
        cross_ring(level, ring, task, 2);
    else if (radix == 3)
        cross_ring(level, ring, task, 3);
    else
        cross_ring(level, ring, task, 5);
}

static void run_task(const Level *level, const Ring *input, const Ring *output, const Task *task) {
    const TransformPass *pass = &level->transform.passes[task->pass];
    switch (task->kind) {
    case TASK_LOAD:
        outer_pass(level, input, task);
        break;
    case TASK_FORWARD:
        forward_pass(pass, newest_spectrum(level, task->group), task->begin, task->end);
        break;
    case TASK_MULTIPLY:
        multiply(level, task);
        break;
    case TASK_INVERSE:
        inverse_pass(pass, level_sum(level, task->sum), task->begin, task->end);
        break;
    case TASK_STORE:
        outer_pass(level, output, task);
        break;
    }
}

// The window ends with this period, less what the wait spares, and the block that it gives is due
// in the job's last one.
static void start_job(Level *level, const Ring *input, const Ring *output) {
    const size_t period = level->shape.period;
    level->newest = (level->newest ? level->newest : level->history_floats) - level->job_floats;
    level->window_start =
        (input->now + period + input->frames - level->plan.size - level->plan.spare_frames) %
        input->frames;
    level->output_start = ring_wrap(output, output->now + (level->plan.job_periods - 1) * period);
}

static void advance(Level *level, const Ring *input, const Ring *output) {
    if (level->tick % level->plan.job_periods == 0)
        start_job(level, input, output);
    for (size_t i = level->period_tasks[level->tick]; i < level->period_tasks[level->tick + 1]; i++)
        run_task(level, input, output, &level->tasks[i]);
    if (++level->tick == level->plan.job_periods * (size_t)level->plan.turns)
        level->tick = 0;
}

void SIMD_NAME(levels_process)(Level *levels, int count, Ring *input, Ring *output,
                               const float *const *inputs, float *const *outputs) {
    const ConvolutionShape *shape = &levels[0].shape;
    for (int first = 0; first < shape->inputs; first += LANES)
        lanes_gather(ring_at(input, first / LANES, input->now), inputs + first,
                     shape->inputs - first, 0, shape->period);
    for (int i = 0; i < count; i++)
        advance(&levels[i], input, output);
    for (int first = 0; first < shape->outputs; first += LANES) {
        // Stores that miss the cache wait for one another, and these requests do not.
        for (int channel = first; channel < min_int(first + LANES, shape->outputs); channel++)
            for (size_t n = 0; n < shape->period; n += LINE_FLOATS)
                __builtin_prefetch(outputs[channel] + n, 1);
        float *due = ring_at(output, first / LANES, output->now);
        lanes_scatter(outputs + first, shape->outputs - first, 0, due, shape->period);
        memset(due, 0, shape->period * LANES * sizeof(float));
    }
    input->now = ring_wrap(input, input->now + shape->period);
    output->now = ring_wrap(output, output->now + shape->period);
}
