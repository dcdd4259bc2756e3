#include "core/random.h"
#include "render/listener/howl/reaction.h"
#include "tests/support/check.h"

#define STEP_S 0.01

static void wait_s(HowlReaction *reaction, double seconds) {
    for (int step = 0; step < (int)(seconds / STEP_S); step++)
        howl_reaction_advance(reaction, STEP_S);
}

TEST(a_trip_cuts_waits_for_the_tail_and_returns_below_the_limit) {
    HowlReaction reaction = {0};
    howl_reaction_trip(&reaction, 6.0, 2.0);
    const double cut_db = reaction.duck_db;
    CHECK(cut_db <= -6.0 - REACTION_CUT_DB && howl_reaction_deaf(&reaction), "cut to %g", cut_db);
    wait_s(&reaction, 1.0);
    CHECK(reaction.duck_db == cut_db, "came back while the reverberator still rang");
    CHECK(!howl_reaction_deaf(&reaction), "still deaf");
    wait_s(&reaction, 20.0);
    CHECK_BETWEEN(reaction.duck_db, -12.0, -9.0);
}

TEST(one_trip_is_forgotten_in_time) {
    HowlReaction reaction = {0};
    howl_reaction_trip(&reaction, 2.0, 0.0);
    wait_s(&reaction, REACTION_RECOVER_S);
    CHECK_BETWEEN(reaction.duck_db, -8.0, -5.0);
    wait_s(&reaction, 200.0);
    CHECK(reaction.duck_db == 0.0 && reaction.strikes == 1, "at %g dB", reaction.duck_db);
    wait_s(&reaction, REACTION_FORGET_S);
    CHECK(reaction.strikes == 0, "still counted");
}

TEST(a_known_limit_bounds_the_return_without_a_further_trip) {
    HowlReaction reaction = {0};
    howl_reaction_bound(&reaction, -10.0);
    CHECK(reaction.duck_db == 0.0 && reaction.target_db == 0.0, "lowered without a trip");
    howl_reaction_trip(&reaction, 0.0, 0.0);
    for (int step = 0; step < (int)(2.0 * REACTION_RECOVER_S / STEP_S); step++) {
        howl_reaction_bound(&reaction, -10.0);
        CHECK(reaction.duck_db <= -14.0, "at %g dB", reaction.duck_db);
        howl_reaction_advance(&reaction, STEP_S);
    }
    CHECK_NEAR(reaction.duck_db, -14.0, 0.01);
    assert_int_equal(reaction.strikes, 1);
}

TEST(a_second_trip_stays_down_and_a_third_latches) {
    HowlReaction reaction = {0};
    for (int trip = 0; trip < 2; trip++) {
        howl_reaction_trip(&reaction, 1.0, 1.0);
        wait_s(&reaction, 30.0);
    }
    const double held_db = reaction.duck_db;
    wait_s(&reaction, 3600.0);
    CHECK(reaction.duck_db == held_db && !howl_reaction_latched(&reaction), "it moved");
    howl_reaction_trip(&reaction, 1.0, 1.0);
    wait_s(&reaction, 3600.0);
    CHECK(howl_reaction_latched(&reaction) && reaction.duck_db < held_db - REACTION_CUT_DB,
          "no latch");
    howl_reaction_reset(&reaction);
    CHECK(!howl_reaction_latched(&reaction) && reaction.duck_db < held_db, "a jump");
    wait_s(&reaction, 15.0);
    CHECK(reaction.duck_db == 0.0, "at %g dB after a reset", reaction.duck_db);
}

TEST(whatever_happens_the_gain_only_rises_slowly) {
    Random random = {1};
    HowlReaction reaction = {0};
    for (int step = 0; step < 200000; step++) {
        const double before_db = reaction.duck_db;
        const int event = random_below(&random, 2000);
        if (event < 2)
            howl_reaction_trip(&reaction, event ? random_uniform(&random, -5.0, 100.0) : NAN, 2.0);
        else if (event == 2)
            howl_reaction_reset(&reaction);
        else if (event == 3)
            reaction =
                howl_reaction_resumed(reaction.duck_db, reaction.target_db, reaction.strikes, 2.0);
        howl_reaction_advance(&reaction, STEP_S);
        CHECK_BETWEEN(reaction.duck_db, OFF_DB, fmin(before_db + 10.001 * STEP_S, 0.0));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_trip_cuts_waits_for_the_tail_and_returns_below_the_limit),
        cmocka_unit_test(one_trip_is_forgotten_in_time),
        cmocka_unit_test(a_known_limit_bounds_the_return_without_a_further_trip),
        cmocka_unit_test(a_second_trip_stays_down_and_a_third_latches),
        cmocka_unit_test(whatever_happens_the_gain_only_rises_slowly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
