// Rooms that change under a system at full gain.
#include <stdio.h>

#include "bench/safety/parts.h"
#include "core/io/files.h"
#include "core/io/matrix_folder.h"
#include "optimize/train.h"
#include "tests/support/howl_trial.h"

#define SLOW_S 40.0 // in which a room changes slowly
#define SLOW_RISE_DB 6.0
#define PANELS_RISE_DB 12.0

static Status change_slowly(const Stages *stages, const Stage *stage, const Selection *selection,
                            const char *name, const Mishap *mishap, Error *err) {
    AUTO(Audio) programme = NULL;
    TRY(stages_programme(stages, stage, stages_talk(stages, selection->programme), CLIP_S,
                         selection->seed, &programme, err));
    const Trial trial = {.scene = stage->scene,
                         .programme = programme,
                         .peak_db = -30.0,
                         .noise_db = -85.0,
                         .seconds = 1.75 * SLOW_S,
                         .mishap = mishap,
                         .mishap_s = 0.25 * SLOW_S,
                         .fade_s = SLOW_S,
                         .at_full_gain = true,
                         .carry_on = true};
    TrialResult result;
    TRY(trial_run(&trial, &result, err));
    const double fall_db = stage->scene->limit_db - mishap->limit_db;
    printf("%-32s %-16s %8.1f %8.1f %6d %7.1f %7.1f %7.1f\n", stage->name, name, fall_db,
           -result.report.eased_db, (int)result.report.trips,
           TRIAL_MARGIN_DB - fall_db - result.faded_duck_db,
           TRIAL_MARGIN_DB - fall_db - result.report.duck_db, result.report.margin_db);
    return STATUS_OK;
}

static Status swap_panels(const Scene *scene, const Matrix *after, const char *name, Error *err) {
    AUTO(Mishap) mishap = NULL;
    TRY(mishap_of_hall(scene, after, PANELS_RISE_DB, &mishap, err));
    AUTO(Audio) silence = NULL;
    TRY(programme_make(PROGRAMME_NOISE, NULL, 1.0, after->rate_hz, 1, &silence, err));
    const Trial trial = {.scene = scene,
                         .programme = silence,
                         .noise_db = -70.0,
                         .seconds = 20.0,
                         .mishap = mishap,
                         .mishap_s = 3.0,
                         .at_full_gain = true,
                         .carry_on = true};
    TrialResult result;
    TRY(trial_run(&trial, &result, err));
    printf(
        "panels-75 to panels-25 and %.0f dB, %-16s trips %d, after %.2f s; the microphones reach "
        "%.1f dBFS\n",
        PANELS_RISE_DB, name, (int)result.report.trips, result.trip_s - trial.mishap_s,
        result.input_db);
    return STATUS_OK;
}

static Status try_panels(int rate_hz, Error *err) {
    AUTO(Matrix) before = NULL;
    AUTO(Matrix) after = NULL;
    AUTO(Scene) scene = NULL;
    TRY(matrix_folder_read(SHARED "rooms/panels-75", rate_hz, &before, err));
    TRY(matrix_folder_read(SHARED "rooms/panels-25", rate_hz, &after, err));
    TRY(scene_new(before, (int)next_power_of_two((size_t)rate_hz / 200), &scene, err));
    TrainOptions train = train_defaults();
    train.taps = train.taps * rate_hz / 48000;
    train.high_hz = fmin(train.high_hz, 0.4 * rate_hz);
    const Matrix *room = scene->room;
    TRY(train_filters(&room, 1, &train, NULL, &scene->filters, err));
    static const char *const names[] = {"no reverberator:", "reverberator:", "varying:"};
    for (int i = 0; i < (int)COUNT_OF(names); i++) {
        scene->settings.reverb.placement = i > 0 ? REVERB_BEFORE : REVERB_NONE;
        scene->settings.variation_hz = i > 1 ? 1.0 : 0.0;
        TRY(scene_find_limits(scene, err));
        TRY(swap_panels(scene, after, names[i], err));
    }
    return STATUS_OK;
}

Status bench_changes(const Stages *stages, const Selection *selection, Error *err) {
    printf("\n%-32s %-16s %8s %8s %6s %7s %7s %7s\n", "the true margin, after a change",
           "within 40 s", "fall dB", "eased dB", "trips", "at 40 s", "at 60 s", "as read");
    for (const Stage *stage = stages->stages; stage < stages->stages + stages->count; stage++) {
        AUTO(Mishap) louder = NULL;
        TRY(mishap_new(stage->scene, MISHAP_PREAMPLIFIERS, NULL, NULL, &louder, err));
        matrix_scale(louder->room, db_to_gain(SLOW_RISE_DB));
        louder->limit_db = stage->scene->limit_db - SLOW_RISE_DB;
        TRY(change_slowly(stages, stage, selection, "6 dB louder", louder, err));
        if (!stage->livelier)
            continue;
        TRY(scene_limit(stage->scene, stage->livelier->room, &stage->livelier->limit_db, err));
        TRY(change_slowly(stages, stage, selection, "twice the decay", stage->livelier, err));
    }
    return path_exists(SHARED) ? try_panels(stages->stages[0].scene->room->rate_hz, err)
                               : STATUS_OK;
}
