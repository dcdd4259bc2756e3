#include "measure/compare/paths.h"

#include <stdbool.h>

#include "core/maths/biquad.h"
#include "core/units.h"
#include "measure/align.h"
#include "measure/analysis/envelope.h"

#define EARLY_S 0.1
#define AHEAD_S 0.004 // of the onset, where a stretch begins
#define STRETCH_S 0.115
#define DIRECT_S 0.003
#define SLACK_S 0.001
#define ROOM_KELVIN 293.15
#define FARTHEST_C 20.0
#define STEP_C 0.2
#define RECOGNISABLE 0.5

enum { MAX_SAMPLED = 32, POINTS_PER_S = 8000 };

typedef struct {
    long first; // the frame of the path at which the samples begin
    size_t frames;
    float *samples;
    double treble;
} Stretch;

// A path in both rooms, with the time of its direct sound in each.
typedef struct {
    Stretch before, after;
    double from, to;
} Pair;

static size_t onset_of(const Matrix *room, int m, int l) {
    return response_onset(matrix_path(room, m, l), min_size(room->frames, (size_t)room->rate_hz));
}

static void cut(const Matrix *room, int m, int l, double onset, Stretch *stretch) {
    const double rate_hz = room->rate_hz;
    const float *path = matrix_path(room, m, l);
    const Biquad highpass = biquad_highpass(3000.0, M_SQRT1_2, rate_hz);
    const Biquad band[] = {biquad_highpass(150.0, M_SQRT1_2, rate_hz),
                           biquad_lowpass(2000.0, 0.5412, rate_hz),
                           biquad_lowpass(2000.0, 1.3066, rate_hz)};
    BiquadState state = {0};
    stretch->first = lround(onset - AHEAD_S * rate_hz);
    stretch->treble = 0.0;
    for (size_t n = 0; n < stretch->frames; n++) {
        const long frame = stretch->first + (long)n;
        stretch->samples[n] = frame >= 0 && frame < (long)room->frames ? path[frame] : 0.0F;
        const double high = biquad_step(&highpass, &state, stretch->samples[n]);
        stretch->treble += high * high;
    }
    biquad_filter(band, COUNT_OF(band), stretch->samples, stretch->frames);
}

static double sample_at(const Stretch *stretch, double frame) {
    const double position = frame - (double)stretch->first;
    if (position < 0.0 || position + 1.0 >= (double)stretch->frames)
        return 0.0;
    const float *at = stretch->samples + (size_t)position;
    return at[0] + (position - floor(position)) * (at[1] - at[0]);
}

static double speed_of(double warmer_c) { return sqrt(1.0 + warmer_c / ROOM_KELVIN); }

static double similarity_of(const Pair *pair, double speed, int rate_hz) {
    double xx = 0.0, yy = 0.0, xy = 0.0;
    for (int point = 0; point < (int)(EARLY_S * POINTS_PER_S); point++) {
        const double later = (double)point * rate_hz / POINTS_PER_S;
        const double x = sample_at(&pair->before, pair->from + later);
        const double y = sample_at(&pair->after, pair->to + later / speed);
        xx += x * x;
        yy += y * y;
        xy += x * y;
    }
    return xx * yy > 0.0 ? xy / sqrt(xx * yy) : 0.0;
}

static bool find_direct(const Matrix *before, const Matrix *after, int m, int l, Pair *pair) {
    const int rate_hz = before->rate_hz;
    const size_t ahead = (size_t)(AHEAD_S * rate_hz), slack = (size_t)(SLACK_S * rate_hz);
    cut(before, m, l, (double)onset_of(before, m, l), &pair->before);
    cut(after, m, l, (double)onset_of(after, m, l), &pair->after);
    const Alignment found =
        align_pattern(pair->before.samples + ahead, (size_t)(DIRECT_S * rate_hz),
                      pair->after.samples + ahead - slack, 2 * slack + 1);
    pair->from = (double)pair->before.first + (double)ahead;
    pair->to = (double)pair->after.first + (double)(ahead - slack) + found.offset;
    return found.similarity != 0.0;
}

static double mean_similarity(const Pair *pairs, size_t count, double warmer_c, int rate_hz) {
    double sum = 0.0;
    for (size_t p = 0; p < count; p++)
        sum += fabs(similarity_of(&pairs[p], speed_of(warmer_c), rate_hz));
    return sum / (double)count;
}

// The direct sounds match at any temperature, so the best one must stand out from a wrong one.
static double find_warming(const Pair *pairs, size_t count, int rate_hz) {
    const int steps = (int)(FARTHEST_C / STEP_C);
    double best = 0.0, best_c = 0.0, worst = 1.0;
    for (int step = -steps; step <= steps; step++) {
        const double similarity = mean_similarity(pairs, count, step * STEP_C, rate_hz);
        worst = fmin(worst, similarity);
        if (similarity > best) {
            best = similarity;
            best_c = step * STEP_C;
        }
    }
    if (best < RECOGNISABLE || best - worst < 0.25 * (1.0 - worst) + 1e-4)
        return NAN;
    return best_c + STEP_C * parabola_peak(mean_similarity(pairs, count, best_c - STEP_C, rate_hz),
                                           best,
                                           mean_similarity(pairs, count, best_c + STEP_C, rate_hz));
}

double path_changes_speed(const PathChanges *changes) {
    return isnan(changes->warmer_c) ? 1.0 : speed_of(changes->warmer_c);
}

static void fit_times(const Matrix *before, const Matrix *after, int microphones, Pair *pairs,
                      PathChanges *changes) {
    const int speakers = before->loudspeakers, paths = microphones * speakers;
    size_t count = 0;
    // Along diagonals, so that the first paths touch as many transducers as they can.
    for (int p = 0; p < paths && count < MAX_SAMPLED; p++)
        count += find_direct(before, after, (p % speakers + p / speakers) % microphones,
                             p % speakers, &pairs[count]);
    changes->warmer_c = count > 0 ? find_warming(pairs, count, before->rate_hz) : NAN;
    const double speed = path_changes_speed(changes);
    double latencies[MAX_SAMPLED], earliest = INFINITY;
    for (size_t p = 0; p < count; p++) {
        latencies[p] = pairs[p].to - pairs[p].from / speed;
        earliest = fmin(earliest, pairs[p].from);
    }
    changes->latency_frames = median_of(latencies, count);
    changes->doubt_frames = count > 0 ? earliest * fabs(1.0 - 1.0 / speed) : 0.0;
}

static PathChange change_of(const Matrix *before, const Matrix *after, int m, int l,
                            const PathChanges *changes, Pair *pair) {
    const double speed = path_changes_speed(changes);
    pair->from = (double)onset_of(before, m, l);
    pair->to = pair->from / speed + (isnan(changes->latency_frames) ? 0 : changes->latency_frames);
    cut(before, m, l, pair->from, &pair->before);
    // A transducer that has moved nearer is heard earlier, and is no quieter for that.
    const double onset = (double)onset_of(after, m, l);
    cut(after, m, l, onset > 0.0 ? fmin(onset, pair->to) : pair->to, &pair->after);
    const size_t frames = pair->before.frames;
    return (PathChange){{signal_dot(pair->before.samples, pair->before.samples, frames),
                         signal_dot(pair->after.samples, pair->after.samples, frames)},
                        {pair->before.treble, pair->after.treble},
                        similarity_of(pair, speed, before->rate_hz)};
}

Status path_changes_new(const Matrix *before, const Matrix *after, int microphones,
                        PathChanges **out, Error *err) {
    const size_t frames = (size_t)(STRETCH_S * before->rate_hz);
    AUTO(PathChanges) changes = NEW(PathChanges, 1);
    AUTO_FREE float *samples = NEW(float, 2 * frames * MAX_SAMPLED);
    if (!changes || !samples)
        return FAIL_MEMORY(err);
    changes->paths = NEW(PathChange, (size_t)microphones * (size_t)before->loudspeakers);
    if (!changes->paths)
        return FAIL_MEMORY(err);
    Pair pairs[MAX_SAMPLED];
    for (size_t p = 0; p < MAX_SAMPLED; p++)
        pairs[p] = (Pair){.before = {.frames = frames, .samples = samples + 2 * p * frames},
                          .after = {.frames = frames, .samples = samples + (2 * p + 1) * frames}};
    fit_times(before, after, microphones, pairs, changes);
    for (int l = 0; l < before->loudspeakers; l++)
        for (int m = 0; m < microphones; m++)
            changes->paths[l * microphones + m] = change_of(before, after, m, l, changes, pairs);
    *out = STEAL(changes);
    return STATUS_OK;
}

void path_changes_free(PathChanges *changes) {
    if (changes)
        mem_free(changes->paths);
    mem_free(changes);
}
