#include "render/listener/health/paths.h"

#include <string.h>

#include "core/units.h"
#include "render/listener/health/direct_sound.h"

enum {
    GROUP = 8,        // bins that share a weight
    FIRST_BIN = 8,    // about 190 Hz
    END_BIN = 344,    // about 8 kHz
    LAG_STEPS = 2048, // in a window: about 21 microseconds each
    LAGS = 64,        // kept on either side of the measured arrival
    // Well before the direct sound there is no path, so the correlation there is pure error.
    ERROR_FIRST_LAG = 256,
    ERROR_END_LAG = 640,
    // Warmer or colder air moves all arrivals, the late ones most.
    SHIFTS = 24,
    STRETCHES = 15,
    USUAL_LOOKS = 20, // at each microphone in a round
    LEAST_LOOKS = 12,
    MOST_STEPS = 26,
};

#define STRETCH_STEP 0.001
#define ROUND_S 5.0
#define ERROR_TAPER 1.35F // the window weakens the lags at which the error is read
#define MODEL_DOUBT 0.1F
#define FLOOR_POWER 1e-20F
// Further under a held note lies only its leak through the window, which is alike in all signals.
#define LEAK_SHARE 1e-6F

typedef float complex Bins[END_BIN];

typedef struct {
    float lateness; // behind the mean of all paths, in lag steps
    Bins cross;
    float norm, usual;
    float gains[2 * LAGS + 1];
} Path;

// A round is some looks at each microphone in turn, then a step for each path, and one to end it. A
// look takes a step for the microphone, one for each loudspeaker, and one for the sums.
struct PathTracker {
    const ListenerFft *fft;
    const History *microphones, *loudspeakers;
    int count, end_bin, steps, looks;
    int turn; // within the round
    uint64_t look_end;
    DirectSound *sounds; // [microphone][loudspeaker]
    Bins *direct;        // their spectra, likewise
    Bins *expected;      // in this look, from each loudspeaker
    Bins total;
    float total_power[END_BIN / GROUP]; // without their cancelling
    Path *paths;
    PathReading *readings;
    float complex *heard, *played;
    float *lags;
    fftwf_plan inverse;
    float scores[2 * STRETCHES + 1][2 * SHIFTS + 1];
};

static void learn_paths(PathTracker *tracker, const Matrix *room) {
    const ListenerFft *fft = tracker->fft;
    const size_t length = (size_t)(DIRECT_S * room->rate_hz);
    double mean_start = 0.0;
    int p = 0;
    for (int i = 0; i < tracker->microphones->channels * room->loudspeakers; i++) {
        const int m = i / room->loudspeakers, l = i % room->loudspeakers;
        const size_t start = tracker->sounds[i].start;
        memset(fft->block, 0, fft->size * sizeof(float));
        for (size_t t = 0; t < length && start + t < room->frames; t++)
            fft->block[t] = matrix_path(room, m, l)[start + t] * direct_window(t, length);
        listener_fft_run(fft, tracker->heard);
        memcpy(tracker->direct[i], tracker->heard, tracker->end_bin * sizeof(float complex));
        if (!tracker->sounds[i].chosen)
            continue;
        tracker->readings[p] = (PathReading){.microphone = m, .loudspeaker = l, .doubt = INFINITY};
        tracker->paths[p++].lateness = (float)start * LAG_STEPS / (float)fft->size;
        mean_start += (double)start / tracker->count;
    }
    for (p = 0; p < tracker->count; p++)
        tracker->paths[p].lateness -= (float)mean_start * LAG_STEPS / (float)fft->size;
}

static int look_steps(const PathTracker *tracker) { return tracker->loudspeakers->channels + 2; }

static void plan_round(PathTracker *tracker) {
    const double hops = ROUND_S * tracker->fft->rate_hz / (double)listener_hop(tracker->fft);
    const int all_once = tracker->microphones->channels * look_steps(tracker);
    // At most one look at a microphone in every two hops: closer ones see the same sound.
    const int wanted = min_int((int)ceil(all_once * USUAL_LOOKS / hops), all_once / 2);
    const int least = look_steps(tracker) / (PATHS_LOOK_HOPS - 1) + 1;
    tracker->steps = max_int(min_int(wanted, MOST_STEPS), least);
    tracker->looks = max_int(LEAST_LOOKS, (int)(hops * tracker->steps) / all_once);
}

Status paths_new(const Matrix *room, const ListenerFft *fft, const History *microphones,
                 const History *loudspeakers, PathTracker **out, Error *err) {
    AUTO(PathTracker) tracker = NEW(PathTracker, 1);
    if (!tracker)
        return FAIL_MEMORY(err);
    const int all = microphones->channels * loudspeakers->channels;
    tracker->fft = fft;
    tracker->microphones = microphones;
    tracker->loudspeakers = loudspeakers;
    tracker->end_bin = min_int(END_BIN, (int)(0.45 * (double)fft->size) / GROUP * GROUP);
    tracker->sounds = NEW(DirectSound, all);
    if (!tracker->sounds)
        return FAIL_MEMORY(err);
    tracker->count = choose_paths(room, microphones->channels,
                                  (size_t)(DIRECT_REACH_S * room->rate_hz), tracker->sounds);
    tracker->direct = NEW(Bins, all);
    tracker->expected = NEW(Bins, loudspeakers->channels);
    tracker->paths = NEW(Path, tracker->count + 1);
    tracker->readings = NEW(PathReading, tracker->count + 1);
    tracker->heard = NEW(float complex, max_size(fft->size, LAG_STEPS) / 2 + 1);
    tracker->played = NEW(float complex, fft->size / 2 + 1);
    tracker->lags = NEW(float, LAG_STEPS);
    tracker->inverse = fft_plan(FFT_REAL_INVERSE, LAG_STEPS);
    if (!tracker->direct || !tracker->expected || !tracker->paths || !tracker->readings ||
        !tracker->heard || !tracker->played || !tracker->lags || !tracker->inverse)
        return FAIL_MEMORY(err);
    learn_paths(tracker, room);
    plan_round(tracker);
    *out = STEAL(tracker);
    return STATUS_OK;
}

void paths_free(PathTracker *tracker) {
    if (!tracker)
        return;
    mem_free(tracker->sounds);
    mem_free(tracker->direct);
    mem_free(tracker->expected);
    mem_free(tracker->paths);
    mem_free(tracker->readings);
    mem_free(tracker->heard);
    mem_free(tracker->played);
    mem_free(tracker->lags);
    mem_free(tracker);
}

int paths_steps(const PathTracker *tracker) { return tracker->steps; }

int paths_readings(const PathTracker *tracker, const PathReading **readings) {
    *readings = tracker->readings;
    return tracker->count;
}

static float dot(float complex a, float complex b) {
    return crealf(a) * crealf(b) + cimagf(a) * cimagf(b);
}

static void hear_microphone(PathTracker *tracker, int m) {
    const ListenerFft *fft = tracker->fft;
    tracker->look_end = tracker->microphones->now;
    history_read(tracker->microphones, m, tracker->look_end, fft->window, fft->size, fft->block);
    listener_fft_run(fft, tracker->heard);
    memset(tracker->total, 0, sizeof tracker->total);
    memset(tracker->total_power, 0, sizeof tracker->total_power);
}

static void expect_loudspeaker(PathTracker *tracker, int m, int l) {
    const ListenerFft *fft = tracker->fft;
    const int path = m * tracker->loudspeakers->channels + l;
    history_read(tracker->loudspeakers, l, tracker->look_end - tracker->sounds[path].start,
                 fft->window, fft->size, fft->block);
    listener_fft_run(fft, tracker->played);
    for (int k = FIRST_BIN; k < tracker->end_bin; k++) {
        const float complex expected = tracker->direct[path][k] * tracker->played[k];
        tracker->expected[l][k] = expected;
        tracker->total[k] += expected;
        tracker->total_power[k / GROUP] += dot(expected, expected);
    }
}

// Weighted least squares. A bin counts inversely to what the microphone holds there, so the pauses
// of the programme, in which the loudspeakers are all there is to hear, count most.
static void add_look(PathTracker *tracker, int m) {
    float weights[END_BIN / GROUP] = {0}, leak = FLOOR_POWER;
    for (int k = 0; k < tracker->end_bin; k++)
        leak += LEAK_SHARE * dot(tracker->heard[k], tracker->heard[k]);
    for (int group = FIRST_BIN / GROUP; group < tracker->end_bin / GROUP; group++) {
        // A microphone that holds less than it must is quiet, not a perfect witness.
        float power = tracker->total_power[group] + leak;
        for (int k = group * GROUP; k < (group + 1) * GROUP; k++)
            power += dot(tracker->heard[k], tracker->heard[k]);
        weights[group] = 1.0F / power;
    }
    for (int p = 0; p < tracker->count; p++) {
        if (tracker->readings[p].microphone != m)
            continue;
        Path *path = &tracker->paths[p];
        const float complex *expected = tracker->expected[tracker->readings[p].loudspeaker];
        float norm = 0.0F, usual = 0.0F;
        for (int k = FIRST_BIN; k < tracker->end_bin; k++) {
            const float complex weighted = weights[k / GROUP] * expected[k];
            path->cross[k] += tracker->heard[k] * conjf(weighted);
            norm += dot(expected[k], weighted);
            usual += dot(tracker->total[k], weighted);
        }
        path->norm += norm;
        path->usual += usual;
    }
}

static void look(PathTracker *tracker, int m, int step) {
    if (step == 0)
        hear_microphone(tracker, m);
    else if (step <= tracker->loudspeakers->channels)
        expect_loudspeaker(tracker, m, step - 1);
    else
        add_look(tracker, m);
}

static int lag_of(const Path *path, int stretch, int shift) {
    const int reach = LAGS - SHIFTS;
    const double stretched = clamp(stretch * STRETCH_STEP * path->lateness, -reach, reach);
    return LAGS + shift + (int)lround(stretched);
}

static float weight_of(const PathReading *reading) {
    return 1.0F / (reading->doubt * reading->doubt + MODEL_DOUBT * MODEL_DOUBT);
}

static void correlate(PathTracker *tracker, int p) {
    Path *path = &tracker->paths[p];
    PathReading *reading = &tracker->readings[p];
    const float norm = path->norm;
    memset(tracker->heard, 0, (LAG_STEPS / 2 + 1) * sizeof(float complex));
    memcpy(tracker->heard, path->cross, sizeof path->cross);
    memset(path->cross, 0, sizeof path->cross);
    reading->usual = norm > 0.0F ? path->usual / norm : 0.0F;
    path->norm = path->usual = 0.0F;
    reading->doubt = INFINITY;
    if (!(norm > 1e-3F))
        return;
    fftwf_execute_dft_c2r(tracker->inverse, tracker->heard, tracker->lags);
    const float scale = 0.5F / norm;
    float error = 0.0F;
    for (int lag = ERROR_FIRST_LAG; lag < ERROR_END_LAG; lag++)
        error += tracker->lags[LAG_STEPS - lag] * tracker->lags[LAG_STEPS - lag];
    reading->doubt = ERROR_TAPER * scale * sqrtf(error / (ERROR_END_LAG - ERROR_FIRST_LAG));
    for (int lag = -LAGS; lag <= LAGS; lag++)
        path->gains[LAGS + lag] = scale * tracker->lags[(LAG_STEPS + lag) % LAG_STEPS];
    const float weight = weight_of(reading);
    for (int stretch = -STRETCHES; stretch <= STRETCHES; stretch++) {
        const float *gains = path->gains + lag_of(path, stretch, -SHIFTS);
        for (int i = 0; i <= 2 * SHIFTS; i++)
            tracker->scores[STRETCHES + stretch][i] += weight * gains[i] * gains[i];
    }
}

// Reads every path at the one shift and stretch at which they are strongest together.
static void read_paths(PathTracker *tracker) {
    int stretch = 0, shift = 0;
    float best = 0.0F;
    for (int s = 0; s <= 2 * STRETCHES; s++)
        for (int i = 0; i <= 2 * SHIFTS; i++)
            if (tracker->scores[s][i] > best) {
                best = tracker->scores[s][i];
                stretch = s - STRETCHES;
                shift = i - SHIFTS;
            }
    memset(tracker->scores, 0, sizeof tracker->scores);
    for (int p = 0; p < tracker->count; p++) {
        PathReading *reading = &tracker->readings[p];
        reading->gain = tracker->paths[p].gains[lag_of(&tracker->paths[p], stretch, shift)];
    }
}

bool paths_step(PathTracker *tracker) {
    const int turn = tracker->turn++;
    const int looking = tracker->looks * tracker->microphones->channels * look_steps(tracker);
    if (turn < looking) {
        look(tracker, turn / look_steps(tracker) % tracker->microphones->channels,
             turn % look_steps(tracker));
    } else if (turn < looking + tracker->count) {
        correlate(tracker, turn - looking);
    } else {
        read_paths(tracker);
        tracker->turn = 0;
    }
    return tracker->turn == 0;
}
