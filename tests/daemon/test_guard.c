#include "tests/support/check.h"

#include "daemon/guard/guard.h"

typedef struct {
    Guard guard;
    GuardInput in;
} Bench;

static Bench bench_new(double requested_db) {
    Bench bench = {.in = {.elapsed_s = 0.01,
                          .engine_db = OFF_DB,
                          .margin_db = 3,
                          .most_db = 30,
                          .final_db = INFINITY,
                          .tail_db = INFINITY}};
    guard_init(&bench.guard);
    guard_request(&bench.guard, requested_db, 0.0);
    return bench;
}

// The engine obeys within one step.
static GuardOutput run(Bench *bench, int steps) {
    GuardOutput out = {0};
    for (int i = 0; i < steps; i++) {
        out = guard_step(&bench->guard, &bench->in);
        bench->in.engine_db = out.gain_db;
        bench->in.periods++;
    }
    return out;
}

TEST(a_request_past_the_limit_stops_at_the_margin) {
    Bench bench = bench_new(200.0);
    bench.in.limit_db = 7.0;
    CHECK_BETWEEN(run(&bench, 1).gain_db, OFF_DB, -25.0);
    const GuardOutput out = run(&bench, 100);
    CHECK_NEAR(out.gain_db, 4.0, 0.0);
    assert_true(out.steady);
    assert_non_null(strstr(out.reason, "margin"));
}

TEST(an_open_loop_lets_the_gain_up_slowly_and_not_far) {
    Bench bench = bench_new(200.0);
    run(&bench, 100);
    bench.in.limit_db = 120.0;
    CHECK_NEAR(run(&bench, 1).gain_db, -3.0 + 0.6, 1e-9);
    CHECK_NEAR(run(&bench, 500).gain_db, 30.0, 0.0);
}

TEST(a_fader_inside_the_limit_is_obeyed_in_one_step) {
    Bench bench = bench_new(-20.0);
    assert_string_equal(run(&bench, 100).reason, "");
    guard_request(&bench.guard, -5.0, 0.0);
    const GuardOutput out = run(&bench, 1);
    CHECK_NEAR(out.gain_db, -5.0, 0.0);
    CHECK_BETWEEN(out.fade_s, 0.005, 0.01);
}

TEST(a_hold_or_an_unknown_limit_means_silence) {
    Bench bench = bench_new(-6.0);
    run(&bench, 100);
    bench.in.hold = "muted";
    const GuardOutput held = run(&bench, 1);
    CHECK_NEAR(held.gain_db, OFF_DB, 0.0);
    assert_string_equal(held.reason, "muted");
    bench.in.hold = NULL;
    bench.in.limit_db = NAN;
    CHECK_NEAR(run(&bench, 100).gain_db, OFF_DB, 0.0);
}

TEST(a_change_waits_until_the_engine_is_under_its_bound) {
    Bench bench = bench_new(0.0);
    run(&bench, 100);
    bench.in.limit_db = -10.0;
    for (int i = 0; i < 10; i++) {
        bench.in.engine_db = -3.0;
        const GuardOutput out = run(&bench, 1);
        CHECK_NEAR(out.gain_db, -13.0, 0.0);
        assert_false(out.obeyed);
    }
    assert_true(run(&bench, 1).obeyed);
}

TEST(a_fade_takes_its_time_and_moves_one_way) {
    Bench bench = bench_new(OFF_DB);
    run(&bench, 1);
    bench.in.final_db = 0.0;
    guard_request(&bench.guard, 200.0, 2.0);
    double last_db = OFF_DB;
    for (int step = 1; step <= 201; step++) {
        const double gain_db = run(&bench, 1).gain_db;
        CHECK_BETWEEN(gain_db, last_db, -3.0);
        if (step == 100) // half-way on a fader is a quarter of the amplitude
            CHECK_NEAR(gain_db, -3.0 - 12.04, 0.2);
        last_db = gain_db;
    }
    CHECK_NEAR(last_db, -3.0, 0.0);
}

TEST(asking_again_shortens_a_fade_but_another_edit_does_not) {
    Bench bench = bench_new(-6.0);
    run(&bench, 100);
    guard_request(&bench.guard, OFF_DB, 60.0);
    guard_request(&bench.guard, OFF_DB, -1.0);
    CHECK_BETWEEN(run(&bench, 100).gain_db, -7.0, -6.0);
    guard_request(&bench.guard, OFF_DB, 0.0);
    CHECK_NEAR(run(&bench, 1).gain_db, OFF_DB, 0.0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_request_past_the_limit_stops_at_the_margin),
        cmocka_unit_test(an_open_loop_lets_the_gain_up_slowly_and_not_far),
        cmocka_unit_test(asking_again_shortens_a_fade_but_another_edit_does_not),
        cmocka_unit_test(a_fader_inside_the_limit_is_obeyed_in_one_step),
        cmocka_unit_test(a_hold_or_an_unknown_limit_means_silence),
        cmocka_unit_test(a_change_waits_until_the_engine_is_under_its_bound),
        cmocka_unit_test(a_fade_takes_its_time_and_moves_one_way)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
