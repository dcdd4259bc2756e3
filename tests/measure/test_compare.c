#include "measure/compare.h"
#include "measure/simulation/simulate.h"
#include "measure/verify.h"
#include "tests/support/check.h"
#include "tests/support/halls.h"
#include "tests/support/offline_rig.h"

enum { RATE_HZ = 16000 };

static json_t *compared(const Matrix *before, const Matrix *after, bool holds) {
    json_t *result = NULL;
    CHECK_OK(compare_rooms(before, after, 0, &result, &test_error));
    CHECK_SENTENCES(json_object_get(result, "summary"),
                    json_array_size(json_object_get(result, "summary")),
                    holds ? "still holds" : "no longer holds");
    assert_int_equal(json_is_true(json_object_get(result, "holds")), holds);
    return result;
}

static void scale_path(Matrix *room, int m, int l, float gain) {
    for (size_t n = 0; n < room->frames; n++)
        matrix_path(room, m, l)[n] *= gain;
}

static void delay(Matrix *room, size_t frames) {
    for (float *path = room->samples; path < room->samples + matrix_samples(room);
         path += room->frames) {
        memmove(path + frames, path, (room->frames - frames) * sizeof *path);
        memset(path, 0, frames * sizeof *path);
    }
}

TEST(temperature_and_latency_are_told_apart) {
    AUTO(Matrix) room = test_hall(3, 4, 0.5, RATE_HZ, 1);
    const double warmings_c[] = {0.0, 1.3, -7.0, 15.0};
    for (size_t i = 0; i < COUNT_OF(warmings_c); i++) {
        AUTO(Matrix) warm = NULL;
        CHECK_OK(faults_warm(room, warmings_c[i], &warm, &test_error));
        delay(warm, 200);
        AUTO(json_t) result = compared(room, warm, fabs(warmings_c[i]) <= 2.0);
        CHECK_NEAR(json_get_number(result, "warmer_c", NAN), warmings_c[i],
                   0.11 + 0.01 * fabs(warmings_c[i]));
        CHECK_NEAR(json_get_number(result, "latency_frames", NAN), 200.0, 0.5);
        CHECK_SENTENCES(json_object_get(result, "summary"), i == 0 ? 2 : 3, "200 frames");
    }
}

TEST(each_change_is_traced_to_its_transducer) {
    AUTO(Matrix) before = test_hall(4, 6, 0.5, RATE_HZ, 1);
    AUTO(Matrix) after = test_hall(4, 6, 0.5, RATE_HZ, 1);
    AUTO(Matrix) elsewhere = test_hall(4, 6, 0.5, RATE_HZ, 2);
    memcpy(matrix_path(after, 0, 4), matrix_path(elsewhere, 0, 4),
           4 * after->frames * sizeof(float));
    for (int l = 0; l < 6; l++)
        scale_path(after, 1, l, 2.0F);
    for (int m = 0; m < 4; m++) {
        scale_path(after, m, 0, 0.0F);
        scale_path(after, m, 2, -1.0F);
    }
    matrix_scale(after, db_to_gain(-2.0));
    AUTO(json_t) result = compared(before, after, false);
    CHECK_SENTENCES(json_object_get(result, "summary"), 6, "Microphone 2 is 6.0 dB louder",
                    "Loudspeaker 1 has gone silent", "Loudspeaker 3 has changed its polarity",
                    "Loudspeaker 5 has been moved", "All paths are 2.0 dB quieter");
}

TEST(one_of_two_microphones_is_not_mistaken_for_the_other) {
    AUTO(Matrix) before = test_hall(2, 3, 0.3, RATE_HZ, 1);
    AUTO(Matrix) after = test_hall(2, 3, 0.3, RATE_HZ, 1);
    for (int l = 0; l < 3; l++)
        scale_path(after, 0, l, -0.5F);
    AUTO(json_t) result = compared(before, after, false);
    CHECK_SENTENCES(json_object_get(result, "summary"), 3, "Microphone 1 is 6.0 dB quieter",
                    "Microphone 1 has changed its polarity");
}

TEST(a_changed_decay_and_another_room_are_seen) {
    HallOptions options = hall_defaults(3, 4, 0.8);
    options.rate_hz = RATE_HZ;
    options.volume_m3 = 1000.0;
    AUTO(Matrix) empty = NULL;
    AUTO(Matrix) full = NULL;
    CHECK_OK(simulate_hall(&options, &empty, &test_error));
    options.t60_s = 0.65;
    CHECK_OK(simulate_hall(&options, &full, &test_error));
    AUTO(json_t) damped = compared(empty, full, false);
    CHECK_SENTENCES(json_object_get(damped, "summary"), 2, "reverberation time has gone from 0.");
    AUTO(Matrix) other = test_hall(3, 4, 0.8, RATE_HZ, 5);
    AUTO(json_t) unlike = compared(empty, other, false);
    CHECK_BETWEEN(json_get_number(unlike, "similarity", NAN), 0.0, 0.5);
    assert_true(json_is_null(json_object_get(unlike, "warmer_c")));

    AUTO(Matrix) smaller = test_hall(3, 3, 0.2, RATE_HZ, 1);
    json_t *none = NULL;
    CHECK_FAILS(compare_rooms(empty, smaller, 0, &none, &test_error), STATUS_INVALID,
                "not one installation");
}

static json_t *verified(const Matrix *room, const Faults *faults, double *played_s) {
    AUTO(OfflineRig) rig = NULL;
    CHECK_OK(offline_rig_new(room, faults, &rig, &test_error));
    rig->latency_frames = 0;
    MeasureOptions options = measure_defaults();
    options.audience = 1;
    AUTO(Verification) found = NULL;
    CHECK_OK(measure_verify(&rig->rig, room, &options, NULL, &found, &test_error));
    *played_s = rig->played_s;
    return json_incref(found->result);
}

TEST(sixteen_loudspeakers_are_checked_in_under_15_s) {
    AUTO(Matrix) room = test_hall(4, 16, 1.8, 8000, 1);
    Faults faults;
    faults_none(&faults);
    faults.noise_db = -75.0;
    faults.microphones[3].gain = 0.0; // the audience's has been put away
    double played_s;
    AUTO(json_t) same = verified(room, &faults, &played_s);
    CHECK_SENTENCES(json_object_get(same, "summary"), 1, "still holds");
    CHECK_BETWEEN(played_s, 1.0, 13.0);
    faults.loudspeakers[6].gain = 0.0;
    faults.microphones[1].gain = db_to_gain(3.0);
    AUTO(json_t) changed = verified(room, &faults, &played_s);
    assert_true(json_is_false(json_object_get(changed, "holds")));
    CHECK_SENTENCES(json_object_get(changed, "summary"), 4, "Loudspeaker 7 has gone silent",
                    "Microphone 2 is 3.0 dB louder");
    CHECK_BETWEEN(played_s, 1.0, 14.5);
}

TEST(a_silent_venue_does_not_hold) {
    AUTO(Matrix) room = test_hall(2, 3, 0.3, 8000, 1);
    Faults faults;
    faults_none(&faults);
    faults.microphones[0].gain = 0.0;
    double played_s;
    AUTO(json_t) result = verified(room, &faults, &played_s);
    CHECK_SENTENCES(json_object_get(result, "summary"), 3, "no longer holds", "No path is heard");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(temperature_and_latency_are_told_apart),
        cmocka_unit_test(each_change_is_traced_to_its_transducer),
        cmocka_unit_test(one_of_two_microphones_is_not_mistaken_for_the_other),
        cmocka_unit_test(a_changed_decay_and_another_room_are_seen),
        cmocka_unit_test(sixteen_loudspeakers_are_checked_in_under_15_s),
        cmocka_unit_test(a_silent_venue_does_not_hold),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
