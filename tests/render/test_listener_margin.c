// The live margin's arithmetic, on readings that are given.
#include "render/listener/margin.h"
#include "tests/support/check.h"

enum { M = 4, L = 2 };

#define LIMIT_DB (-10.0)
#define BIN_HZ 23.4375

typedef struct {
    GaugeReading reading;
    LoopLimits limits;
    float loudspeaker_rise_db[L];
    bool still;
    LiveMargin margin;
} Rig;

static Rig healthy(void) {
    Rig rig = {.reading = {.steady = {1.0F, 0.01F}, .liveliness = 1.0F},
               .limits = {.microphone_share = {0.1F, 0.2F, 0.3F, 0.4F},
                          .loudspeaker_share = {0.25F, 0.75F}},
               .margin = margin_resumed(0.0, 0.0)};
    for (int band = 0; band < GAIN_BANDS; band++)
        rig.limits.band_db[band] = gain_band_hz(band) < 300.0 ? LIMIT_DB + 4.0 : LIMIT_DB;
    return rig;
}

static void run(Rig *rig, const LoopLimits *limits, double gain_db, double seconds) {
    const MarginInput input = {&rig->reading, limits, BIN_HZ, M, L, rig->loudspeaker_rise_db,
                               !rig->still,   gain_db};
    for (int step = 0; step <= (int)(seconds / 0.01); step++) {
        margin_update(&rig->margin, &input);
        margin_ease(&rig->margin, gain_db, 0.01);
    }
}

static double fall_db(Rig *rig) {
    run(rig, &rig->limits, OFF_DB, 0.0);
    return LIMIT_DB - rig->margin.limit_db;
}

TEST(a_channel_counts_with_its_share_of_the_power) {
    Rig rig = healthy();
    CHECK_NEAR(fall_db(&rig), 0.0, 1e-5);
    rig.reading.microphone_steady[1] = (Estimate){4.0F, 0.1F};
    CHECK_NEAR(fall_db(&rig), 10.0 * log10(0.8 + 0.2 * 16.0), 1e-4);
    rig = healthy();
    rig.loudspeaker_rise_db[0] = 10.0F;
    CHECK_NEAR(fall_db(&rig), 10.0 * log10(0.75 + 0.25 * 10.0), 1e-4);
}

TEST(a_band_counts_against_its_own_limit) {
    Rig rig = healthy();
    rig.reading.band_least[0] = 2.0F; // around 130 Hz, which has 4 dB to spare
    CHECK_NEAR(fall_db(&rig), 6.02 - 4.0, 0.01);
    CHECK_BETWEEN(rig.margin.critical_hz, 70.0, 190.0);
    CHECK_NEAR(rig.margin.unstable_db, LIMIT_DB - 2.02, 0.01);
    rig.reading = (GaugeReading){0};
    CHECK_NEAR(fall_db(&rig), 0.0, 1e-5);
}

TEST(a_sure_rise_is_kept_only_if_it_was_read_near_the_limit) {
    for (int near = 0; near < 2; near++) {
        Rig rig = healthy();
        rig.reading = (GaugeReading){.least = 2.0F};
        run(&rig, &rig.limits, LIMIT_DB - (near ? 9.0 : 30.0), 0.0);
        CHECK_NEAR(rig.margin.limit_db, LIMIT_DB - 6.02, 0.01);
        rig.reading.least = 0.0F;
        CHECK_NEAR(fall_db(&rig), near ? 6.02 : 0.0, 0.01);
    }
}

TEST(only_a_sure_rise_calls_the_loop_unstable) {
    Rig rig = healthy();
    rig.reading.steady.gain = 3.0F;
    rig.reading.least = 1.1F;
    CHECK_NEAR(fall_db(&rig), 9.54, 0.01);
    CHECK(isinf(rig.margin.unstable_db) && isinf(rig.margin.doubtful_db), "on an estimate");
    rig.reading.microphone_least[0] = 10.0F;
    fall_db(&rig);
    CHECK_NEAR(rig.margin.unstable_db, LIMIT_DB - 10.0 * log10(0.9 + 0.1 * 100.0), 1e-4);
    CHECK_NEAR(rig.margin.doubtful_db, LIMIT_DB - 10.0 * log10(0.7 + 0.3 * 100.0), 1e-4);
    rig.still = true;
    rig.reading.least = 1.0F;
    fall_db(&rig);
    CHECK_NEAR(rig.margin.doubtful_db, LIMIT_DB - 10.0 * log10(0.7 + 0.3 * 100.0) - 14.0, 1e-4);
}

// Music can make one of them read this high for a moment.
TEST(one_microphone_of_many_puts_the_margin_in_no_doubt) {
    Rig rig = healthy();
    for (int m = 0; m < 16; m++)
        rig.limits.microphone_share[m] = m < 8 ? 0.125F : 0.0F;
    rig.reading.microphone_least[0] = 1.7F;
    margin_update(&rig.margin, &(MarginInput){&rig.reading, &rig.limits, BIN_HZ, 16, L,
                                              rig.loudspeaker_rise_db, true, 0.0});
    CHECK_BETWEEN(rig.margin.doubtful_db, LIMIT_DB - MARGIN_KEPT_DB, LIMIT_DB);
}

TEST(the_gain_eases_only_for_a_rise_and_only_as_far_as_it_must) {
    Rig rig = healthy();
    run(&rig, &rig.limits, LIMIT_DB - 1.0, 5.0);
    CHECK(rig.margin.eased_db == 0.0, "eased for the operator's own small margin");
    rig.reading.liveliness = (float)db_to_gain(5.0);
    run(&rig, &rig.limits, LIMIT_DB - 9.0, 5.0);
    CHECK(rig.margin.eased_db == 0.0, "eased with 4 dB in hand");
    run(&rig, &rig.limits, LIMIT_DB - 6.0, 5.0);
    CHECK_NEAR(rig.margin.eased_db, -2.0, 1e-4);
    rig.reading.liveliness = 1.0F;
    run(&rig, &rig.limits, LIMIT_DB - 6.0, 1.0);
    CHECK_BETWEEN(rig.margin.eased_db, -1.9, -1.5);
    run(&rig, &rig.limits, LIMIT_DB - 6.0, 10.0);
    CHECK(rig.margin.eased_db == 0.0, "still at %g dB", rig.margin.eased_db);
}

TEST(a_rise_outlasts_silence_unknown_limits_and_the_listener) {
    Rig rig = healthy();
    rig.margin = margin_resumed(5.0, -2.0);
    rig.reading = (GaugeReading){.liveliness = 1.0F};
    run(&rig, NULL, LIMIT_DB - 6.0, 30.0);
    run(&rig, &rig.limits, LIMIT_DB - 6.0, 30.0);
    CHECK(!rig.margin.known, "a margin from nothing");
    CHECK_NEAR(rig.margin.eased_db, -2.0, 1e-4);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_channel_counts_with_its_share_of_the_power),
        cmocka_unit_test(a_band_counts_against_its_own_limit),
        cmocka_unit_test(a_sure_rise_is_kept_only_if_it_was_read_near_the_limit),
        cmocka_unit_test(only_a_sure_rise_calls_the_loop_unstable),
        cmocka_unit_test(the_gain_eases_only_for_a_rise_and_only_as_far_as_it_must),
        cmocka_unit_test(one_microphone_of_many_puts_the_margin_in_no_doubt),
        cmocka_unit_test(a_rise_outlasts_silence_unknown_limits_and_the_listener),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
