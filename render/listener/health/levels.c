#include "render/listener/health/levels.h"

#include <string.h>

#include "core/maths/median.h"
#include "render/listener/health/direct_sound.h"

enum {
    BANDS = 10,
    LOWEST_DB = -60, // the histogram's range
    HIGHEST_DB = 40,
    CELLS_PER_BAND = 24, // a round ends when this many bands have had this many moments each
    LEAST_BANDS = 6,
    ROOM_WINDOWS = 4, // of each response, for its spectrum
    ROOM_PATHS = 16,
};

// In bins of about 23 Hz, wide enough for a steady level.
static const int band_edges[BANDS + 1] = {12, 24, 36, 52, 72, 96, 128, 168, 216, 272, 336};

#define ABOVE_FLOOR_DB 10.0F
#define BELOW_PEAK_DB 6.0F
#define FLOOR_RISE_DB_PER_S 0.2F
#define PEAK_FALL_DB_PER_S 6.0F
#define OFF_LEVEL_DB 5.0F // the median; and all but a twentieth of the moments are off by
#define SURELY_OFF_DB 2.0F
#define WIDEST_LOUD_DB 9.0F // a performer close by spreads the moments out
#define DEAD_DB (-30.0F)
#define NORMAL_DB 3.5F

typedef struct {
    float floor_db, peak_db, last_db;
    int cells;
} Band;

typedef struct {
    float usual_db[BANDS], level_db[BANDS];
    int histogram[HIGHEST_DB - LOWEST_DB + 1];
    int cells;
} Microphone;

// A look takes a step for each microphone, and one for each band.
struct LevelTracker {
    const ListenerFft *fft;
    const History *history;
    int bands, steps, turn;
    uint64_t look_end;
    float look_s;
    float complex *bins;
    Band band[BANDS];
    Microphone microphones[];
};

static void add_band_powers(LevelTracker *tracker, float *powers) {
    listener_fft_run(tracker->fft, tracker->bins);
    for (int b = 0; b < tracker->bands; b++)
        for (int k = band_edges[b]; k < band_edges[b + 1]; k++)
            powers[b] += crealf(tracker->bins[k] * conjf(tracker->bins[k]));
}

// From the reverberant part of the responses: a loudspeaker close by says nothing of sensitivity.
static void learn_microphone(LevelTracker *tracker, const Matrix *room, int m) {
    const ListenerFft *fft = tracker->fft;
    float powers[BANDS] = {0};
    for (int l = 0; l < room->loudspeakers; l += 1 + room->loudspeakers / ROOM_PATHS) {
        const float *path = matrix_path(room, m, l);
        size_t first = path_onset(path, room->frames) + fft->size / 8;
        for (int w = 0; w < ROOM_WINDOWS; w++, first += fft->size / 2) {
            for (size_t i = 0; i < fft->size; i++)
                fft->block[i] = first + i < room->frames ? path[first + i] * fft->window[i] : 0.0F;
            add_band_powers(tracker, powers);
        }
    }
    for (int b = 0; b < tracker->bands; b++)
        tracker->microphones[m].usual_db[b] = (float)power_to_db(powers[b] + 1e-30);
}

Status levels_new(const Matrix *room, const ListenerFft *fft, const History *microphones,
                  LevelTracker **out, Error *err) {
    AUTO(LevelTracker) tracker =
        mem_alloc(1, sizeof(LevelTracker) + (size_t)microphones->channels * sizeof(Microphone));
    if (!tracker)
        return FAIL_MEMORY(err);
    tracker->fft = fft;
    tracker->history = microphones;
    tracker->bins = NEW(float complex, fft->size / 2 + 1);
    if (!tracker->bins)
        return FAIL_MEMORY(err);
    while (tracker->bands < BANDS && band_edges[tracker->bands + 1] < (int)fft->size / 2)
        tracker->bands++;
    tracker->steps = (microphones->channels + tracker->bands) / (LEVELS_LOOK_HOPS - 1) + 2;
    for (int m = 0; m < microphones->channels; m++)
        learn_microphone(tracker, room, m);
    for (int b = 0; b < BANDS; b++)
        tracker->band[b] = (Band){.floor_db = INFINITY, .peak_db = -INFINITY};
    *out = STEAL(tracker);
    return STATUS_OK;
}

void levels_free(LevelTracker *tracker) {
    if (tracker)
        mem_free(tracker->bins);
    mem_free(tracker);
}

int levels_steps(const LevelTracker *tracker) { return tracker->steps; }

static void hear_microphone(LevelTracker *tracker, int m) {
    const ListenerFft *fft = tracker->fft;
    Microphone *microphone = &tracker->microphones[m];
    float powers[BANDS] = {0};
    history_read(tracker->history, m, tracker->look_end, fft->window, fft->size, fft->block);
    add_band_powers(tracker, powers);
    for (int b = 0; b < tracker->bands; b++)
        microphone->level_db[b] = 10.0F * log10f(powers[b] + 1e-30F) - microphone->usual_db[b];
}

static void compare_band(LevelTracker *tracker, int b, const bool *muted) {
    float levels_db[MAX_MICROPHONES];
    int count = 0;
    for (int m = 0; m < tracker->history->channels; m++)
        if (!muted[m])
            levels_db[count++] = tracker->microphones[m].level_db[b];
    if (count < LEVELS_LEAST_MICROPHONES)
        return;
    const float level_db = median_in_place(levels_db, count);
    Band *band = &tracker->band[b];
    const bool dying = level_db < band->last_db && level_db < band->peak_db - BELOW_PEAK_DB &&
                       level_db > band->floor_db + ABOVE_FLOOR_DB;
    band->last_db = level_db;
    band->floor_db = fminf(band->floor_db + FLOOR_RISE_DB_PER_S * tracker->look_s, level_db);
    band->peak_db = fmaxf(band->peak_db - PEAK_FALL_DB_PER_S * tracker->look_s, level_db);
    if (!dying || band->cells == CELLS_PER_BAND)
        return;
    band->cells++;
    for (int m = 0; m < tracker->history->channels; m++) {
        Microphone *microphone = &tracker->microphones[m];
        const double off_db = clamp(microphone->level_db[b] - level_db, LOWEST_DB, HIGHEST_DB);
        microphone->histogram[lround(off_db) - LOWEST_DB] += !muted[m];
        microphone->cells += !muted[m];
    }
}

static float quantile_db(const Microphone *microphone, float share) {
    int below = 0, index = 0;
    while ((float)(below += microphone->histogram[index]) < share * (float)microphone->cells)
        index++;
    return (float)(index + LOWEST_DB);
}

static void judge(const Microphone *microphone, ChannelWatch *watch) {
    const float low_db = quantile_db(microphone, 0.05F), high_db = quantile_db(microphone, 0.95F);
    const float off_db = quantile_db(microphone, 0.5F);
    if (off_db >= OFF_LEVEL_DB && low_db >= SURELY_OFF_DB && high_db - low_db <= WIDEST_LOUD_DB)
        health_find(watch, HEALTH_LOUD, off_db);
    else if (off_db <= DEAD_DB)
        health_find(watch, HEALTH_DEAD, (float)OFF_DB);
    else if (off_db <= -OFF_LEVEL_DB && high_db <= -SURELY_OFF_DB)
        health_find(watch, HEALTH_QUIET, off_db);
    else if (fabsf(off_db) <= NORMAL_DB)
        health_find(watch, HEALTH_OK, 0.0F);
}

static void end_look(LevelTracker *tracker, ChannelWatch *watches) {
    int full_bands = 0;
    for (int b = 0; b < tracker->bands; b++)
        full_bands += tracker->band[b].cells == CELLS_PER_BAND;
    if (full_bands < LEAST_BANDS)
        return;
    for (int b = 0; b < tracker->bands; b++)
        tracker->band[b].cells = 0;
    for (int m = 0; m < tracker->history->channels; m++) {
        Microphone *microphone = &tracker->microphones[m];
        if (microphone->cells >= LEAST_BANDS * CELLS_PER_BAND)
            judge(microphone, &watches[m]);
        memset(microphone->histogram, 0, sizeof microphone->histogram);
        microphone->cells = 0;
    }
}

void levels_step(LevelTracker *tracker, const bool *muted, ChannelWatch *watches) {
    const int microphones = tracker->history->channels;
    if (tracker->turn == 0) {
        tracker->look_s =
            (float)(tracker->history->now - tracker->look_end) / (float)tracker->fft->rate_hz;
        tracker->look_end = tracker->history->now;
    }
    if (tracker->turn < microphones)
        hear_microphone(tracker, tracker->turn);
    else
        compare_band(tracker, tracker->turn - microphones, muted);
    tracker->turn = (tracker->turn + 1) % (microphones + tracker->bands);
    if (tracker->turn == 0)
        end_look(tracker, watches);
}
