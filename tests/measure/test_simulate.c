#include <complex.h>

#include "measure/align.h"
#include "measure/analysis/envelope.h"
#include "measure/analysis/room_decay.h"
#include "measure/simulation/simulate.h"
#include "tests/support/check.h"
#include "tests/support/halls.h"

TEST(the_decay_is_the_one_asked_for) {
    const double times_s[] = {0.3, 0.9, 2.2};
    for (size_t i = 0; i < COUNT_OF(times_s); i++) {
        AUTO(Matrix) room = test_hall(3, 4, times_s[i], 16000, 1);
        double t60_s[OCTAVE_BANDS];
        CHECK_OK(room_decay_s(room, 3, t60_s, &test_error));
        CHECK_NEAR(room_decay_mid_s(t60_s) / times_s[i], 1.0, 0.05);
        CHECK_NEAR(t60_s[OCTAVE_1KHZ - 3] / times_s[i], 1.15, 0.15);
        CHECK_NEAR(t60_s[OCTAVE_1KHZ + 2] / times_s[i], 0.8, 0.07);
    }
}

TEST(direct_sound_arrives_as_the_positions_say) {
    const HallOptions options = hall_defaults(2, 5, 0.5);
    AUTO(Matrix) room = NULL;
    HallLayout layout;
    CHECK_OK(simulate_hall(&options, &room, &test_error));
    hall_layout(&options, &layout);
    for (int l = 0; l < 5; l++)
        for (int m = 0; m < 2; m++) {
            const double *a = layout.loudspeakers[l].m, *b = layout.microphones[m].m;
            const double way_m = hypot(hypot(a[0] - b[0], a[1] - b[1]), a[2] - b[2]);
            const size_t onset = response_onset(matrix_path(room, m, l), room->frames);
            CHECK_NEAR((double)onset / 48000.0, way_m / 343.0 + 0.0013, 0.0001);
        }
}

static double level_db_near(const Matrix *room, double hz) {
    double power = 0.0;
    for (int l = 0; l < room->loudspeakers; l++) {
        const double complex step = cexp(-2.0 * M_PI * I * hz / room->rate_hz);
        double complex sum = 0.0;
        for (size_t n = room->frames; n-- > 0;)
            sum = sum * step + matrix_path(room, 0, l)[n];
        power += pow(cabs(sum), 2.0);
    }
    return power_to_db(power);
}

TEST(loudspeakers_have_band_limits) {
    AUTO(Matrix) room = test_hall(1, 12, 0.5, 48000, 1);
    const double middle_db = level_db_near(room, 1000.0);
    CHECK_BETWEEN(level_db_near(room, 15.0) - middle_db, -70.0, -20.0);
    CHECK_NEAR(level_db_near(room, 100.0) - middle_db, 0.0, 5.0);
    CHECK_BETWEEN(level_db_near(room, 23000.0) - middle_db, -70.0, -20.0);
}

TEST(only_the_seed_changes_the_paths) {
    HallOptions options = hall_defaults(2, 3, 0.2);
    options.audience = 2;
    AUTO(Matrix) seated = NULL;
    CHECK_OK(simulate_hall(&options, &seated, &test_error));
    AUTO(Matrix) plain = test_hall(2, 3, 0.2, 48000, 1);
    AUTO(Matrix) other = test_hall(2, 3, 0.2, 48000, 2);
    assert_int_equal(seated->microphones, 4);
    assert_memory_equal(matrix_path(plain, 0, 2), matrix_path(seated, 0, 2),
                        2 * plain->frames * sizeof(float));
    CHECK_BETWEEN(test_error_db(other->samples, plain->samples, plain->frames), -3.0, 10.0);
}

static double late_energy(const Matrix *room, int m, int l) {
    const size_t first = (size_t)room->rate_hz / 8;
    return signal_dot(matrix_path(room, m, l) + first, matrix_path(room, m, l) + first,
                      room->frames - first);
}

// Two microphones share one place, 2 m over the performer and 2 m under the loudspeaker.
TEST(a_stage_microphone_is_a_cardioid_that_faces_the_performer) {
    HallOptions options = hall_defaults(2, 1, 1.0);
    HallLayout layout = {.microphones = {{{6, 7, 3.5}}, {{6, 7, 3.5}}},
                         .loudspeakers = {{{6, 7, 5.5}}, {{6, 7, 1.5}}}};
    options.performers = 1;
    options.stage[0] = true;
    options.rate_hz = 16000;
    options.layout = &layout;
    layout.size = (Point){{20, 14, 9}};
    AUTO(Matrix) room = NULL;
    CHECK_OK(simulate_hall(&options, &room, &test_error));
    double direct[2][2];
    for (int m = 0; m < 2; m++)
        for (int l = 0; l < 2; l++)
            direct[m][l] = signal_dot(matrix_path(room, m, l), matrix_path(room, m, l), 160);
    CHECK_NEAR(power_to_db(direct[0][1] / direct[1][1]), 0.0, 0.2);
    CHECK_BETWEEN(power_to_db(direct[0][0] / direct[1][0]), -700.0, -20.0);
    CHECK_NEAR(power_to_db(late_energy(room, 0, 1) / late_energy(room, 1, 1)), -4.8, 0.7);
}

TEST(walls_enclose_positions_from_any_origin) {
    HallOptions options = hall_defaults(1, 2, 1.0);
    const HallLayout drawn = {.microphones = {{{0, 0, 5}}},
                              .loudspeakers = {{{-8, -5, 3}}, {{9, 5, 3}}}};
    HallLayout layout = drawn;
    options.volume_m3 = 2000.0;
    CHECK_OK(hall_enclose(&options, &layout, &test_error));
    CHECK_NEAR(layout.size.m[0] * layout.size.m[1] * layout.size.m[2], 2000.0, 0.01);
    CHECK_NEAR(layout.loudspeakers[1].m[0] - layout.loudspeakers[0].m[0], 17.0, 1e-9);
    CHECK_BETWEEN(layout.loudspeakers[0].m[1], 0.2, layout.size.m[1] - 10.2);
    layout = drawn;
    options.volume_m3 = 200.0;
    CHECK_FAILS(hall_enclose(&options, &layout, &test_error), STATUS_INVALID, "in metres");
}

TEST(a_hall_past_the_limits_is_refused) {
    Matrix *room = NULL;
    const HallOptions huge = hall_defaults(128, 256, 10.0), dead = hall_defaults(1, 1, 0.0);
    assert_int_equal(simulate_hall(&huge, &room, &test_error), STATUS_LIMIT);
    CHECK_FAILS(simulate_hall(&dead, &room, &test_error), STATUS_LIMIT, "out of range");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_decay_is_the_one_asked_for),
        cmocka_unit_test(direct_sound_arrives_as_the_positions_say),
        cmocka_unit_test(loudspeakers_have_band_limits),
        cmocka_unit_test(only_the_seed_changes_the_paths),
        cmocka_unit_test(a_stage_microphone_is_a_cardioid_that_faces_the_performer),
        cmocka_unit_test(walls_enclose_positions_from_any_origin),
        cmocka_unit_test(a_hall_past_the_limits_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
