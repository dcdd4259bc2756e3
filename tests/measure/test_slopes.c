#include "measure/analysis/slopes.h"
#include "tests/support/check.h"
#include "tests/support/synthetic_decay.h"

static DecaySlopes fit(SyntheticDecay recipe, Band band, int count) {
    AUTO(Audio) audio = synthetic_decay(recipe);
    DecaySlopes slopes;
    CHECK_OK(slopes_in_band(audio->samples, audio->frames, audio->rate_hz, band, count, &slopes,
                            &test_error));
    return slopes;
}

static void check_recovery(SyntheticDecay recipe, int count) {
    for (recipe.seed = 1; recipe.seed <= 3; recipe.seed++) {
        const DecaySlopes found = fit(recipe, BROADBAND, SLOPES_AUTOMATIC);
        assert_int_equal(found.count, count);
        for (int slope = 0; slope < count; slope++) {
            const double frames = recipe.rate_hz / decay_reciprocal(recipe.t60_s[slope]);
            CHECK_NEAR(found.t60_s[slope] / recipe.t60_s[slope], 1.0, 0.03);
            CHECK_NEAR(found.level_db[slope], recipe.start_db[slope] + power_to_db(frames), 1.0);
        }
        if (recipe.noise_db < 0.0)
            CHECK_NEAR(found.noise_db, recipe.noise_db, 0.5);
    }
}

TEST(recovers_one_slope) {
    check_recovery((SyntheticDecay){48000, 1.5, 0.0, {1.2}, .noise_db = -50.0}, 1);
    check_recovery((SyntheticDecay){48000, 4.0, 0.3, {0.3}, .noise_db = -40.0}, 1);
    check_recovery((SyntheticDecay){48000, 0.6, 0.0, {1.0}, .direct = 50.0}, 1);
}

TEST(recovers_two_slopes) {
    check_recovery((SyntheticDecay){48000, 2.5, 0.0, {0.5, 2.0}, {0.0, -25.0}, .noise_db = -75.0},
                   2);
}

TEST(recovers_three_slopes) {
    check_recovery(
        (SyntheticDecay){48000, 4.0, 0.0, {0.4, 1.4, 4.5}, {0.0, -22.0, -48.0}, .noise_db = -90.0},
        3);
}

TEST(chance_in_a_narrow_band_is_no_second_slope) {
    for (uint64_t seed = 1; seed <= 20; seed++) {
        const SyntheticDecay recipe = {8000, 1.5, 0.0, {1.0}, .noise_db = -60.0, .seed = seed};
        assert_int_equal(fit(recipe, band_at(250.0, BANDS_OCTAVE), SLOPES_AUTOMATIC).count, 1);
    }
}

TEST(a_given_count_is_kept_and_noise_has_none) {
    const SyntheticDecay bent = {16000, 2.0, 0.0, {0.5, 2.0}, {0.0, -25.0}, .noise_db = -75.0};
    assert_int_equal(fit(bent, BROADBAND, 1).count, 1);
    assert_int_equal(fit(bent, BROADBAND, 3).count, 3);
    assert_int_equal(fit((SyntheticDecay){16000, 1.0, .noise_db = -20.0}, BROADBAND, 1).count, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(recovers_one_slope),
        cmocka_unit_test(recovers_two_slopes),
        cmocka_unit_test(recovers_three_slopes),
        cmocka_unit_test(chance_in_a_narrow_band_is_no_second_slope),
        cmocka_unit_test(a_given_count_is_kept_and_noise_has_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
