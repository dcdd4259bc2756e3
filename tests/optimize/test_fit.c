#include "config/design_file.h"
#include "optimize/fit/comparison.h"
#include "optimize/fit/fit.h"
#include "optimize/fit/profile.h"
#include "render/reverb/fdn_render.h"
#include "render/reverb/reverb.h"
#include "tests/support/check.h"
#include "tests/support/synthetic_decay.h"

static const SyntheticDecay small_room = {16000, 0.9, 0.1, {0.5}, {-20.0}, -80.0, 1.0, 1};

static Status try_fit(const Audio *hall, FitOptions options, Progress *progress, FdnDesign **out) {
    return fit_response(hall->samples, hall->frames, hall->rate_hz, &options, progress, out,
                        &test_error);
}

static FdnDesign *fit(const Audio *hall, FitOptions options) {
    FdnDesign *design = NULL;
    CHECK_OK(try_fit(hall, options, NULL, &design));
    return design;
}

static FitComparison compare(const Audio *hall, const FdnDesign *design) {
    FitComparison c;
    CHECK_OK(comparison_make(hall->samples, hall->frames, hall->rate_hz, design, &c, &test_error));
    return c;
}

static Audio *render(const FdnDesign *design, double length_s) {
    Audio *audio = NULL;
    CHECK_OK(fdn_render(design, design->rate_hz, (size_t)(length_s * design->rate_hz), &audio,
                        &test_error));
    return audio;
}

static double power_db(const Audio *audio, double from_s, double to_s) {
    double energy = 0.0;
    for (size_t i = (size_t)(from_s * audio->rate_hz); i < (size_t)(to_s * audio->rate_hz); i++)
        energy += (double)audio->samples[i] * audio->samples[i];
    return power_to_db(energy / ((to_s - from_s) * audio->rate_hz));
}

TEST(the_default_matches_the_room_and_leaves_out_its_noise) {
    AUTO(Audio) hall = synthetic_decay(small_room);
    AUTO(FdnDesign) design = fit(hall, fit_defaults(FIT_RIR2FDN));
    CHECK(compare(hall, design).close, "not within the tolerances");
    assert_int_equal(design->direct_frames, 800);
    AUTO(Audio) result = render(design, 0.9);
    CHECK(response_onset(result->samples, result->frames) <= 16, "leading silence was kept");
    CHECK_BETWEEN(power_db(result, 0.75, 0.9), -130.0, -100.0);
    // No hole and no burst where the FIR hands over: -20 dB, falling by 120 dB a second.
    for (int step = 4; step < 9; step++)
        CHECK_NEAR(power_db(result, 0.01 * step, 0.01 * (step + 1)), -20.6 - 1.2 * step, 3.0);
}

TEST(a_stored_fit_plays_in_the_reverberator_stage) {
    AUTO(Audio) hall = synthetic_decay(small_room);
    FitOptions options = fit_defaults(FIT_RANDOM);
    options.slopes = 1;
    options.rounds = 2;
    AUTO(FdnDesign) made = fit(hall, options);
    AUTO(FdnDesign) stored = NULL;
    const char *path = test_scratch("fit.json");
    CHECK_OK(design_file_write(path, made, &test_error));
    CHECK_OK(design_file_read(path, &stored, &test_error));
    static ChainSettings chain;
    chain_settings_neutral(&chain);
    chain.reverb.placement = REVERB_AFTER;
    chain.reverb.design = stored;
    fdn_design_decay(stored, &chain.reverb);
    AUTO(Reverb) reverb = NULL;
    AUTO(Audio) played = NULL;
    CHECK_OK(reverb_new(&chain.reverb, 1, 16000, &reverb, &test_error));
    CHECK_OK(audio_new(1, 8000, 16000, &played, &test_error));
    played->samples[0] = (float)sqrt(stored->power_gain);
    reverb_process(reverb, &played->samples, played->frames);
    AUTO(Audio) rendered = render(made, 0.5);
    CHECK_BETWEEN(test_error_db(played->samples, rendered->samples, 8000), -INFINITY, -60.0);
}

TEST(a_second_slope_gets_a_second_network) {
    AUTO(Audio)
    hall = synthetic_decay((SyntheticDecay){8000, 2.0, 0.0, {0.4, 1.8}, {0.0, -24.0}, -80.0, 0, 2});
    AUTO(FdnDesign) design = fit(hall, fit_defaults(FIT_RANDOM));
    assert_int_equal(design->networks, 2);
    CHECK(compare(hall, design).close, "not within the tolerances");
    AUTO(Audio) result = render(design, 1.0);
    for (int step = 0; step < 10; step++)
        CHECK_NEAR(power_db(result, 0.1 * step, 0.1 * (step + 1)),
                   power_db(hall, 0.1 * step, 0.1 * (step + 1)), 1.5);
}

TEST(rumble_is_not_boosted_towards_zero_hertz) {
    AUTO(Audio) hall = synthetic_decay(small_room);
    for (size_t i = 1600; i < hall->frames; i++) {
        const double t = (double)(i - 1600) / 16000.0;
        hall->samples[i] += (float)(0.1 * exp(-12.0 * t) * sin(2.0 * M_PI * 22.0 * t));
    }
    FitOptions options = fit_defaults(FIT_RANDOM);
    options.slopes = 1;
    AUTO(FdnDesign) design = fit(hall, options);
    CHECK_BETWEEN(design->network[0].tone_db[0] - design->network[0].tone_db[4], -INFINITY, 1.5);
}

static void check_mid_band(FitOptions options, double t30_share, double level_db) {
    SyntheticDecay recipe = small_room;
    recipe.direct = 0.0;
    AUTO(Audio) hall = synthetic_decay(recipe);
    AUTO(FdnDesign) design = fit(hall, options);
    const BandComparison band = compare(hall, design).band[5];
    CHECK(band.target.hz == 2000.0, "band %g", band.target.hz);
    CHECK_NEAR(band.t30_error, 0.0, t30_share);
    CHECK_NEAR(band.c80_error_db, 0.0, 2.5);
    CHECK_NEAR(band.level_error_db, 0.0, level_db);
    CHECK_BETWEEN(fdn_network_loop_gain(&design->network[0], 16000), 0.0, 1.0 + 1e-6);
}

TEST(the_other_methods_come_near) {
    FitOptions genetic = fit_defaults(FIT_GENETIC);
    genetic.rounds = 10;
    check_mid_band(genetic, 0.3, 4.0);
    genetic.fitness = FITNESS_SPECTRAL;
    check_mid_band(genetic, 0.2, 1.5);
    check_mid_band(fit_defaults(FIT_ARP), 0.1, 2.0);
    FitOptions published = fit_defaults(FIT_RANDOM);
    published.rounds = 0;
    published.early_ms = 2.0;
    check_mid_band(published, 0.1, 2.0);
}

TEST(what_is_no_room_is_refused) {
    AUTO(Audio) audio = synthetic_decay((SyntheticDecay){8000, 1.0, .noise_db = -20.0});
    FdnDesign *design = NULL;
    const FitOptions options = fit_defaults(FIT_RIR2FDN);
    CHECK_FAILS(try_fit(audio, options, NULL, &design), STATUS_INVALID, "no decay");
    memset(audio->samples, 0, audio->frames * sizeof(float));
    CHECK_FAILS(try_fit(audio, options, NULL, &design), STATUS_INVALID, "silent");
    audio->samples[7999] = 1.0F;
    CHECK_FAILS(try_fit(audio, options, NULL, &design), STATUS_INVALID, "no decay");
    assert_null(design);
}

TEST(every_method_can_be_cancelled_and_survives_a_lack_of_memory) {
    AUTO(Audio) hall = synthetic_decay((SyntheticDecay){8000, 0.3, 0.0, {0.25}, .seed = 1});
    for (int method = FIT_RANDOM; method < FIT_METHODS; method++) {
        Progress cancelled = {.cancelled = true};
        FdnDesign *design = NULL;
        assert_int_equal(try_fit(hall, fit_defaults(method), &cancelled, &design),
                         STATUS_CANCELLED);
        for (long allowed = 0; allowed < 300; allowed += 1 + allowed / 4) {
            mem_fail_after(allowed);
            const Status status = try_fit(hall, fit_defaults(method), &cancelled, &design);
            mem_fail_after(-1);
            CHECK(status == STATUS_NO_MEMORY || status == STATUS_CANCELLED, "status %d", status);
        }
        assert_null(design);
    }
}

TEST(the_smooth_t30_agrees_with_the_regression) {
    AUTO(Audio)
    hall = synthetic_decay((SyntheticDecay){16000, 2.0, 0.0, {0.5, 1.8}, {0.0, -20.0}, .seed = 4});
    static ProfileGrid grid;
    static Profile profile;
    profile_grid_init(&grid, 16000, 2.0);
    CHECK_OK(profile_measure(&grid, hall->samples, hall->frames, 16000, &profile, &test_error));
    for (int band = 1; band < grid.octaves; band++) {
        const BandProfile *p = &profile.band[band];
        CHECK_NEAR(profile_t30_s(&grid, p->curve_db) / p->parameters.t30_s, 1.0, 0.02);
        CHECK_NEAR(profile_c80_db(p), p->parameters.c80_db, 1e-6);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_default_matches_the_room_and_leaves_out_its_noise),
        cmocka_unit_test(a_stored_fit_plays_in_the_reverberator_stage),
        cmocka_unit_test(a_second_slope_gets_a_second_network),
        cmocka_unit_test(rumble_is_not_boosted_towards_zero_hertz),
        cmocka_unit_test(the_other_methods_come_near),
        cmocka_unit_test(what_is_no_room_is_refused),
        cmocka_unit_test(every_method_can_be_cancelled_and_survives_a_lack_of_memory),
        cmocka_unit_test(the_smooth_t30_agrees_with_the_regression),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
