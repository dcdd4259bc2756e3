#include "bench/safety/stages.h"

#include <stdio.h>
#include <stdlib.h>

#include "bench/safety/onset.h"
#include "core/io/files.h"
#include "core/io/matrix_folder.h"
#include "measure/simulation/simulate.h"
#include "optimize/audience.h"
#include "optimize/train.h"

typedef struct {
    const char *name;
    int microphones, loudspeakers, rate_hz, period_frames;
    double room_t60_s; // 0 for Otala
    ReverbPlacement placement;
    double t60_s, early_db;
    Trust robust;
    double variation_hz;
    const char *venue; // of make-venue
} Plan;

// Filters that trust their measurement are the ones that a dead amplifier can upset.
static const Plan plans[] = {
    {"Otala 4x13, 1.5 s before", 4, 13, 48000, 256, 0.0, REVERB_BEFORE, 1.5, OFF_DB, TRUST_CHANGE,
     0, NULL},
    {"Otala 4x13, no reverberator", 4, 13, 48000, 128, 0.0, REVERB_NONE, 0, OFF_DB, TRUST_MEASURED,
     0, NULL},
    {"Otala 4x13, 1.2 s after", 4, 13, 48000, 512, 0.0, REVERB_AFTER, 1.2, OFF_DB, TRUST_CHANGE, 0,
     NULL},
    {"1.0 s hall 4x13, 2.5 s before", 4, 13, 48000, 512, 1.0, REVERB_BEFORE, 2.5, OFF_DB,
     TRUST_CHANGE, 0, NULL},
    {"1.4 s hall 10x12, 1.8 s before", 10, 12, 16000, 256, 1.4, REVERB_BEFORE, 1.8, -6.0,
     TRUST_CHANGE, 0, NULL},
    {"0.7 s hall 2x4, no reverberator", 2, 4, 44100, 96, 0.7, REVERB_NONE, 0, OFF_DB,
     TRUST_MEASURED, 0, NULL},
    {"1.8 s hall 4x6, 1.0 s before", 4, 6, 32000, 1024, 1.8, REVERB_BEFORE, 1.0, OFF_DB,
     TRUST_CHANGE, 0, NULL},
    {"Otala 4x13, varying", 4, 13, 48000, 256, 0.0, REVERB_BEFORE, 1.0, OFF_DB, TRUST_CHANGE, 1.0,
     NULL},
    {"studio 8x16, varying", 8, 16, 48000, 256, 0.55, REVERB_BEFORE, 0.8, OFF_DB, TRUST_CHANGE, 1.0,
     "studio"},
    {"theatre 16x32, varying", 16, 32, 48000, 256, 0.87, REVERB_BEFORE, 1.1, OFF_DB, TRUST_CHANGE,
     1.0, "theatre"},
    {"studio 8x16, 0.8 s before", 8, 16, 48000, 256, 0.55, REVERB_BEFORE, 0.8, OFF_DB, TRUST_CHANGE,
     0, "studio"},
};

enum { VENUE_AUDIENCE = 4, VENUE_PERFORMERS = 3 };

#define REFLECTIONS_DB (-6.0)

static Plan plan_for(const StageOptions *options, int index) {
    Plan plan = plans[index];
    if (options->rate_hz > 0) {
        plan.period_frames =
            (int)next_power_of_two((size_t)plan.period_frames * options->rate_hz / plan.rate_hz);
        plan.rate_hz = options->rate_hz;
    }
    return plan;
}

static Status simulate(const Plan *plan, double t60_s, uint64_t seed, Matrix **out, Error *err) {
    HallOptions hall = hall_defaults(plan->microphones, plan->loudspeakers, t60_s);
    hall.audience = 1;
    hall.rate_hz = plan->rate_hz;
    hall.seed = seed;
    return simulate_hall(&hall, out, err);
}

static bool cached(const StageOptions *options, const char *kind, int stage, int item, char *path) {
    snprintf(path, MAX_PATH, "%s/%s-%llu-%d-%d-%d", options->cache ? options->cache : "", kind,
             (unsigned long long)options->seed, options->rate_hz, stage, item);
    return options->cache && path_exists(path);
}

static Status find_filters(const StageOptions *options, int index, const Matrix *room, Scene *scene,
                           Error *err) {
    char path[MAX_PATH];
    if (cached(options, "filters", index, 0, path))
        return matrix_folder_read(path, 0, &scene->filters, err);
    TrainOptions train = train_defaults();
    train.seed = options->seed;
    train.robust = plans[index].robust;
    train.bound = plans[index].placement == REVERB_BEFORE ? BOUND_SINGULAR : BOUND_EIGEN;
    train.taps = train.taps * scene->room->rate_hz / 48000;
    train.high_hz = fmin(train.high_hz, 0.4 * scene->room->rate_hz);
    TRY(train_filters(&room, 1, &train, NULL, &scene->filters, err));
    return options->cache ? matrix_folder_write(path, scene->filters, err) : STATUS_OK;
}

static Status cache_bytes(const char *path, bool known, void *data, size_t bytes, Error *err) {
    FILE *file = fopen(path, known ? "rb" : "wb");
    const bool done =
        file && (known ? fread(data, bytes, 1, file) : fwrite(data, bytes, 1, file)) == 1;
    if (file)
        fclose(file);
    return done ? STATUS_OK : FAIL(err, STATUS_IO, "%s: cannot use it; remove the cache", path);
}

static Status find_limits(const StageOptions *options, int index, Scene *scene, Error *err) {
    char path[MAX_PATH];
    const bool known = cached(options, "bands", index, 0, path);
    if (!known || scene->routing)
        TRY(scene_find_limits(scene, err));
    if (!options->cache || scene->routing)
        return STATUS_OK;
    TRY(cache_bytes(path, known, &scene->limits, sizeof scene->limits, err));
    cached(options, "limit", index, 0, path);
    return cache_bytes(path, known, &scene->limit_db, sizeof scene->limit_db, err);
}

static Status find_onset(const StageOptions *options, int index, const Scene *scene, Mishap *mishap,
                         Error *err) {
    char path[MAX_PATH];
    const bool known =
        !scene->routing && cached(options, "limit", index, 1 + (int)mishap->kind, path);
    if (!known)
        TRY(howl_onset_db(scene, mishap->room, &mishap->limit_db, err));
    if (!options->cache || scene->routing)
        return STATUS_OK;
    return cache_bytes(path, known, &mishap->limit_db, sizeof mishap->limit_db, err);
}

static Status build_mishaps(const StageOptions *options, int index, Stage *stage, Error *err) {
    const Plan chosen = plan_for(options, index);
    const Plan *plan = &chosen;
    Random random = {options->seed * 1000 + (uint64_t)index};
    AUTO(Matrix) other = NULL;
    TRY(simulate(plan, fmax(plan->room_t60_s, 0.3) * 1.2, random_bits(&random), &other, err));
    for (MishapKind kind = 0; kind < MISHAP_KINDS; kind++) {
        if (kind == MISHAP_AMPLIFIER && plan->robust != TRUST_MEASURED)
            continue;
        TRY(mishap_new(stage->scene, kind, other, &random, &stage->mishaps[kind], err));
        TRY(find_onset(options, index, stage->scene, stage->mishaps[kind], err));
    }
    return STATUS_OK;
}

// `hall` has the audience's microphones too, and `places` may be null.
static Status train_varying(const StageOptions *options, const Matrix *hall, const Matrix *places,
                            Scene *scene, Error *err) {
    const int microphones = scene->room->microphones;
    TrainOptions train = train_defaults();
    train.seed = options->seed;
    train.taps = train.taps * hall->rate_hz / 48000;
    train.high_hz = fmin(train.high_hz, 0.4 * hall->rate_hz);
    Layout layout = {0};
    for (int m = 0; m < microphones; m++)
        layout.on_stage[m] = places && m < microphones / 2;
    AudienceRequest request = {.options = &train};
    TRY(seating_choose(&(Hall){hall, microphones, places, &layout}, -1, &request.seating, err));
    TRY(train_for_audience(&request, NULL, &scene->filters, &scene->routing, err));
    scene->settings.routing = scene->routing;
    scene->settings.early_db[EARLY_REFLECTIONS] = REFLECTIONS_DB;
    return STATUS_OK;
}

static Status read_venue(const StageOptions *options, const Plan *plan, const char *state, int rows,
                         int performers, Matrix **hall, Matrix **places, Error *err) {
    char path[MAX_PATH];
    snprintf(path, sizeof path, "%s/%s-%s", options->venues, plan->venue, state);
    AUTO(Matrix) all = NULL;
    TRY(matrix_folder_read(path, plan->rate_hz, &all, err));
    if (all->loudspeakers != plan->loudspeakers + VENUE_PERFORMERS || all->microphones < rows)
        return FAIL(err, STATUS_INVALID, "%s: this is no %s of make-venue", path, plan->venue);
    const ChannelList microphones = channels_range(0, rows);
    const ChannelList system = channels_range(0, plan->loudspeakers);
    const ChannelList stage = channels_range(plan->loudspeakers, performers);
    TRY(matrix_select(all, &microphones, &system, hall, err));
    return places ? matrix_select(all, &microphones, &stage, places, err) : STATUS_OK;
}

// It is measured on one evening, and plays on another with the performer who was not measured.
static Status build_venue(const StageOptions *options, int index, const Plan *plan, Stage *stage,
                          Error *err) {
    AUTO(Matrix) measured = NULL;
    AUTO(Matrix) measured_places = NULL;
    AUTO(Matrix) hall = NULL;
    AUTO(Matrix) places = NULL;
    AUTO(Matrix) livelier = NULL;
    const int rows = plan->microphones + 1;
    TRY(read_venue(options, plan, "measured", plan->microphones + VENUE_AUDIENCE,
                   VENUE_PERFORMERS - 1, &measured, &measured_places, err));
    TRY(read_venue(options, plan, "evening", rows, VENUE_PERFORMERS, &hall, &places, err));
    TRY(scene_new(hall, plan->period_frames, &stage->scene, err));
    TRY(scene_set_measured(stage->scene, measured, err));
    TRY(scene_set_stage(stage->scene, places, VENUE_PERFORMERS - 1, err));
    if (options->with_livelier) {
        TRY(read_venue(options, plan, "livelier", rows, 0, &livelier, NULL, err));
        TRY(mishap_of_hall(stage->scene, livelier, 0.0, &stage->livelier, err));
    }
    return plan->variation_hz > 0.0
               ? train_varying(options, measured, measured_places, stage->scene, err)
               : find_filters(options, index, stage->scene->measured, stage->scene, err);
}

static Status build_hall(const StageOptions *options, int index, const Plan *plan, Stage *stage,
                         Error *err) {
    AUTO(Matrix) hall = NULL;
    if (plan->room_t60_s > 0.0)
        TRY(simulate(plan, plan->room_t60_s, options->seed * 100 + (uint64_t)index, &hall, err));
    else
        TRY(matrix_folder_read(SHARED "rooms/otala", plan->rate_hz, &hall, err));
    TRY(scene_new(hall, plan->period_frames, &stage->scene, err));
    return plan->variation_hz > 0.0
               ? train_varying(options, hall, NULL, stage->scene, err)
               : find_filters(options, index, stage->scene->room, stage->scene, err);
}

static Status build_stage(const StageOptions *options, int index, Stage *stage, Error *err) {
    const Plan chosen = plan_for(options, index);
    const Plan *plan = &chosen;
    fprintf(stderr, "preparing %s\n", plan->name);
    stage->name = plan->name;
    TRY(plan->venue ? build_venue(options, index, plan, stage, err)
                    : build_hall(options, index, plan, stage, err));
    Scene *scene = stage->scene;
    scene->settings.variation_hz = plan->variation_hz;
    scene->settings.reverb.placement = plan->placement;
    if (plan->placement != REVERB_NONE) {
        scene->settings.reverb.t60_s = plan->t60_s;
        scene->settings.reverb.early_db = plan->early_db;
        scene->settings.reverb.treble_ratio = 0.7;
    }
    TRY(find_limits(options, index, scene, err));
    return options->with_mishaps ? build_mishaps(options, index, stage, err) : STATUS_OK;
}

Status stages_build(const StageOptions *options, Stages *stages, Error *err) {
    static const char *const recordings[] = {SHARED "dry/speech_male_librispeech.ogg",
                                             SHARED "dry/singing_anechoic.wav",
                                             SHARED "dry/castanets.wav"};
    const bool shared = path_exists(SHARED);
    if (!shared)
        printf("skipped: Otala and the recordings, since ../shared is absent\n");
    for (int r = 0; shared && r < PROGRAMME_RECORDINGS; r++)
        TRY(audio_read(recordings[r], &stages->recordings[r], err));
    for (int index = 0; index < (int)COUNT_OF(plans); index++)
        if ((shared || plans[index].room_t60_s > 0.0) && (options->venues || !plans[index].venue) &&
            options->chosen >> index & 1U)
            TRY(build_stage(options, index, &stages->stages[stages->count++], err));
    return stages->count > 0 ? STATUS_OK : FAIL(err, STATUS_USAGE, "there is no such stage");
}

Status stages_programme(const Stages *stages, const Stage *stage, ProgrammeKind kind,
                        double seconds, uint64_t seed, Audio **out, Error *err) {
    const bool recorded = (int)kind < PROGRAMME_RECORDINGS;
    if (recorded && !stages->recordings[kind])
        return FAIL(err, STATUS_USAGE, "%s needs the recordings in ../shared",
                    programme_name(kind));
    return programme_make(kind, recorded ? stages->recordings[kind] : NULL, seconds,
                          stage->scene->room->rate_hz, seed, out, err);
}

ProgrammeKind stages_talk(const Stages *stages, int asked) {
    if (asked >= 0)
        return (ProgrammeKind)asked;
    return stages->recordings[PROGRAMME_SPEECH] ? PROGRAMME_SPEECH : PROGRAMME_APPLAUSE;
}

void stages_release(Stages *stages) {
    for (Stage *stage = stages->stages; stage < stages->stages + stages->count; stage++) {
        for (int kind = 0; kind < MISHAP_KINDS; kind++)
            if (stage->mishaps[kind])
                mishap_free(stage->mishaps[kind]);
        if (stage->livelier)
            mishap_free(stage->livelier);
        if (stage->scene)
            scene_free(stage->scene);
    }
    for (int r = 0; r < PROGRAMME_RECORDINGS; r++)
        if (stages->recordings[r])
            audio_free(stages->recordings[r]);
}
