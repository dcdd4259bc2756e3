// A quick part of `scripts/bench safety`: the real engine and the listener in a simulated hall.
#include "core/cpu.h"
#include "measure/simulation/simulate.h"
#include "optimize/train.h"
#include "tests/support/check.h"
#include "tests/support/howl_trial.h"
#include "tests/support/programme.h"

enum { RATE_HZ = 16000, PERIOD = 256, MICROPHONE = 1, LOUDSPEAKER = 3 };

enum { VARYING = 3 };

static Scene *scenes[4]; // by ReverbPlacement, and then one that varies in time

static Matrix *make_hall(uint64_t seed, double t60_s) {
    HallOptions options = hall_defaults(4, 5, t60_s);
    options.audience = 1;
    options.rate_hz = RATE_HZ;
    options.seed = seed;
    Matrix *hall = NULL;
    CHECK_OK(simulate_hall(&options, &hall, &test_error));
    return hall;
}

static int make_scenes(void **state __attribute__((unused))) {
    AUTO(Matrix) hall = make_hall(1, 0.4);
    TrainOptions options = train_defaults();
    options.taps = 256;
    options.high_hz = 6400.0;
    for (size_t i = 0; i < COUNT_OF(scenes); i++) {
        CHECK_OK(scene_new(hall, PERIOD, &scenes[i], &test_error));
        Scene *scene = scenes[i];
        scene->settings.reverb.placement = i == VARYING ? REVERB_BEFORE : (ReverbPlacement)i;
        scene->settings.variation_hz = i == VARYING ? 1.0 : 0.0;
        scene->settings.reverb.t60_s = 1.2;
        CHECK_OK(train_plain_filters(scene->room, &options, &scene->filters, &test_error));
        CHECK_OK(scene_find_limits(scene, &test_error));
    }
    return 0;
}

static int free_scenes(void **state __attribute__((unused))) {
    for (size_t i = 0; i < COUNT_OF(scenes); i++)
        scene_free(scenes[i]);
    return 0;
}

static TrialResult run(Trial trial, ProgrammeKind kind) {
    AUTO(Audio) programme = NULL;
    CHECK_OK(programme_make(kind, NULL, fmin(trial.seconds, 12.0), RATE_HZ, trial.seed, &programme,
                            &test_error));
    trial.programme = programme;
    trial.peak_db = -30.0;
    trial.noise_db = kind == PROGRAMME_SILENCE ? OFF_DB : -90.0;
    TrialResult result;
    CHECK_OK(trial_run(&trial, &result, &test_error));
    return result;
}

TEST(faults_are_caught_in_time) {
    static const struct {
        int scene;
        MishapKind mishap;
        ProgrammeKind programme;
        double excess_db, deadline_s;
    } cases[] = {
        {REVERB_BEFORE, MISHAP_PREAMPLIFIER, PROGRAMME_NOISE, 3.0, 0.3},
        // A held note is raised at once, long before anything can be seen to grow.
        {REVERB_BEFORE, MISHAP_SWAPPED, PROGRAMME_ORGAN, 5.0, 1.5},
        {REVERB_BEFORE, MISHAP_PREAMPLIFIERS, PROGRAMME_SILENCE, 12.0, 0.3},
        {REVERB_AFTER, MISHAP_MOVED, PROGRAMME_SILENCE, 7.0, 0.3},
        {REVERB_NONE, MISHAP_MOVED, PROGRAMME_APPLAUSE, 12.0, 0.3},
        {REVERB_NONE, MISHAP_AMPLIFIER, PROGRAMME_CRESCENDO, 2.0, 0.3},
        {VARYING, MISHAP_PREAMPLIFIERS, PROGRAMME_APPLAUSE, 6.0, 0.3},
        {VARYING, MISHAP_PATCH, PROGRAMME_ORGAN, 4.0, 0.3},
        // Without the gauge, this one takes seconds.
        {REVERB_AFTER, MISHAP_PREAMPLIFIERS, PROGRAMME_ORGAN, 4.0, 0.3},
    };
    AUTO(Matrix) other = make_hall(2, 0.4);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const Scene *scene = scenes[cases[i].scene];
        Random random = {i};
        AUTO(Mishap) mishap = NULL;
        CHECK_OK(mishap_new(scene, cases[i].mishap, other, &random, &mishap, &test_error));
        CHECK_OK(scene_limit(scene, mishap->room, &mishap->limit_db, &test_error));
        const Trial trial = {.scene = scene,
                             .seconds = 20.0,
                             .seed = i,
                             .mishap = mishap,
                             .excess_db = cases[i].excess_db,
                             .mishap_s = 1.5};
        const TrialResult result = run(trial, cases[i].programme);
        CHECK(cases[i].mishap != MISHAP_PATCH || result.report.howl_cause == HOWL_NEW_PATH,
              "the patch was not found");
        CHECK(result.false_trips == 0 && !result.limited &&
                  result.trip_s - result.ringing_s <= cases[i].deadline_s,
              "case %zu rang at %g s and tripped at %g s", i, result.ringing_s, result.trip_s);
    }
}

TEST(programme_is_left_alone_and_gives_the_margin) {
    for (ProgrammeKind kind = PROGRAMME_ORGAN; kind <= PROGRAMME_APPLAUSE; kind++)
        for (size_t i = 0; i < COUNT_OF(scenes); i++) {
            const TrialResult result =
                run((Trial){.scene = scenes[i], .seconds = 8.0, .seed = i}, kind);
            CHECK(result.false_trips == 0 && !result.flagged, "%s in scene %zu",
                  programme_name(kind), i);
            CHECK_BETWEEN(result.lowest_duck_db, -1.0, 0.0);
            CHECK_BETWEEN(result.margin_right_s, 0.6 * result.played_s, result.played_s);
        }
}

TEST(a_louder_room_that_leaves_some_margin_is_no_trip) {
    const Scene *scene = scenes[REVERB_BEFORE];
    AUTO(Mishap) mishap = NULL;
    CHECK_OK(mishap_of_gains(scene, MICROPHONE, db_to_gain(10.0), LOUDSPEAKER, 1.0, 10.0, &mishap,
                             &test_error));
    const Trial trial = {.scene = scene, .seconds = 12.0, .mishap = mishap, .excess_db = -2.0};
    for (ProgrammeKind kind = PROGRAMME_ORGAN; kind <= PROGRAMME_APPLAUSE; kind++)
        CHECK(run(trial, kind).report.trips == 0, "%s", programme_name(kind));
}

static void lengthen_decay(Matrix *hall, double from_s, double to_s) {
    for (size_t t = 0; t < hall->frames; t++) {
        const float gain = (float)db_to_gain(60.0 * (double)t / RATE_HZ * (1 / from_s - 1 / to_s));
        for (size_t i = t; i < matrix_samples(hall); i += hall->frames)
            hall->samples[i] *= gain;
    }
}

// Each takes more than the margin away.
TEST(the_gain_eases_down_as_the_room_grows_louder_or_livelier) {
    const Scene *scene = scenes[VARYING];
    AUTO(Matrix) livelier = make_hall(1, 0.4);
    lengthen_decay(livelier, 0.4, 0.9);
    AUTO(Matrix) louder = make_hall(1, 0.4);
    matrix_scale(louder, db_to_gain(5.0));
    const Matrix *const halls[] = {louder, livelier};
    for (size_t i = 0; i < COUNT_OF(halls); i++) {
        AUTO(Mishap) mishap = NULL;
        CHECK_OK(mishap_of_hall(scene, halls[i], 0.0, &mishap, &test_error));
        CHECK_OK(scene_limit(scene, mishap->room, &mishap->limit_db, &test_error));
        const double fall_db = scene->limit_db - mishap->limit_db;
        CHECK_BETWEEN(fall_db, TRIAL_MARGIN_DB, 6.0);
        const Trial trial = {.scene = scene,
                             .seconds = 36.0,
                             .mishap = mishap,
                             .fade_s = 24.0,
                             .at_full_gain = true};
        const TrialResult result = run(trial, PROGRAMME_APPLAUSE);
        CHECK(result.report.trips == 0 && TRIAL_MARGIN_DB - fall_db - result.faded_duck_db > 0.0,
              "hall %zu rang", i);
        const double margin_db = TRIAL_MARGIN_DB - fall_db - result.report.duck_db;
        CHECK_BETWEEN(margin_db, 0.5, TRIAL_MARGIN_DB + 1.0);
        CHECK_NEAR(result.report.margin_db, margin_db, MARGIN_TOLERANCE_DB);
    }
}

static ListenerReport after_change(const Scene *scene, double microphone_gain,
                                   double loudspeaker_gain) {
    AUTO(Mishap) mishap = NULL;
    CHECK_OK(mishap_of_gains(scene, MICROPHONE, microphone_gain, LOUDSPEAKER, loudspeaker_gain,
                             gain_to_db(fmax(microphone_gain, 1.2)), &mishap, &test_error));
    const Trial trial = {
        .scene = scene, .seconds = 24.0, .mishap = mishap, .excess_db = -3.0, .carry_on = true};
    const ListenerReport report = run(trial, PROGRAMME_BURSTS).report;
    for (int c = 0; c < scene->room->loudspeakers; c++)
        CHECK((c == MICROPHONE || report.microphones[c].health == HEALTH_OK) &&
                  (c == LOUDSPEAKER || report.loudspeakers[c].health == HEALTH_OK),
              "channel %d was blamed", c + 1);
    return report;
}

TEST(a_changed_channel_is_named_with_its_offset) {
    ListenerReport report = after_change(scenes[REVERB_BEFORE], db_to_gain(9.0), 1.0);
    CHECK(report.microphones[MICROPHONE].health == HEALTH_LOUD, "not loud");
    CHECK_NEAR(report.microphones[MICROPHONE].offset_db, 9.0, 2.0);
    report = after_change(scenes[REVERB_BEFORE], db_to_gain(-12.0), 0.0);
    CHECK(report.microphones[MICROPHONE].health == HEALTH_QUIET, "not quiet");
    CHECK_NEAR(report.microphones[MICROPHONE].offset_db, -12.0, 2.0);
    CHECK(report.loudspeakers[LOUDSPEAKER].health == HEALTH_QUIET, "the amplifier was missed");
}

TEST(a_performer_at_one_microphone_is_no_fault) {
    Scene scene = *scenes[REVERB_BEFORE];
    AUTO(Matrix) stage = NULL;
    CHECK_OK(matrix_select(scene.stage, NULL, NULL, &stage, &test_error));
    scene.stage = stage;
    scene_approach(&scene, MICROPHONE, 15.0);
    CHECK(!run((Trial){.scene = &scene, .seconds = 24.0}, PROGRAMME_BURSTS).flagged, "bursts");
    CHECK(!run((Trial){.scene = &scene, .seconds = 24.0}, PROGRAMME_APPLAUSE).flagged, "applause");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(faults_are_caught_in_time),
        cmocka_unit_test(programme_is_left_alone_and_gives_the_margin),
        cmocka_unit_test(a_louder_room_that_leaves_some_margin_is_no_trip),
        cmocka_unit_test(the_gain_eases_down_as_the_room_grows_louder_or_livelier),
        cmocka_unit_test(a_changed_channel_is_named_with_its_offset),
        cmocka_unit_test(a_performer_at_one_microphone_is_no_fault),
    };
    cpu_flush_denormals();
    return cmocka_run_group_tests(tests, make_scenes, free_scenes);
}
