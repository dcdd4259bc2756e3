#include "tests/support/check.h"

#include "render/offline/closed_loop.h"

enum { PERIOD = 32, PERIODS = 20, RATE_HZ = 48000 };

// One microphone, one audience microphone and one loudspeaker, joined by plain echoes.
static Matrix *echo_room(size_t delay, float gain) {
    Matrix *room = NULL;
    CHECK_OK(matrix_new(2, 1, delay + 8, RATE_HZ, &room, &test_error));
    matrix_path(room, 0, 0)[delay] = gain;
    matrix_path(room, 1, 0)[delay + 7] = 1.0F;
    return room;
}

static ClosedLoop *wire_loop(const Matrix *room) {
    const EngineConfig config = {.microphones = 1,
                                 .loudspeakers = 1,
                                 .rate_hz = RATE_HZ,
                                 .period_frames = PERIOD,
                                 .ceiling_db = INFINITY};
    ChainSettings settings;
    chain_settings_neutral(&settings);
    AUTO(Matrix) filters = NULL;
    CHECK_OK(matrix_new(1, 1, 1, RATE_HZ, &filters, &test_error));
    filters->samples[0] = 1.0F;
    ClosedLoop *loop = NULL;
    CHECK_OK(closed_loop_new(&config, &settings, filters, room, &loop, &test_error));
    CHECK(engine_settled(closed_loop_engine(loop)), "the filters are still pending");
    engine_set_gain(closed_loop_engine(loop), 1.0, 0.0);
    return loop;
}

// Plays an impulse at the loudspeaker, and changes the room after two periods if one is given.
static void record(ClosedLoop *loop, const Matrix *later_room, float heard[2][PERIOD * PERIODS]) {
    const float impulse[PERIOD] = {1.0F};
    const float *source[] = {impulse};
    for (int period = 0; period < PERIODS; period++) {
        if (period == 2 && later_room)
            CHECK_OK(closed_loop_set_room(loop, later_room, 0.0, &test_error));
        closed_loop_step(loop, NULL, period == 0 ? source : NULL);
        for (int m = 0; m < 2; m++)
            memcpy(heard[m] + period * PERIOD, closed_loop_microphones(loop)[m], sizeof impulse);
    }
}

TEST(echoes_come_at_the_rooms_own_delay) {
    AUTO(Matrix) room = echo_room(50, 0.5F);
    AUTO(ClosedLoop) loop = wire_loop(room);
    assert_int_equal(closed_loop_added_frames(loop), 0);
    assert_int_equal(closed_loop_period(room), 32);
    float heard[2][PERIOD * PERIODS];
    record(loop, NULL, heard);
    for (int i = 1; i < PERIOD * PERIODS; i++) {
        const int trips = i / 50;
        CHECK_NEAR(heard[0][i], i % 50 == 0 ? pow(0.5, trips) : 0.0, 1e-6);
        CHECK_NEAR(heard[1][i], i % 50 == 7 && trips > 0 ? pow(0.5, trips - 1) : 0.0, 1e-6);
    }
}

TEST(a_room_with_too_little_delay_comes_late) {
    AUTO(Matrix) room = echo_room(20, 0.5F);
    AUTO(ClosedLoop) loop = wire_loop(room);
    assert_int_equal(closed_loop_added_frames(loop), 12);
    float heard[2][PERIOD * PERIODS];
    record(loop, NULL, heard);
    CHECK_NEAR(heard[0][PERIOD], 0.5, 1e-6);
    CHECK_NEAR(heard[0][2 * PERIOD], 0.25, 1e-6);
}

TEST(sound_in_a_replaced_room_dies_away_there) {
    AUTO(Matrix) room = echo_room(200, 0.5F);
    AUTO(Matrix) later = echo_room(70, -0.25F);
    AUTO(ClosedLoop) loop = wire_loop(room);
    float heard[2][PERIOD * PERIODS];
    record(loop, later, heard);
    CHECK_NEAR(heard[0][200], 0.5, 1e-6);
    CHECK_NEAR(heard[0][270], -0.125, 1e-6);
    CHECK_NEAR(heard[0][400], 0.0, 1e-6);

    later->rate_hz = 44100;
    CHECK_FAILS(closed_loop_set_room(loop, later, 0.0, &test_error), STATUS_INVALID, "44100 Hz");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(echoes_come_at_the_rooms_own_delay),
        cmocka_unit_test(a_room_with_too_little_delay_comes_late),
        cmocka_unit_test(sound_in_a_replaced_room_dies_away_there),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
