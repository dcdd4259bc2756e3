#include "measure/compare.h"
#include "measure/simulation/simulate.h"
#include "measure/verify.h"
#include "measure/wiring.h"
#include "tests/support/check.h"
#include "tests/support/halls.h"
#include "tests/support/offline_rig.h"
#include "tests/support/path_error.h"

enum { RATE_HZ = 8000, MICROPHONES = 3, LOUDSPEAKERS = 6 };

static Matrix *hall(double t60_s) {
    HallOptions options = hall_defaults(MICROPHONES, LOUDSPEAKERS, t60_s);
    options.rate_hz = RATE_HZ;
    options.volume_m3 = 800.0;
    Matrix *room = NULL;
    CHECK_OK(simulate_hall(&options, &room, &test_error));
    return room;
}

static Faults quiet(void) {
    Faults faults;
    faults_none(&faults);
    faults.noise_db = -80.0;
    return faults;
}

// Against hall(0.6).
static Verification *verified(const Matrix *room, Faults faults) {
    AUTO(Matrix) stored = hall(0.6);
    AUTO(OfflineRig) rig = NULL;
    CHECK_OK(offline_rig_new(room, &faults, &rig, &test_error));
    rig->latency_frames = 0;
    const MeasureOptions options = measure_defaults();
    Verification *found = NULL;
    CHECK_OK(measure_verify(&rig->rig, stored, &options, NULL, &found, &test_error));
    return found;
}

static const json_t *summary(const Verification *found) {
    return json_object_get(found->result, "summary");
}

static double rise_db(const Verification *found, double hz, int m, int l) {
    const RoomRise *rise = &found->rises.rise;
    return rise->microphones_db[gain_band_of(hz)][m] + rise->loudspeakers_db[gain_band_of(hz)][l];
}

TEST(an_unchanged_room_has_no_rise) {
    AUTO(Matrix) room = hall(0.6);
    AUTO(Verification) found = verified(room, quiet());
    CHECK_SENTENCES(summary(found), 1, "still holds");
    CHECK_NEAR(rise_largest_db(&found->rises.rise), 0.0, 0.0);
}

TEST(narrow_and_low_rises_are_found_in_their_bands) {
    const struct {
        Biquad filter;
        double hz;
    } cases[] = {{biquad_peak(120.0, 4.0, 12.0, RATE_HZ), 120.0},
                 {biquad_peak(250.0, 4.0, 10.0, RATE_HZ), 250.0},
                 {biquad_low_shelf(100.0, M_SQRT1_2, 9.0, RATE_HZ), 55.0}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        AUTO(Matrix) room = hall(0.6);
        test_filter_paths(room, -1, -1, cases[i].filter);
        AUTO(Verification) found = verified(room, quiet());
        assert_true(json_is_false(json_object_get(found->result, "holds")));
        const double true_db =
            gain_to_db(cabs(biquad_response(&cases[i].filter, 1, cases[i].hz, RATE_HZ)));
        CHECK_BETWEEN(rise_db(found, cases[i].hz, 1, 3), true_db - 1.0, true_db + 1.5);
        CHECK_BETWEEN(rise_db(found, 2000.0, 1, 3), 0.0, 0.3);
    }
}

TEST(one_loudspeakers_rise_is_its_own) {
    AUTO(Matrix) room = hall(0.6);
    test_filter_paths(room, -1, 4, biquad_peak(90.0, 3.0, 8.0, RATE_HZ));
    AUTO(Verification) found = verified(room, quiet());
    CHECK_SENTENCES(summary(found), 3, "Loudspeaker 5 is up to ", "louder near 89 Hz");
    CHECK_NEAR(rise_db(found, 90.0, 0, 4), 8.0, 1.0);
    CHECK_BETWEEN(rise_db(found, 90.0, 0, 1), 0.0, 0.5);
}

TEST(a_longer_decay_is_found) {
    AUTO(Matrix) room = hall(0.8);
    AUTO(Verification) found = verified(room, quiet());
    CHECK_SENTENCES(summary(found), json_array_size(summary(found)), "no longer",
                    "reverberation time has gone");
    const json_t *decay = json_array_get(json_object_get(found->result, "decay"), 0);
    CHECK_NEAR(json_get_number(decay, "after_s", NAN), 0.8, 0.05);
    CHECK_BETWEEN(rise_db(found, 1000.0, 0, 0), 0.8, 2.5);
}

TEST(forty_decibels_count_in_full_and_clipping_leaves_the_rise_unknown) {
    AUTO(Matrix) room = hall(0.6);
    matrix_scale(room, db_to_gain(40.0));
    AUTO(Verification) loud = verified(room, quiet());
    CHECK_SENTENCES(summary(loud), 3, "All paths are 40.0 dB louder");
    CHECK_NEAR(rise_db(loud, 1000.0, 2, 2), 40.0, 0.5);
    Faults roaring = quiet();
    roaring.noise_db = 0.0;
    AUTO(Verification) clipped = verified(room, roaring);
    CHECK_SENTENCES(summary(clipped), 2, "could not be checked", "clips");
    assert_true(isinf(rise_db(clipped, 1000.0, 0, 0)));
}

TEST(a_silent_loudspeaker_keeps_its_rise_wherever_that_was_noted) {
    AUTO(Matrix) room = hall(0.6);
    Faults faults = quiet();
    faults.loudspeakers[2].gain = 0.0;
    AUTO(Verification) found = verified(room, faults);
    RoomRise earlier = {0};
    rise_add_everywhere(&earlier, 4.0);
    earlier.loudspeakers_db[gain_band_of(500.0)][2] = 5.0F;
    rises_keep_untested(&found->rises, &earlier, MICROPHONES, LOUDSPEAKERS);
    CHECK_NEAR(rise_db(found, 500.0, 0, 2), 9.0, 0.01);
    CHECK_NEAR(rise_db(found, 500.0, 0, 1), 0.0, 0.01);
}

TEST(any_permutation_is_named) {
    AUTO(Matrix) room = hall(0.6);
    const struct {
        int microphones[MICROPHONES], loudspeakers[LOUDSPEAKERS];
        size_t sentences;
        const char *words;
    } cases[] = {{{0, 1, 2},
                  {4, 5, 0, 1, 2, 3},
                  3,
                  "outputs are rotated by 2: loudspeaker 1 is now on output 3"},
                 {{2, 1, 0}, {0, 1, 2, 3, 4, 5}, 3, "Microphones 1 and 3 are swapped"},
                 {{1, 0, 2},
                  {0, 3, 2, 5, 4, 1},
                  4,
                  "3 loudspeakers are on other outputs: 2 is on 6, 4 is on 2, 6 is on 4"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Faults faults = quiet();
        for (int m = 0; m < MICROPHONES; m++)
            faults.microphones[m].transducer = cases[i].microphones[m];
        for (int l = 0; l < LOUDSPEAKERS; l++)
            faults.loudspeakers[l].transducer = cases[i].loudspeakers[l];
        AUTO(Verification) found = verified(room, faults);
        CHECK_SENTENCES(summary(found), cases[i].sentences, cases[i].words);
        assert_true(isinf(rise_db(found, 1000.0, 0, 1)));
    }
}

TEST(a_subwoofer_is_judged_in_its_own_band) {
    AUTO(Matrix) room = test_hall(2, 4, 0.3, 48000, 1);
    for (int section = 0; section < 2; section++)
        test_filter_paths(room, -1, 0, biquad_lowpass(120.0, M_SQRT1_2, 48000));
    test_filter_paths(room, -1, 0, (Biquad){.b0 = 2.0});
    test_filter_paths(room, -1, 1, (Biquad){.b0 = 0.1});
    AUTO(json_t) result = NULL;
    CHECK_OK(wiring_check(room, 2, &result, &test_error));
    CHECK_SENTENCES(json_object_get(result, "warnings"), 1, "Loudspeaker 2 is very weak");
    CHECK_BETWEEN(json_get_number(json_array_get(json_object_get(result, "loudspeakers"), 0),
                                  "level_db", NAN),
                  -1.0, 8.0);
}

static Measurement *measured(const Matrix *room, Faults faults) {
    AUTO(OfflineRig) rig = NULL;
    CHECK_OK(offline_rig_new(room, &faults, &rig, &test_error));
    const MeasureOptions options = measure_defaults();
    Measurement *measurement = NULL;
    CHECK_OK(measure_room(&rig->rig, &options, NULL, &measurement, &test_error));
    return measurement;
}

TEST(hum_is_named_and_measured_through) {
    AUTO(Matrix) room = hall(0.6);
    const double mains_hz[] = {49.9, 60.0};
    for (size_t i = 0; i < COUNT_OF(mains_hz); i++) {
        Faults faults = quiet();
        faults.hum_db = -33.0;
        faults.hum_hz = mains_hz[i];
        AUTO(Measurement) measurement = measured(room, faults);
        CHECK_SENTENCES(json_object_get(measurement->notes, "warnings"), 1,
                        i ? "hum of 60 Hz at -33 dBFS" : "hum of 50 Hz at -33 dBFS");
        CHECK_BETWEEN(path_error(measurement->room, room, 256, 44.0, 88.0).worst_db, -200.0, -20.0);
        CHECK_BETWEEN(path_error(measurement->room, room, 256, 88.0, 2500.0).worst_db, -200.0,
                      -30.0);
        AUTO(Verification) found = verified(room, faults);
        CHECK_SENTENCES(summary(found), 2, "still holds", "hum");
    }
}

// A fan's drone, which is no harmonic of the mains.
static Status run_with_drone(void *context, Take *take, Error *err) {
    OfflineRig *rig = context;
    const double start_s = rig->played_s;
    TRY(rig->rig.run(rig, take, err));
    for (size_t n = 0; n < take->recording->frames; n++)
        take->recording->samples[n] +=
            (float)(0.05 * sin(2.0 * M_PI * 73.0 * (start_s + (double)n / RATE_HZ)));
    return STATUS_OK;
}

TEST(an_octave_that_noise_hides_is_marked) {
    AUTO(Matrix) room = hall(0.3);
    AUTO(OfflineRig) rig = NULL;
    CHECK_OK(offline_rig_new(room, NULL, &rig, &test_error));
    const Rig droning = {MICROPHONES, LOUDSPEAKERS, RATE_HZ, run_with_drone, rig};
    const MeasureOptions options = measure_defaults();
    AUTO(Measurement) measurement = NULL;
    CHECK_OK(measure_room(&droning, &options, NULL, &measurement, &test_error));
    const json_t *unheard = json_object_get(measurement->notes, "unheard_bands_hz");
    bool marked = false;
    for (size_t i = 0; i < json_array_size(unheard); i++) {
        marked |= gain_band_of(json_number_value(json_array_get(unheard, i))) == gain_band_of(73.0);
        CHECK_BETWEEN(json_number_value(json_array_get(unheard, i)), 20.0, 360.0);
    }
    assert_true(marked);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_unchanged_room_has_no_rise),
        cmocka_unit_test(narrow_and_low_rises_are_found_in_their_bands),
        cmocka_unit_test(one_loudspeakers_rise_is_its_own),
        cmocka_unit_test(a_longer_decay_is_found),
        cmocka_unit_test(forty_decibels_count_in_full_and_clipping_leaves_the_rise_unknown),
        cmocka_unit_test(a_silent_loudspeaker_keeps_its_rise_wherever_that_was_noted),
        cmocka_unit_test(any_permutation_is_named),
        cmocka_unit_test(a_subwoofer_is_judged_in_its_own_band),
        cmocka_unit_test(hum_is_named_and_measured_through),
        cmocka_unit_test(an_octave_that_noise_hides_is_marked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
