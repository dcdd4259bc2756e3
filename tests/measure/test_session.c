#include "core/io/matrix_folder.h"
#include "core/random.h"
#include "measure/identify.h"
#include "measure/session.h"
#include "measure/sinc.h"
#include "tests/support/check.h"
#include "tests/support/halls.h"
#include "tests/support/offline_rig.h"
#include "tests/support/path_error.h"

enum { RATE_HZ = 16000, LATENCY = 256 };

static struct {
    Matrix *room;
    Faults faults;
    MeasureOptions options;
    OfflineRig *rig;
    Measurement *result;
} t;

static void forget_rig(void) {
    offline_rig_free(STEAL(t.rig));
    measurement_free(STEAL(t.result));
}

static void use_room(Matrix *room) {
    forget_rig();
    matrix_free(t.room);
    t.room = room;
    faults_none(&t.faults);
    t.options = measure_defaults();
}

static void small_room(void) { use_room(test_hall(2, 3, 0.3, RATE_HZ, 1)); }

static OfflineRig *new_rig(void) {
    forget_rig();
    CHECK_OK(offline_rig_new(t.room, &t.faults, &t.rig, &test_error));
    return t.rig;
}

static Status measure(const OfflineRig *rig) {
    return measure_room(&rig->rig, &t.options, NULL, &t.result, &test_error);
}

static double error_db(size_t delay) {
    return path_error(t.result->room, t.room, delay, 50.0, t.room->rate_hz / 3.0).worst_db;
}

static const json_t *warnings(void) { return json_object_get(t.result->notes, "warnings"); }
static double note(const char *key) { return json_get_number(t.result->notes, key, NAN); }

TEST(a_quiet_room_is_measured_exactly_softly_and_soon) {
    small_room();
    CHECK_OK(measure(new_rig()));
    CHECK_BETWEEN(error_db(LATENCY), -200.0, -55.0);
    CHECK_BETWEEN(t.rig->played_s, 1.0, 6.0);
    CHECK_BETWEEN(gain_to_db(t.rig->peak), -60.0, -40.0);
    CHECK_NEAR(note("t60_s"), 0.3, 0.04);
    CHECK_SENTENCES(warnings(), 0, "");
}

// Its files end in a noise floor of their own, which is part of the truth here.
TEST(otala_is_measured_to_its_last_sample_and_its_wiring_is_right) {
    Matrix *otala = NULL;
    CHECK_OK(matrix_folder_read(test_shared("data/rooms/otala"), 0, &otala, &test_error));
    use_room(otala);
    t.options.audience = 1;
    CHECK_OK(measure(new_rig()));
    CHECK_BETWEEN(error_db(LATENCY), -200.0, -70.0);
    CHECK_BETWEEN(t.rig->played_s, 1.0, 20.0);
    CHECK_SENTENCES(warnings(), 0, "");
}

TEST(a_long_decay_and_a_long_latency_get_the_time_they_need) {
    use_room(test_hall(1, 2, 2.5, 8000, 1));
    new_rig()->latency_frames = 2500;
    CHECK_OK(measure(t.rig));
    CHECK_BETWEEN(error_db(2500), -200.0, -55.0);
}

TEST(the_level_rises_in_steps_and_stops_at_the_ceiling) {
    small_room();
    t.faults.noise_db = -65.0;
    t.options.ceiling_db = -20.0;
    CHECK_OK(measure(new_rig()));
    assert_true(t.rig->listened_first);
    CHECK_BETWEEN(gain_to_db(t.rig->first_peak), -70.0, -56.0);
    CHECK_BETWEEN(t.rig->steepest_db, 0.0, 9.01);
    CHECK_BETWEEN(gain_to_db(t.rig->peak), -20.1, -20.0 + 1e-5);
}

TEST(the_noise_tail_is_removed_and_the_stated_ratio_is_true) {
    small_room();
    t.faults.noise_db = -60.0;
    CHECK_OK(measure(new_rig()));
    CHECK_NEAR(-path_error(t.result->room, t.room, LATENCY, 88, 8000).overall_db,
               note("median_snr_db"), 3.0);
    // From 0.27 s on, the room has fallen by 54 dB and the noise alone would hold -42 dB.
    const float *path = t.result->room->samples;
    double late = 0.0;
    for (size_t n = LATENCY + (size_t)(0.27 * RATE_HZ); n < t.result->room->frames; n++)
        late += path[n] * path[n];
    CHECK_BETWEEN(power_to_db(late / matrix_path_energy(t.room, 0, 0)), -700.0, -53.0);
}

TEST(repeats_are_averaged) {
    small_room();
    t.faults.noise_db = -60.0;
    t.options.sweep_s = 0.5;
    t.options.repeats = 1;
    CHECK_OK(measure(new_rig()));
    const double once_db = error_db(LATENCY);
    t.options.repeats = 4;
    CHECK_OK(measure(new_rig()));
    CHECK_NEAR(once_db - error_db(LATENCY), 6.0, 1.5);
}

TEST(a_loudspeaker_that_compresses_is_swept_more_softly) {
    small_room();
    t.faults.noise_db = -75.0;
    t.faults.distortion = 0.03;
    CHECK_OK(measure(new_rig()));
    CHECK_BETWEEN(note("level_db"), -21.0, -15.0);
    CHECK_BETWEEN(error_db(LATENCY), -200.0, -30.0); // -24 dB at the ceiling
}

TEST(bangs_and_dropouts_at_any_time_stay_out) {
    small_room();
    Random random = {7};
    for (int trial = 0; trial < 18; trial++) {
        const double at_s = random_uniform(&random, 0.0, 6.0);
        t.faults.noise_db = -100.0;
        t.faults.bang_s = trial % 3 == 0 ? at_s : -1.0;
        t.faults.bang_db = random_uniform(&random, -50.0, 3.0);
        new_rig()->dropout_s = trial % 3 == 0 ? -1.0 : at_s;
        t.rig->always_interrupted = trial % 3 == 2;
        CHECK_OK(measure(t.rig));
        CHECK(error_db(LATENCY) < -42.0, "trial %d at %.2f s: %.1f dB", trial, at_s,
              error_db(LATENCY));
    }
}

static Status (*plain_run)(void *context, Take *take, Error *err);

static Status run_with_dropouts(void *context, Take *take, Error *err) {
    t.rig->dropout_s = t.rig->played_s + 0.1 + 0.037 * (t.rig->takes % 11);
    return plain_run(context, take, err);
}

// Ventilation, mains hum and a converter's offset.
static Status run_with_rumble(void *context, Take *take, Error *err) {
    static Random random = {1};
    TRY(plain_run(context, take, err));
    double rumble = 0.0;
    for (size_t n = 0; n < take->recording->frames * (size_t)take->recording->channels; n++) {
        rumble = 0.99 * rumble + 5e-5 * random_normal(&random);
        const double hum = 3e-4 * sin(2.0 * M_PI * 50.0 * (double)n / RATE_HZ);
        take->recording->samples[n] += (float)(rumble + hum + 0.01);
    }
    return STATUS_OK;
}

static Status run_with_noise_setting_in(void *context, Take *take, Error *err) {
    static Random random = {1};
    TRY(plain_run(context, take, err));
    const size_t samples = take->recording->frames * (size_t)take->recording->channels;
    for (size_t n = 0; n < samples && t.rig->played_s > 4.5; n++)
        take->recording->samples[n] += (float)(1e-3 * random_normal(&random));
    return STATUS_OK;
}

static const OfflineRig *rig_with(Status (*run)(void *, Take *, Error *)) {
    plain_run = new_rig()->rig.run;
    t.rig->rig.run = run;
    return t.rig;
}

TEST(a_building_s_noises_do_no_harm) {
    small_room();
    CHECK_OK(measure(rig_with(run_with_rumble)));
    CHECK_BETWEEN(error_db(LATENCY), -200.0, -40.0);
    CHECK_BETWEEN(note("doubted_takes"), 0, 0);
    CHECK_SENTENCES(warnings(), 0, "");
    t.faults.noise_db = -80.0;
    CHECK_OK(measure(rig_with(run_with_noise_setting_in)));
    CHECK_BETWEEN(error_db(LATENCY), -200.0, -20.0);
    CHECK_SENTENCES(warnings(), 1, "dB above the noise");
    CHECK_BETWEEN(t.rig->played_s, 0.0, 12.0);
}

TEST(takes_that_never_agree_fail) {
    small_room();
    CHECK_FAILS(measure(rig_with(run_with_dropouts)), STATUS_FAILED, "xruns");
}

TEST(clipping_lowers_the_level) {
    small_room();
    t.faults.noise_db = -80.0;
    t.faults.clip_db = -35.0;
    CHECK_OK(measure(new_rig()));
    CHECK_BETWEEN(error_db(LATENCY), -200.0, -30.0);
}

TEST(a_latency_jump_is_named_and_mended) {
    small_room();
    t.faults.jump_frames = 48;
    t.faults.jump_s = 3.0;
    CHECK_OK(measure(new_rig()));
    CHECK_SENTENCES(warnings(), 1, "jumped by 48 frames");
    CHECK_BETWEEN(error_db(LATENCY + SINC_HALF + 48), -200.0, -55.0);
}

TEST(drifting_clocks_fail_with_their_rate) {
    small_room();
    t.faults.drift_ppm = -40.0;
    CHECK_FAILS(measure(new_rig()), STATUS_FAILED, "drift apart by 40 ppm");
}

TEST(wiring_faults_are_named) {
    use_room(test_hall(5, 8, 0.3, RATE_HZ, 2));
    t.faults.loudspeakers[0].gain = 0.0;
    t.faults.loudspeakers[3].gain = -1.0;
    t.faults.loudspeakers[5].transducer = 4;
    t.faults.loudspeakers[6].gain = 0.1;
    t.faults.microphones[0].gain = -1.0;
    t.faults.microphones[3].transducer = 1;
    t.faults.microphones[4].gain = 0.0;
    t.options.audience = 1;
    for (int overlap = 0; overlap < 2; overlap++) {
        t.options.overlap = overlap;
        t.faults.noise_db = overlap ? -90.0 : -INFINITY;
        CHECK_OK(measure(new_rig()));
        CHECK_SENTENCES(warnings(), 7, "Loudspeaker 1 is dead", "Loudspeaker 4 is reversed",
                        "Loudspeaker 6 doubles loudspeaker 5", "Loudspeaker 7 is very weak",
                        "Microphone 1 is reversed", "Microphone 4 doubles microphone 2",
                        "Audience microphone 1 is dead");
        CHECK_BETWEEN(matrix_path_energy(t.result->room, 0, 0), 0.0, 0.0);
    }
}

TEST(silence_or_noise_alone_fails) {
    small_room();
    t.options.audience = 1; // which hears well, and does not count
    t.faults.microphones[0].gain = 0.0;
    CHECK_FAILS(measure(new_rig()), STATUS_FAILED, "no microphone heard");
    t.faults.noise_db = -60.0;
    CHECK_FAILS(measure(new_rig()), STATUS_FAILED, "no microphone heard");
    t.faults.microphones[0].gain = 0.01;
    CHECK_FAILS(measure(new_rig()), STATUS_FAILED, "above the noise");
}

TEST(overlapped_sweeps_are_quicker_and_close) {
    use_room(test_hall(2, 12, 1.0, 8000, 1));
    t.options.overlap = true;
    CHECK_OK(measure(new_rig()));
    CHECK_BETWEEN(t.rig->played_s, 1.0, 20.0); // 40 s one by one
    CHECK_BETWEEN(error_db(LATENCY), -200.0, -45.0);
}

TEST(the_next_loudspeaker_s_harmonics_stay_out_of_an_overlapped_response) {
    use_room(test_hall(1, 4, 0.5, RATE_HZ, 1));
    t.options.overlap = true;
    t.faults.noise_db = -80.0;
    t.faults.distortion = 0.02;
    CHECK_OK(measure(new_rig()));
    const Matrix *room = t.result->room;
    double late = 0.0; // the room has fallen by 54 dB here, and the harmonics hold -42 dB
    for (size_t n = LATENCY + (size_t)(0.45 * RATE_HZ); n < room->frames; n++)
        late += pow(matrix_path(room, 0, 2)[n], 2.0);
    CHECK_BETWEEN(power_to_db(late / matrix_path_energy(room, 0, 2)), -700.0, -50.0);
}

TEST(a_cancel_or_a_lack_of_memory_leaves_nothing) {
    use_room(test_hall(1, 2, 0.1, 8000, 1));
    for (int take = 1; take <= 6; take++) {
        new_rig()->cancel_at_take = take;
        assert_int_equal(measure(t.rig), STATUS_CANCELLED);
        assert_int_equal(t.rig->takes, take);
        assert_null(t.result);
    }
    Status status = STATUS_NO_MEMORY;
    for (long allowed = 0; status == STATUS_NO_MEMORY; allowed += 3) {
        new_rig();
        mem_fail_after(allowed);
        status = measure(t.rig);
        mem_fail_after(-1);
    }
    CHECK_OK(status);
}

TEST(one_loudspeaker_is_identified_under_the_ceiling) {
    small_room();
    CHECK_OK(measure_identify(&new_rig()->rig, 2, &t.options, NULL, &test_error));
    CHECK_NEAR(gain_to_db(t.rig->peak), t.options.ceiling_db - 6.0, 0.5);
    CHECK_FAILS(measure_identify(&t.rig->rig, 3, &t.options, NULL, &test_error), STATUS_USAGE,
                "no loudspeaker 4");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_quiet_room_is_measured_exactly_softly_and_soon),
        cmocka_unit_test(otala_is_measured_to_its_last_sample_and_its_wiring_is_right),
        cmocka_unit_test(a_long_decay_and_a_long_latency_get_the_time_they_need),
        cmocka_unit_test(the_level_rises_in_steps_and_stops_at_the_ceiling),
        cmocka_unit_test(the_noise_tail_is_removed_and_the_stated_ratio_is_true),
        cmocka_unit_test(repeats_are_averaged),
        cmocka_unit_test(a_loudspeaker_that_compresses_is_swept_more_softly),
        cmocka_unit_test(bangs_and_dropouts_at_any_time_stay_out),
        cmocka_unit_test(a_building_s_noises_do_no_harm),
        cmocka_unit_test(takes_that_never_agree_fail),
        cmocka_unit_test(clipping_lowers_the_level),
        cmocka_unit_test(a_latency_jump_is_named_and_mended),
        cmocka_unit_test(drifting_clocks_fail_with_their_rate),
        cmocka_unit_test(wiring_faults_are_named),
        cmocka_unit_test(silence_or_noise_alone_fails),
        cmocka_unit_test(overlapped_sweeps_are_quicker_and_close),
        cmocka_unit_test(the_next_loudspeaker_s_harmonics_stay_out_of_an_overlapped_response),
        cmocka_unit_test(a_cancel_or_a_lack_of_memory_leaves_nothing),
        cmocka_unit_test(one_loudspeaker_is_identified_under_the_ceiling),
    };
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    use_room(NULL);
    return failed;
}
