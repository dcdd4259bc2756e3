// The limit from energy, against the gain at which the real engine's closed loop holds its level.
#include "tests/support/check.h"

#include "tests/support/staged_hall.h"
#include "tests/support/true_limit.h"

static Limit limit_of(const Setup *setup, const ChainSettings *settings, const RoomRise *rise) {
    const KnownLoop loop = setup_loop(setup);
    Limit limit;
    CHECK_OK(limit_find(&loop, settings, rise, NULL, &limit, &test_error));
    return limit;
}

TEST(the_limit_of_a_varying_loop_is_true_and_not_far_under) {
    StagedHall hall = staged_hall_new((HallShape){4, 4, 8, 8000, 0.4, 11});
    hall.venue->guard.trust = TRUST_MEASURED;
    hall.venue->optimize.taps = 160;
    for (int for_audience = 0; for_audience < 2; for_audience++) {
        AUTO(Setup) setup = staged_hall_setup(&hall, for_audience);
        for (int kind = 0; kind < 3; kind++) {
            ChainSettings settings =
                staged_hall_preset(&hall, setup, kind == 2 ? "lift" : "chamber");
            settings.reverb.placement = kind == 1 ? REVERB_AFTER : REVERB_BEFORE;
            settings.variation_hz = 1.0;
            const double limit_db = limit_of(setup, &settings, NULL).db;
            const PlayedLoop loop = {hall.room->system, setup->filters, &settings};
            // Lift has three loudspeakers here, and so few paths get a wide allowance.
            CHECK_BETWEEN(test_true_limit_db(loop, limit_db + 1.0, 14.0) - limit_db, -0.7,
                          kind == 2 ? 4.5 : 3.0);
        }
    }
    staged_hall_release(&hall);
}

TEST(a_rise_counts_in_its_band_and_only_through_open_channels) {
    StagedHall hall = staged_hall_new((HallShape){2, 2, 3, 8000, 0.3, 12});
    hall.venue->optimize.taps = 160;
    AUTO_FREE RoomRise *rise = NEW(RoomRise, 1);
    const int band = gain_band_of(500.0);
    for (int for_audience = 0; for_audience < 2; for_audience++) {
        AUTO(Setup) setup = staged_hall_setup(&hall, for_audience);
        ChainSettings settings = staged_hall_preset(&hall, setup, "chamber");
        settings.loudspeakers[2].muted = true;
        const Limit measured = limit_of(setup, &settings, NULL);
        *rise = (RoomRise){0};
        rise->microphones_db[band][0] = rise->microphones_db[band][1] = 12.0F;
        rise->loudspeakers_db[band + 1][2] = INFINITY;
        const Limit risen = limit_of(setup, &settings, rise);
        CHECK_NEAR(risen.db, measured.band_db[band] - 12.0, 0.01);
        CHECK_NEAR(risen.band_db[band + 1], measured.band_db[band + 1], 0.01);
        settings.loudspeakers[2].muted = false;
        CHECK_BETWEEN(limit_of(setup, &settings, rise).db, -INFINITY, OFF_DB);
    }
    staged_hall_release(&hall);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_limit_of_a_varying_loop_is_true_and_not_far_under),
        cmocka_unit_test(a_rise_counts_in_its_band_and_only_through_open_channels)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
