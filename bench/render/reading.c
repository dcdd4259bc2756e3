#include "bench/render/contenders.h"

#include "render/convolution/plan.h"

enum { STREAMS = 4, LINE_WORDS = 8 };

typedef struct {
    uint64_t *words;
    size_t periods, period;  // of its cycle
    size_t words_per_period; // in each stream
} Spectra;

typedef struct {
    int count;
    Spectra levels[MAX_LEVELS];
    volatile uint64_t sink;
} Reader;

static void process(void *context, const float *const *inputs, float *const *outputs) {
    (void)inputs, (void)outputs;
    Reader *reader = context;
    uint64_t sum = 0;
    for (Spectra *level = reader->levels; level < reader->levels + reader->count; level++) {
        const size_t words = level->words_per_period, stream = words * level->periods;
        const uint64_t *at = level->words + level->period * words;
        for (size_t i = 0; i < words; i += LINE_WORDS)
            sum += at[i] + at[i + stream] + at[i + 2 * stream] + at[i + 3 * stream];
        level->period = (level->period + 1) % level->periods;
    }
    reader->sink = sum;
}

static void release(void *context) {
    Reader *reader = context;
    for (int i = 0; i < reader->count; i++)
        mem_free(reader->levels[i].words);
    mem_free(reader);
}

Contender reading_player(const Matrix *filters, double *bytes_per_period) {
    const ConvolutionShape shape =
        convolution_shape(filters->microphones, filters->loudspeakers, filters->frames,
                          matrix_samples(filters), period_frames, 0, cpu_vector_path());
    const ConvolutionPlan plan = convolution_plan(&shape);
    Reader *reader = must_have(NEW(Reader, 1));
    reader->count = plan.level_count;
    *bytes_per_period = 0.0;
    for (int i = 0; i < plan.level_count; i++) {
        Spectra *level = &reader->levels[i];
        level->periods = level_block_frames(&plan.levels[i], 1);
        const size_t bytes = level_filter_bytes(&shape, &plan.levels[i]) / level->periods;
        // An odd number of lines keeps the streams out of each other's cache sets.
        level->words_per_period = (bytes / STREAMS / 64 | 1) * LINE_WORDS;
        level->words = must_have(NEW(uint64_t, level->words_per_period * level->periods * STREAMS));
        *bytes_per_period += (double)bytes;
    }
    return (Contender){.process = process, .release = release, .context = reader, .outputs = 1};
}
