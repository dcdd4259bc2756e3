#include "render/listener/new_path.h"

#include <stdlib.h>
#include <string.h>

#include "core/maths/fft.h"
#include "core/units.h"
#include "render/listener/health/direct_sound.h"

enum {
    NEIGHBOURS_MS = 8,
    USUAL_TAP_MS = 30,
    GROUP = 4,       // bins that share a weight
    BATCH = 16,      // loudspeakers that are compared with the same stretch of the microphone
    OVERSAMPLING = 2 // of the correlation, so that a peak between two samples is not missed
};

#define LOW_RATE_HZ 12000.0 // the signals are decimated to about this
#define WINDOW_S 0.32
#define LOW_HZ 150.0
#define HIGH_HZ 4800.0
#define SHORTEST_S 0.0005 // of the delays that are tried
#define LONGEST_S 0.08    // past the room's first sound
#define CENTRE_S 0.02     // the same, where the two windows match best
#define LATEST_START_S 0.1
// A peak over what chance gives. A lower one counts if it comes again at the same delay, in a
// window that shares little with the first.
#define CERTAIN 10.0
#define LIKELY 5.0
#define AGAIN_S 0.15
#define FORGOTTEN_S 2.0
#define FLOOR_POWER 1e-24F
// Further under the strongest bin lies only what the window leaks, which is alike in all signals.
#define LEAKAGE 1e-7F

// Since when, and until when, a path has shown a peak at one delay.
typedef struct {
    long lag;
    uint64_t first, last; // 0 for never
} Sighting;

typedef struct {
    int loudspeaker;
    long lag;
    double share; // of all that the microphone holds
    double reach; // the share that a path of gain 1 would have
} Candidate;

struct PathSearch {
    const History *microphones, *loudspeakers;
    size_t step, size, first_bin, end_bin; // of the decimated transform
    size_t shift;                          // frames by which the loudspeakers' window is earlier
    long first_lag, end_lag;               // oversampled, from the shift
    long lags_per_ms;
    fftwf_plan forward, inverse;
    float *window, *block, *weights, *lags;
    float complex *heard, *played, *cross;
    float *measured;     // [microphone][loudspeaker]: each path's squared peak
    Sighting *sightings; // likewise
    int rate_hz;

    int microphone;
    int next; // the loudspeaker to try, then the best again, then each microphone; -1 at rest
    NewPath weighed;
    bool fresh; // `heard` is of this batch
    uint64_t end;
    double heard_energy;
    double expected_share; // of the strongest measured path
    Candidate best;
};

// The height of a response's peak in the band, where an impulse of 1 has 1.
static float peak_power(const float *path, size_t frames, int rate_hz) {
    const double half = fmax(rate_hz / (2.0 * HIGH_HZ), 1.0);
    const long reach = (long)half, near = rate_hz / 1000;
    long top = 0;
    for (long i = 0; i < (long)frames; i++)
        top = fabsf(path[i]) > fabsf(path[top]) ? i : top;
    double peak = 0.0;
    for (long at = top - near; at <= top + near; at++) {
        double sum = 0.0;
        for (long i = at - reach; i <= at + reach; i++)
            sum += i >= 0 && i < (long)frames ? path[i] * (1.0 - pow((i - at) / half, 2.0)) : 0.0;
        peak = fmax(peak, fabs(sum));
    }
    return (float)(peak * peak);
}

static void learn_room(PathSearch *search, const Matrix *room) {
    const double rate_hz = room->rate_hz;
    const size_t reach = min_size((size_t)(DIRECT_REACH_S * rate_hz), room->frames);
    double first = LATEST_START_S * rate_hz;
    for (int m = 0; m < search->microphones->channels; m++)
        for (int l = 0; l < room->loudspeakers; l++) {
            const float *path = matrix_path(room, m, l);
            const float power = peak_power(path, reach, room->rate_hz);
            search->measured[m * room->loudspeakers + l] = power;
            first = power > 0.0F ? fmin(first, (double)path_onset(path, reach)) : first;
        }
    const double lags_per_frame = (double)OVERSAMPLING / (double)search->step;
    search->lags_per_ms = lround(1e-3 * rate_hz * lags_per_frame);
    search->shift = (size_t)(first + CENTRE_S * rate_hz);
    search->first_lag = lround((SHORTEST_S * rate_hz - (double)search->shift) * lags_per_frame);
    search->end_lag = lround((LONGEST_S - CENTRE_S) * rate_hz * lags_per_frame);
}

Status path_search_new(const Matrix *room, const History *microphones, const History *loudspeakers,
                       PathSearch **out, Error *err) {
    AUTO(PathSearch) search = NEW(PathSearch, 1);
    if (!search)
        return FAIL_MEMORY(err);
    const size_t step = (size_t)fmax(round(room->rate_hz / LOW_RATE_HZ), 1.0);
    const double rate_hz = room->rate_hz / (double)step;
    const size_t size = fft_good_size((size_t)(WINDOW_S * rate_hz));
    const double groups_per_hz = (double)size / rate_hz / GROUP;
    *search = (PathSearch){
        .microphones = microphones,
        .loudspeakers = loudspeakers,
        .step = step,
        .size = size,
        .first_bin = GROUP * (size_t)(LOW_HZ * groups_per_hz),
        .end_bin = GROUP * (size_t)(fmin(HIGH_HZ, 0.45 * rate_hz) * groups_per_hz),
        .forward = fft_plan(FFT_REAL, size),
        .inverse = fft_plan(FFT_REAL_INVERSE, OVERSAMPLING * size),
        .window = NEW(float, size),
        .block = NEW(float, size),
        .weights = NEW(float, size / 2),
        .lags = NEW(float, OVERSAMPLING *size),
        .heard = NEW(float complex, size / 2 + 1),
        .played = NEW(float complex, size / 2 + 1),
        .cross = NEW(float complex, OVERSAMPLING *size / 2 + 1),
        .measured = NEW(float, (size_t)microphones->channels * loudspeakers->channels),
        .sightings = NEW(Sighting, (size_t)microphones->channels * loudspeakers->channels),
        .rate_hz = room->rate_hz,
        .next = -1};
    if (!search->forward || !search->inverse || !search->window || !search->block ||
        !search->weights || !search->lags || !search->heard || !search->played || !search->cross ||
        !search->measured || !search->sightings)
        return FAIL_MEMORY(err);
    for (size_t i = 0; i < size; i++)
        search->window[i] =
            (float)((1.0 - cos(2.0 * M_PI * ((double)i + 0.5) / (double)size)) / (double)size);
    learn_room(search, room);
    *out = STEAL(search);
    return STATUS_OK;
}

void path_search_free(PathSearch *search) {
    if (!search)
        return;
    mem_free(search->window);
    mem_free(search->block);
    mem_free(search->weights);
    mem_free(search->lags);
    mem_free(search->heard);
    mem_free(search->played);
    mem_free(search->cross);
    mem_free(search->measured);
    mem_free(search->sightings);
    mem_free(search);
}

bool path_search_busy(const PathSearch *search) { return search->next >= 0; }

void path_search_begin(PathSearch *search, int microphone) {
    search->microphone = microphone;
    search->next = 0;
    search->fresh = false;
    search->expected_share = 0.0;
    search->best = (Candidate){0};
}

static float power_of(float complex bin) {
    return crealf(bin) * crealf(bin) + cimagf(bin) * cimagf(bin);
}

static void transform(PathSearch *search, const History *history, int channel, uint64_t end,
                      float complex *bins) {
    history_decimate(history, channel, end, search->step, search->window, search->size,
                     search->block);
    fftwf_execute_dft_r2c(search->forward, search->block, bins);
}

static void whiten_microphone(PathSearch *search) {
    search->end = search->microphones->now;
    transform(search, search->microphones, search->microphone, search->end, search->heard);
    search->heard_energy = FLOOR_POWER;
    float strongest = 0.0F;
    for (size_t k = 0; k < search->end_bin; k++) {
        const float power = power_of(search->heard[k]);
        strongest = power > strongest ? power : strongest;
    }
    for (size_t group = search->first_bin; group < search->end_bin; group += GROUP) {
        float own = 0.0F, around = FLOOR_POWER + LEAKAGE * strongest;
        for (size_t k = group - GROUP; k < group + 2 * GROUP; k++)
            *(k >= group && k < group + GROUP ? &own : &around) += power_of(search->heard[k]);
        search->weights[group / GROUP] = 1.0F / (own + around);
        search->heard_energy += own / (own + around);
    }
    search->fresh = true;
}

static float power_at(const PathSearch *search, long lag) {
    const float value =
        0.5F * search->lags[lag < 0 ? lag + (long)(OVERSAMPLING * search->size) : lag];
    return value * value;
}

static double mean_power(const PathSearch *search, long first, long end) {
    double sum = 0.0;
    for (long lag = first; lag < end; lag++)
        sum += power_at(search, lag);
    return end > first ? sum / (double)(end - first) : 0.0;
}

// A sudden sound gives chance more room at some delays than at others, so a peak must stand out of
// those just after it as well as of all.
static double chance_power(const PathSearch *search, long top) {
    const long gap = search->lags_per_ms;
    return fmax(mean_power(search, search->first_lag, search->end_lag),
                mean_power(search, top + gap, top + NEIGHBOURS_MS * gap));
}

static bool beyond_chance(PathSearch *search, int loudspeaker, long lag) {
    const double height = sqrt(power_at(search, lag) / chance_power(search, lag));
    if (!(height > LIKELY))
        return false;
    Sighting *seen =
        &search->sightings[search->microphone * search->loudspeakers->channels + loudspeaker];
    if (seen->last == 0 || 4 * labs(lag - seen->lag) > search->lags_per_ms ||
        (double)(search->end - seen->last) > FORGOTTEN_S * search->rate_hz)
        *seen = (Sighting){.lag = lag, .first = search->end};
    seen->last = search->end;
    return height > CERTAIN || (double)(seen->last - seen->first) > AGAIN_S * search->rate_hz;
}

// Fills in `lags`, and returns what a path of gain 1 would give there.
static double correlate(PathSearch *search, const History *history, int channel, size_t shift) {
    transform(search, history, channel, search->end - shift, search->played);
    memset(search->cross, 0, (OVERSAMPLING * search->size / 2 + 1) * sizeof(float complex));
    float norm = FLOOR_POWER;
    for (size_t k = search->first_bin; k < search->end_bin; k++) {
        const float weight = search->weights[k / GROUP];
        const float complex y = weight * search->heard[k], x = search->played[k];
        search->cross[k] = __builtin_complex(crealf(y) * crealf(x) + cimagf(y) * cimagf(x),
                                             cimagf(y) * crealf(x) - crealf(y) * cimagf(x));
        norm += weight * power_of(x);
    }
    fftwf_execute_dft_c2r(search->inverse, search->cross, search->lags);
    return norm;
}

static long highest_lag(const PathSearch *search, long first, long end) {
    long top = first;
    float peak = 0.0F;
    for (long lag = first; lag < end; lag++) {
        const float power = power_at(search, lag);
        top = power > peak ? lag : top;
        peak = power > peak ? power : peak;
    }
    return top;
}

static void try_loudspeaker(PathSearch *search, int l) {
    const double norm = correlate(search, search->loudspeakers, l, search->shift);
    const double reach = norm / search->heard_energy;
    const long top = highest_lag(search, search->first_lag, search->end_lag);
    const double share = power_at(search, top) / (norm * norm) * reach;
    const float measured =
        search->measured[search->microphone * search->loudspeakers->channels + l];
    search->expected_share = fmax(search->expected_share, measured * reach);
    if (beyond_chance(search, l, top) && share > search->best.share)
        search->best = (Candidate){l, top, share, reach};
}

static size_t best_shift(const PathSearch *search) {
    const long shift = (long)search->shift + search->best.lag * (long)search->step / OVERSAMPLING;
    return shift > 0 ? (size_t)shift : 0;
}

// A sound at the edge of the windows gets different weights from them, unless they are just the
// path's delay apart. So its strength is read again in that way.
static NewPath weigh_best(PathSearch *search) {
    const Candidate *best = &search->best;
    const double norm =
        correlate(search, search->loudspeakers, best->loudspeaker, best_shift(search));
    const double peak = power_at(search, highest_lag(search, -OVERSAMPLING, OVERSAMPLING + 1));
    return (NewPath){.microphone = search->microphone,
                     .loudspeaker = best->loudspeaker,
                     .over_db = power_to_db(peak / (norm * norm) * best->reach) -
                                power_to_db(search->expected_share),
                     .share = peak / norm / search->heard_energy};
}

// An early path, or a reverberator's first echo, can play a performer from one microphone before
// the air has brought them to another, or before they repeat themselves. That looks like a path,
// but the microphone that fed the loudspeaker explains it better.
static bool explains_better(PathSearch *search, int other) {
    const size_t shift = best_shift(search) + (size_t)(USUAL_TAP_MS * search->rate_hz / 1000);
    const double norm = correlate(search, search->microphones, other, shift);
    const long reach = USUAL_TAP_MS * search->lags_per_ms;
    const long top = highest_lag(search, -reach, 2 * reach);
    return power_at(search, top) / norm / search->heard_energy > search->weighed.share;
}

static bool end_search(PathSearch *search, bool any, NewPath *found) {
    search->next = -1;
    *found = search->weighed;
    return any;
}

bool path_search_step(PathSearch *search, NewPath *found) {
    const int count = search->loudspeakers->channels;
    if (search->next == count) {
        if (!(search->best.share > 0.0))
            return end_search(search, false, found);
        search->weighed = weigh_best(search);
        if (search->weighed.over_db <= 0.0)
            return end_search(search, false, found);
        search->next++;
        search->fresh = true;
        return false;
    }
    if (!search->fresh) {
        whiten_microphone(search);
        return false;
    }
    const int turn = search->next++, other = turn - count - 1;
    search->fresh = (other < 0 ? turn + 1 : other + 1) % BATCH != 0;
    if (other < 0) {
        try_loudspeaker(search, turn);
        return false;
    }
    if (explains_better(search, other))
        return end_search(search, false, found);
    return other + 1 == search->microphones->channels && end_search(search, true, found);
}
