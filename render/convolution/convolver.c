#include "render/convolution/convolver.h"

#include <string.h>

#include "core/random.h"
#include "core/units.h"
#include "render/chain/block.h"
#include "render/convolution/level.h"

enum { CLEARED_FLOATS_PER_CALL = 1 << 16 };

struct Convolver {
    VectorPath path;
    Ring input, output;
    size_t input_floats, output_floats;
    size_t cleared_floats;
    int level_count;
    Level levels[MAX_LEVELS];
};

static Status make_rings(Convolver *convolver, const ConvolutionShape *shape, Error *err) {
    const size_t period = shape->period;
    for (int i = 0; i < convolver->level_count; i++) {
        const LevelPlan *plan = &convolver->levels[i].plan;
        const size_t working = (plan->job_periods - 1) * period;
        const size_t window = (plan->size + plan->spare_frames + period - 1) / period * period;
        convolver->input.frames = max_size(convolver->input.frames, working + window);
        convolver->output.frames =
            max_size(convolver->output.frames, working + level_block_frames(plan, period));
    }
    const int lanes = shape->lanes;
    convolver->input_floats =
        convolver->input.frames * (size_t)(channel_groups(shape->inputs, lanes) * lanes);
    convolver->output_floats =
        convolver->output.frames * (size_t)(channel_groups(shape->outputs, lanes) * lanes);
    convolver->input.samples = NEW(float, convolver->input_floats);
    convolver->output.samples = NEW(float, convolver->output_floats);
    return convolver->input.samples && convolver->output.samples ? STATUS_OK : FAIL_MEMORY(err);
}

static Status build(const ConvolutionShape *shape, VectorPath path, const FilterSource *source,
                    Convolver **out, Error *err) {
    AUTO(Convolver) convolver = NEW(Convolver, 1);
    if (!convolver)
        return FAIL_MEMORY(err);
    convolver->path = path;
    const ConvolutionPlan plan = convolution_plan(shape);
    for (int i = 0; i < plan.level_count; i++) {
        convolver->level_count++;
        TRY(level_init(&convolver->levels[i], shape, &plan.levels[i], source, path, err));
    }
    TRY(make_rings(convolver, shape, err));
    *out = STEAL(convolver);
    return STATUS_OK;
}

Status convolver_new(const Matrix *matrix, ConvolveDirection direction, int period_frames,
                     Convolver **out, Error *err) {
    return convolver_new_waiting(matrix, direction, period_frames, 0, out, err);
}

Status convolver_new_waiting(const Matrix *matrix, ConvolveDirection direction, int period_frames,
                             size_t wait_frames, Convolver **out, Error *err) {
    if (period_frames < 1 || period_frames > MAX_PERIOD_FRAMES)
        return FAIL(err, STATUS_LIMIT, "a period of %d frames; the convolver takes 1 to %d",
                    period_frames, MAX_PERIOD_FRAMES);
    const size_t samples = matrix_samples(matrix);
    if (!(block_kernels()->peak(matrix->samples, samples) <= BLOCK_LARGEST_SAMPLE))
        return FAIL(err, STATUS_INVALID,
                    "a response holds a sample that is not finite, or above %g",
                    BLOCK_LARGEST_SAMPLE);
    size_t live_taps = 0;
    for (size_t i = 0; i < samples; i++)
        live_taps += matrix->samples[i] != 0.0F;

    const bool room = direction == CONVOLVE_ROOM;
    const int counts[] = {matrix->microphones, matrix->loudspeakers};
    const size_t steps[] = {matrix->frames, matrix->frames * (size_t)matrix->microphones};
    const VectorPath path = cpu_vector_path();
    const ConvolutionShape shape = convolution_shape(counts[room], counts[!room], matrix->frames,
                                                     live_taps, period_frames, wait_frames, path);
    return build(&shape, path, &(FilterSource){matrix->samples, steps[room], steps[!room]}, out,
                 err);
}

Status convolver_new_trial(const ConvolutionShape *shape, Convolver **out, Error *err) {
    AUTO_FREE float *noise = NEW(float, shape->taps);
    if (!noise)
        return FAIL_MEMORY(err);
    Random random = {1};
    for (size_t tap = 0; tap < shape->taps; tap++)
        noise[tap] = (float)random_uniform(&random, -1e-3, 1e-3);
    return build(shape, cpu_vector_path(), &(FilterSource){.samples = noise}, out, err);
}

void convolver_free(Convolver *convolver) {
    if (!convolver)
        return;
    for (int i = 0; i < convolver->level_count; i++)
        level_release(&convolver->levels[i]);
    mem_free(convolver->input.samples);
    mem_free(convolver->output.samples);
    mem_free(convolver);
}

void convolver_process(Convolver *convolver, const float *const *inputs, float *const *outputs) {
    cpu_flush_denormals();
    SIMD_SELECT(levels_process, convolver->path)
    (convolver->levels, convolver->level_count, &convolver->input, &convolver->output, inputs,
     outputs);
}

// Taking all the arrays as one, clears this call's part of the next. Returns where that one ends.
static size_t clear_part(const Convolver *convolver, float *array, size_t floats, size_t start) {
    const size_t from = max_size(convolver->cleared_floats, start);
    const size_t to = min_size(convolver->cleared_floats + CLEARED_FLOATS_PER_CALL, start + floats);
    if (from < to)
        memset(array + (from - start), 0, (to - from) * sizeof(float));
    return start + floats;
}

bool convolver_clear_some(Convolver *convolver) {
    size_t end = clear_part(convolver, convolver->input.samples, convolver->input_floats, 0);
    end = clear_part(convolver, convolver->output.samples, convolver->output_floats, end);
    for (int i = 0; i < convolver->level_count; i++) {
        const Level *level = &convolver->levels[i];
        end = clear_part(convolver, level->history, level_state_floats(level), end);
    }
    convolver->cleared_floats += CLEARED_FLOATS_PER_CALL;
    if (convolver->cleared_floats < end)
        return false;
    convolver->cleared_floats = 0;
    return true;
}
