#include "render/reverb/fdn/cascade.h"

#include "render/reverb/design/attenuation.h"
#include "render/reverb/design/fdn_design.h"
#include "render/reverb/fdn/filter_bank.h"
#include "render/reverb/fdn/ring.h"
#include "render/reverb/fdn/sway.h"

// Lines are mixed in groups, which each section draws anew, so the cost per channel is constant.
enum { GROUP_LINES = 8 };

typedef struct {
    DelayRing delay;
    int channel;
    float cosine[TUNING_SLOTS], sine[TUNING_SLOTS];
} Line;

typedef struct {
    int first, lines;
    Sway sway;
    double sway_angle;
    float matrix[GROUP_LINES * GROUP_LINES];
} Group;

struct Cascade {
    CascadeShape shape;
    RowKernels kernels;
    int channels;
    int rate_hz;
    int groups; // in each section
    size_t block_frames;
    int open[TUNING_SLOTS]; // sections
    int running;            // the sections whose lines hold sound
    Line *lines;            // [section][line]
    Group *group;           // [section][group]
    Row *rows;              // per line
    FilterBank *absorption;
};

CascadeShape cascade_shape(int channels) {
    if (channels <= GROUP_LINES)
        return (CascadeShape){.shortest_s = 0.003, .growth = 1.25, .sections = 20};
    if (channels <= 3 * GROUP_LINES)
        return (CascadeShape){.shortest_s = 0.006, .growth = 1.36, .sections = 14};
    return (CascadeShape){.shortest_s = 0.01, .growth = 1.5, .sections = 10};
}

// Hadamard's matrix where there is one, and otherwise the DCT-IV, with random signs.
static void dense_orthogonal(int n, Random *random, float *matrix) {
    for (int j = 0; j < n; j++) {
        const double scale = (random_below(random, 2) ? -1.0 : 1.0) / sqrt(n);
        for (int i = 0; i < n; i++) {
            const double entry = (n & (n - 1)) == 0
                                     ? 1 - 2 * __builtin_parity((unsigned)(i & j))
                                     : M_SQRT2 * cos(M_PI / n * (i + 0.5) * (j + 0.5));
            matrix[i * n + j] = (float)(scale * entry);
        }
    }
}

static bool make_group(Cascade *cascade, double delay_s, Random *random, Group *group) {
    dense_orthogonal(group->lines, random, group->matrix);
    group->sway = sway_new(random, cascade->rate_hz);
    group->sway_angle = sway_angle(delay_s);
    int taken[GROUP_LINES] = {0};
    for (int i = 0; i < group->lines; i++) {
        const double place = (i + random_uniform(random, 0.2, 0.8)) / group->lines - 0.5;
        const double frames =
            delay_s * cascade->rate_hz * (1.0 + (group->lines > 1 ? 0.5 : 0.1) * place);
        taken[i] = fdn_nearest_prime(frames, taken, i);
        cascade->block_frames = min_size(cascade->block_frames, (size_t)taken[i]);
        if (!delay_ring_init(&cascade->lines[group->first + i].delay, (size_t)taken[i]))
            return false;
    }
    return true;
}

static bool make_section(Cascade *cascade, int section, Random *random) {
    const int channels = cascade->channels;
    Line *lines = cascade->lines + section * channels;
    for (int i = 0; i < channels; i++) {
        const int other = random_below(random, i + 1);
        lines[i].channel = lines[other].channel;
        lines[other].channel = i;
    }
    for (int g = 0; g < cascade->groups; g++) {
        Group *group = &cascade->group[section * cascade->groups + g];
        const int first = g * channels / cascade->groups;
        group->first = section * channels + first;
        group->lines = (g + 1) * channels / cascade->groups - first;
        if (!make_group(cascade, cascade_section_s(&cascade->shape, section), random, group))
            return false;
    }
    return true;
}

Status cascade_new(CascadeShape shape, int channels, int rate_hz, Cascade **out, Error *err) {
    AUTO(Cascade) cascade = NEW(Cascade, 1);
    if (!cascade)
        return FAIL_MEMORY(err);
    cascade->shape = shape;
    cascade->kernels = row_kernels(cpu_vector_path());
    cascade->channels = channels;
    cascade->rate_hz = rate_hz;
    cascade->groups = (channels + GROUP_LINES - 1) / GROUP_LINES;
    cascade->block_frames = ROW_FRAMES;
    cascade->lines = NEW(Line, shape.sections * channels);
    cascade->group = NEW(Group, shape.sections * cascade->groups);
    cascade->rows = NEW(Row, shape.sections * channels);
    cascade->absorption = filter_bank_new(shape.sections * channels, cascade->kernels);
    if (!cascade->lines || !cascade->group || !cascade->rows || !cascade->absorption)
        return FAIL_MEMORY(err);
    Random random = {1};
    for (int section = 0; section < shape.sections; section++)
        if (!make_section(cascade, section, &random))
            return FAIL_MEMORY(err);
    *out = STEAL(cascade);
    return STATUS_OK;
}

void cascade_free(Cascade *cascade) {
    if (!cascade)
        return;
    for (int i = 0; cascade->lines && i < cascade->shape.sections * cascade->channels; i++)
        delay_ring_release(&cascade->lines[i].delay);
    mem_free(cascade->lines);
    mem_free(cascade->group);
    mem_free(cascade->rows);
    filter_bank_free(cascade->absorption);
    mem_free(cascade);
}

size_t cascade_block_frames(const Cascade *cascade) { return cascade->block_frames; }

static double line_s(const Cascade *cascade, int line) {
    return (double)cascade->lines[line].delay.length / cascade->rate_hz;
}

static void tune_absorption(Cascade *cascade, int slot, const CascadeDecay *decay) {
    const int lines = decay->sections * cascade->channels;
    AttenuationRequest request = {.rate_hz = cascade->rate_hz, .shortest_s = INFINITY};
    for (int band = 0; band < THIRD_BANDS; band++) {
        request.loss_db_per_s[band] = decay->absorption_db_per_s[band];
        request.other_db_per_s[band] = 0.5 * decay->leak_db_per_s; // about the fall of the whole
    }
    for (int i = 0; i < lines; i++) {
        request.shortest_s = fmin(request.shortest_s, line_s(cascade, i));
        request.longest_s = fmax(request.longest_s, line_s(cascade, i));
    }
    Attenuation attenuation;
    attenuation_design(&request, &attenuation);
    filter_bank_start(cascade->absorption, slot);
    for (int i = 0; i < lines; i++) {
        TwoStage filter;
        attenuation_filter(&attenuation, line_s(cascade, i), &filter);
        filter_bank_set(cascade->absorption, slot, i, &filter);
    }
}

void cascade_tune(Cascade *cascade, int slot, const double t60_s[THIRD_BANDS]) {
    CascadeDecay decay;
    cascade_decay(&cascade->shape, t60_s, &decay);
    cascade->open[slot] = decay.sections;
    for (int i = 0; i < cascade->shape.sections * cascade->channels; i++) {
        const bool open = i < decay.sections * cascade->channels;
        const double cosine = open ? db_to_gain(-decay.leak_db_per_s * line_s(cascade, i)) : 1.0;
        cascade->lines[i].cosine[slot] = (float)cosine;
        cascade->lines[i].sine[slot] = (float)sqrt(1.0 - cosine * cosine);
    }
    tune_absorption(cascade, slot, &decay);
}

static void run_group(Cascade *cascade, Group *group, Blend blend, double sway, Row *channels,
                      size_t frames) {
    Row mixed[GROUP_LINES];
    Row *rows = cascade->rows + group->first;
    sway_process(&group->sway, &cascade->kernels, sway * group->sway_angle, rows, group->lines,
                 frames);
    cascade->kernels.mix(mixed, group->lines, group->matrix, rows, group->lines, frames);
    for (int i = 0; i < group->lines; i++) {
        Line *line = &cascade->lines[group->first + i];
        cascade->kernels.rotate(
            &channels[line->channel], &mixed[i],
            ramp_between(line->cosine[blend.from], line->cosine[blend.to], blend.share),
            ramp_between(line->sine[blend.from], line->sine[blend.to], blend.share), frames);
        delay_ring_write(&line->delay, &mixed[i], frames);
    }
}

void cascade_process(Cascade *cascade, Blend blend, double sway, Row *rows, size_t frames) {
    const int sections = max_int(cascade->open[blend.from], cascade->open[blend.to]);
    const int lines = sections * cascade->channels;
    for (int i = cascade->running * cascade->channels; i < lines; i++)
        delay_ring_clear(&cascade->lines[i].delay);
    cascade->running = sections;

    int filtered = 0; // lines are fetched just ahead of their use, while the cache holds them
    for (int g = 0; g < sections * cascade->groups; g++) {
        Group *group = &cascade->group[g];
        if (filtered < group->first + group->lines) {
            const int count = min_int(16, lines - filtered);
            for (int i = filtered; i < filtered + count; i++)
                delay_ring_read(&cascade->lines[i].delay, cascade->lines[i].delay.length,
                                &cascade->rows[i], frames);
            filter_bank_process(cascade->absorption, blend, filtered, cascade->rows + filtered,
                                count, frames);
            filtered += count;
            for (int i = filtered; i < min_int(filtered + 16, lines); i++)
                delay_ring_prefetch(&cascade->lines[i].delay);
        }
        run_group(cascade, group, blend, sway, rows, frames);
    }
}

void cascade_clear(Cascade *cascade, Blend blend) {
    cascade->running = 0;
    filter_bank_clear(cascade->absorption, blend);
}
