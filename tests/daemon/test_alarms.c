#include "tests/support/check.h"

#include "daemon/jack/load.h"

// One second in which the audio thread was busy for `share` of the time.
static void pass_second(Load *load, Alarms *alarms, double share, int xruns) {
    LoadCounts counts = load->before;
    counts.frames += 48000;
    counts.busy_ns += (uint64_t)(share * 1e9);
    counts.xruns += (uint64_t)xruns;
    load_add_window(load, &counts, 48000, alarms);
}

TEST(only_sustained_overload_mutes_and_only_sustained_relief_ends_it) {
    AUTO_FREE Alarms *alarms = NEW(Alarms, 1);
    Load load = {0};
    static const struct {
        double share;
        bool overloaded;
    } seconds[] = {{1.5, false}, {1.5, false}, {0.5, false}, {1.1, false},
                   {1.1, false}, {1.1, true},  {0.9, true},  {0.9, true},
                   {0.9, true},  {0.5, true},  {0.5, true},  {0.5, false}};
    for (size_t i = 0; i < COUNT_OF(seconds); i++) {
        pass_second(&load, alarms, seconds[i].share, 0);
        CHECK_NEAR(load.share, seconds[i].share, 1e-6);
        assert_int_equal(load.overloaded, seconds[i].overloaded);
        assert_int_equal(alarms->count, seconds[i].overloaded);
    }
    for (int second = 1; second <= 3; second++) {
        pass_second(&load, alarms, 0.2, 20);
        assert_int_equal(alarms->count, second == 3);
    }
    assert_string_equal(alarms->list[0].kind, "xruns");
}

TEST(many_channel_alarms_leave_room_for_a_howl) {
    AUTO_FREE Alarms *alarms = NEW(Alarms, 1);
    for (int channel = 0; channel < 100; channel++) {
        alarms_raise(alarms, "port", channel, "port %d", channel);
        alarms_raise(alarms, "channel", channel, "channel %d", channel);
    }
    assert_non_null(alarms_raise(alarms, "howl", 0, "howl"));
    const int count = alarms->count;
    alarms_clear(alarms, "port", 0);
    assert_int_equal(alarms->count, count - 1);
    assert_string_equal(alarms->list[count - 2].message, "howl");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_sustained_overload_mutes_and_only_sustained_relief_ends_it),
        cmocka_unit_test(many_channel_alarms_leave_room_for_a_howl)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
