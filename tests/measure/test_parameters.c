#include "core/random.h"
#include "measure/analysis/parameters.h"
#include "tests/support/check.h"
#include "tests/support/synthetic_decay.h"

static RoomParameters analyse(const Audio *audio, Band band) {
    RoomParameters p;
    CHECK_OK(
        parameters_in_band(audio->samples, audio->frames, audio->rate_hz, band, &p, &test_error));
    return p;
}

static RoomParameters analyse_recipe(SyntheticDecay recipe) {
    AUTO(Audio) audio = synthetic_decay(recipe);
    return analyse(audio, BROADBAND);
}

TEST(bands_have_their_standard_names) {
    Band bands[MAX_BANDS];
    assert_int_equal(bands_between(20.0, 20000.0, BANDS_THIRD, 48000, bands), 31);
    CHECK(bands[0].hz == 20.0 && bands[2].hz == 31.5 && bands[5].hz == 63.0, "low names");
    CHECK(bands[22].hz == 3150.0 && bands[28].hz == 12500.0, "high names");
    assert_int_equal(bands_between(63.0, 8000.0, BANDS_OCTAVE, 8000, bands), 6);
    CHECK_NEAR(bands[4].low_hz, 707.107, 0.001);
}

TEST(an_exponential_gives_the_closed_forms) {
    static const int rates[] = {8000, 11025, 44100, 96000};
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        const double rate = 6.0 * M_LN10 / 0.8;
        AUTO(Audio) audio = NULL;
        CHECK_OK(audio_new(1, (size_t)rates[i], rates[i], &audio, &test_error));
        for (size_t frame = 0; frame < audio->frames; frame++)
            audio->samples[frame] = (float)exp(-0.5 * rate * (double)frame / rates[i]);
        const RoomParameters p = analyse(audio, BROADBAND);
        CHECK_NEAR(p.edt_s, 0.8, 0.001);
        CHECK_NEAR(p.t20_s, 0.8, 0.001);
        CHECK_NEAR(p.t30_s, 0.8, 0.001);
        CHECK_NEAR(p.c50_db, power_to_db(expm1(0.05 * rate)), 0.02);
        CHECK_NEAR(p.c80_db, power_to_db(expm1(0.08 * rate)), 0.02);
        CHECK_NEAR(p.d50, -expm1(-0.05 * rate), 0.001);
        CHECK_NEAR(p.ts_s, 1.0 / rate, 0.0002);
        CHECK_NEAR(p.level_db, power_to_db(rates[i] / rate), 0.01);
    }
}

TEST(noise_and_leading_silence_change_nothing) {
    for (uint64_t seed = 1; seed <= 8; seed++) {
        Random random = {seed};
        const double t60_s = random_uniform(&random, 0.3, 2.0);
        const double noise_db = random_uniform(&random, -70.0, -48.0);
        const RoomParameters p =
            analyse_recipe((SyntheticDecay){16000,
                                            t60_s * random_uniform(&random, 1.5, 4.0),
                                            random_uniform(&random, 0.0, 1.0),
                                            {t60_s},
                                            .noise_db = noise_db,
                                            .seed = seed});
        CHECK_NEAR(p.t30_s / t60_s, 1.0, 0.03);
        CHECK_NEAR(p.c80_db, power_to_db(expm1(0.08 * 6.0 * M_LN10 / t60_s)), 0.6);
        CHECK_NEAR(p.noise_db, noise_db, 0.5);
        CHECK_NEAR(p.crossing_s / t60_s, -noise_db / 60.0, 0.06);
    }
}

TEST(too_little_range_gives_no_number) {
    SyntheticDecay recipe = {16000, 2.0, 0.0, {1.0}, .noise_db = -40.0};
    RoomParameters p = analyse_recipe(recipe);
    CHECK(isnan(p.t30_s), "T30 from 40 dB");
    CHECK_NEAR(parameters_reverberation_s(&p), 1.0, 0.05);
    recipe.noise_db = -28.0;
    p = analyse_recipe(recipe);
    CHECK(isnan(p.t20_s), "T20 from 28 dB");
    CHECK_NEAR(p.edt_s, 1.0, 0.1);
    recipe.noise_db = -12.0;
    p = analyse_recipe(recipe);
    CHECK(isnan(p.edt_s) && isnan(p.c80_db) && isnan(p.d50) && isnan(p.ts_s),
          "a number from 12 dB");
}

TEST(a_response_cut_short_is_extrapolated_or_refused) {
    CHECK_NEAR(analyse_recipe((SyntheticDecay){16000, 0.82, .t60_s = {1.0}}).t30_s, 1.0, 0.02);
    const RoomParameters p = analyse_recipe((SyntheticDecay){16000, 0.65, .t60_s = {1.0}});
    CHECK(isnan(p.t30_s), "T30 from 39 dB");
    CHECK_NEAR(p.t20_s, 1.0, 0.03);
}

TEST(a_gap_a_cough_and_padding_do_not_mislead) {
    AUTO(Audio)
    audio = synthetic_decay((SyntheticDecay){16000, 4.0, 0.0, {1.0}, {0.0}, -60.0, 15.0, 3});
    memset(audio->samples + 1, 0, 800 * sizeof(float));
    for (size_t frame = 32000; frame < 32400; frame++)
        audio->samples[frame] *= 6.0F;
    memset(audio->samples + 48000, 0, 16000 * sizeof(float));
    const RoomParameters p = analyse(audio, BROADBAND);
    CHECK_NEAR(p.t30_s, 1.0, 0.04);
    CHECK_NEAR(p.crossing_s, 1.0, 0.1);
}

TEST(the_onset_passes_over_noise) {
    for (uint64_t seed = 1; seed <= 8; seed++) {
        AUTO(Audio)
        audio = synthetic_decay((SyntheticDecay){16000, 0.5, 1.0, {0.5}, {0.0}, -16.0, 4.0, seed});
        assert_int_equal(response_onset(audio->samples, audio->frames), 16000);
    }
}

TEST(silence_clicks_and_steady_noise_have_no_decay) {
    AUTO(Audio) audio = synthetic_decay((SyntheticDecay){48000, 0.5, .noise_db = -20.0});
    const Band band = band_at(1000.0, BANDS_OCTAVE);
    CHECK(isnan(analyse(audio, band).edt_s), "steady noise decays");
    CHECK(isnan(analyse(audio, band_at(32000.0, BANDS_OCTAVE)).level_db), "a band past the rate");
    memset(audio->samples, 0, audio->frames * sizeof(float));
    CHECK(isnan(analyse(audio, band).level_db), "silence has a level");
    audio->samples[100] = 1.0F;
    const RoomParameters click = analyse(audio, band);
    CHECK(isnan(click.t20_s), "a click decays");
    // The noise bandwidth of a third-order Butterworth filter is pi / 3 of its width.
    CHECK_NEAR(click.level_db, power_to_db(M_PI / 3.0 * 707.1 / 24000.0), 0.05);
}

TEST(the_mean_passes_over_missing_numbers) {
    const RoomParameters entries[] = {
        {.t30_s = 1.0, .t20_s = NAN}, {.t30_s = NAN, .t20_s = NAN}, {.t30_s = 2.0, .t20_s = NAN}};
    const RoomParameters mean = parameters_mean(entries, 3, 1);
    CHECK(mean.t30_s == 1.5 && isnan(mean.t20_s), "mean %g, %g", mean.t30_s, mean.t20_s);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bands_have_their_standard_names),
        cmocka_unit_test(an_exponential_gives_the_closed_forms),
        cmocka_unit_test(noise_and_leading_silence_change_nothing),
        cmocka_unit_test(too_little_range_gives_no_number),
        cmocka_unit_test(a_response_cut_short_is_extrapolated_or_refused),
        cmocka_unit_test(a_gap_a_cough_and_padding_do_not_mislead),
        cmocka_unit_test(the_onset_passes_over_noise),
        cmocka_unit_test(silence_clicks_and_steady_noise_have_no_decay),
        cmocka_unit_test(the_mean_passes_over_missing_numbers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
