#include "tests/render/engine_check.h"

#include "render/offline/load.h"

TEST(matches_direct_convolution_at_every_period_on_every_path) {
    static const int periods[] = {32, 48, 64, 256, 1024};
    const ChainSettings settings = neutral_settings();
    AUTO(Matrix) filters = noise_matrix(4, 13, 3000, 1);
    AUTO(Audio) input = noise_audio(4, 6144, 2);
    EACH_VECTOR_PATH {
        for (size_t i = 0; i < COUNT_OF(periods); i++) {
            const EngineConfig config = config_for(filters, periods[i]);
            AUTO(Audio) output = rendered(&config, &settings, filters, input);
            const double error_db = direct_error_db(filters, input, output, 0, 600);
            CHECK(error_db < -125.0, "%s, period %d: %.1f dB", cpu_path_name(path), periods[i],
                  error_db);
        }
    }
}

TEST(is_silent_without_filters_gain_or_the_right_period) {
    const ChainSettings settings = neutral_settings();
    AUTO(Matrix) filters = echo_matrix(1, 1, 0, 1.0F);
    const EngineConfig config = config_for(filters, 64);
    AUTO(Audio) input = noise_audio(1, 256, 3);
    AUTO(Audio) output = noise_audio(1, 256, 4);
    AUTO(Engine) no_filters = NULL;
    AUTO(Engine) no_gain = NULL;
    CHECK_OK(engine_new(&config, &settings, &no_filters, &test_error));
    CHECK_OK(engine_new(&config, &settings, &no_gain, &test_error));
    engine_set_gain(no_filters, 1.0, 0.0);
    give_filters(no_gain, &config, filters, 0.0);
    AUTO(Engine) playing = started_engine(&config, &settings, filters);
    play_frames(no_filters, 64, input, output, 0, 64);
    play_frames(no_gain, 64, input, output, 64, 128);
    play_frames(playing, 128, input, output, 128, 256);
    CHECK_NEAR(peak_between(output, 0, 256), 0.0, 0.0);
}

TEST(trims_delays_and_mutes_act_on_their_own_channels) {
    ChainSettings settings = neutral_settings();
    settings.microphones[0] = (ChannelSettings){.trim_db = -6.0, .delay_ms = 1.0};
    settings.microphones[1].muted = true;
    settings.loudspeakers[1] = (ChannelSettings){.trim_db = 9.0, .delay_ms = MAX_DELAY_MS};
    settings.loudspeakers[2].muted = true;
    AUTO(Matrix) filters = echo_matrix(2, 3, 0, 1.0F);
    const EngineConfig config = config_for(filters, 70);
    AUTO(Audio) input = noise_audio(2, 70 * 400, 5);
    AUTO(Audio) output = rendered(&config, &settings, filters, input);
    for (size_t i = 0; i < input->frames; i++) {
        const float *x = input->samples;
        CHECK_NEAR(audio_channel(output, 0)[i], i < 48 ? 0.0 : 0.501187 * x[i - 48], 1e-6);
        CHECK_NEAR(audio_channel(output, 1)[i], i < 12048 ? 0.0 : 1.412538 * x[i - 12048], 1e-6);
        CHECK_NEAR(audio_channel(output, 2)[i], 0.0, 0.0);
    }
}

TEST(samples_that_are_not_finite_count_as_zero) {
    ChainSettings settings = neutral_settings();
    settings.highpass_hz = 80.0;
    settings.eq_db[3] = 6.0;
    settings.reverb.placement = REVERB_BEFORE;
    AUTO(Matrix) filters = noise_matrix(2, 2, 300, 6);
    const EngineConfig config = config_for(filters, 50);
    AUTO(Audio) input = noise_audio(2, 5000, 7);
    input->samples[10] = input->samples[149] = input->samples[5700] = 0.0F;
    AUTO(Audio) expected = rendered(&config, &settings, filters, input);
    input->samples[10] = NAN;
    input->samples[149] = INFINITY;
    input->samples[5700] = -INFINITY;
    AUTO(Engine) engine = started_engine(&config, &settings, filters);
    AUTO(Audio) output = silent_audio(2, 5000);
    play_frames(engine, 50, input, output, 0, 5000);
    assert_memory_equal(output->samples, expected->samples, 10000 * sizeof(float));
    assert_int_equal(engine_counters(engine).bad_samples, 3);
}

TEST(an_overflow_gives_silence_and_then_the_signal_again) {
    ChainSettings settings = neutral_settings();
    settings.eq_db[5] = 3.0;
    AUTO(Matrix) filters = echo_matrix(1, 2, 100, 1e12F);
    const EngineConfig config = config_for(filters, 64);
    AUTO(Engine) engine = started_engine(&config, &settings, filters);
    engine_set_gain(engine, 1e20, 0.0);
    AUTO(Audio) input = sine_audio(1, 64 * 60, 100.0, 1e-32);
    input->samples[300] = 3e38F;
    AUTO(Audio) output = silent_audio(2, input->frames);
    play_frames(engine, 64, input, output, 0, input->frames);
    CHECK(isfinite(peak_between(output, 0, input->frames)), "an output is not finite");
    CHECK_NEAR(peak_between(output, 3000, input->frames), 1.0, 0.05);
}

TEST(clearing_empties_every_stage) {
    for (int placement = REVERB_BEFORE; placement <= REVERB_AFTER; placement++) {
        ChainSettings settings = neutral_settings();
        settings.highpass_hz = 30.0;
        settings.eq_db[0] = 12.0;
        settings.microphones[0].delay_ms = settings.loudspeakers[1].delay_ms = 30.0;
        settings.reverb.placement = (ReverbPlacement)placement;
        AUTO(Matrix) filters = noise_matrix(2, 2, 2000, 8);
        const EngineConfig config = config_for(filters, 64);
        AUTO(Engine) engine = started_engine(&config, &settings, filters);
        AUTO(Audio) input = noise_audio(2, 6400, 9);
        AUTO(Audio) silence = silent_audio(2, 6400);
        AUTO(Audio) output = silent_audio(2, 6400);
        play_frames(engine, 64, input, output, 0, 6400);
        engine_clear(engine);
        play_frames(engine, 64, silence, output, 0, 6400);
        CHECK_NEAR(peak_between(output, 0, 6400), 0.0, 0.0);
        play_frames(engine, 64, input, output, 0, 6400);
        CHECK_BETWEEN(peak_between(output, 0, 6400), 0.01, 10.0);
    }
}

TEST(the_ceiling_holds_and_is_counted) {
    const ChainSettings settings = neutral_settings();
    AUTO(Matrix) filters = noise_matrix(2, 9, 100, 10);
    EngineConfig config = config_for(filters, 64);
    config.ceiling_db = -6.0;
    AUTO(Engine) engine = started_engine(&config, &settings, filters);
    engine_set_gain(engine, 100.0, 0.0);
    AUTO(Audio) input = noise_audio(2, 640, 11);
    AUTO(Audio) output = silent_audio(9, 640);
    play_frames(engine, 64, input, output, 0, 640);
    CHECK_BETWEEN(peak_between(output, 0, 640), 0.5, db_to_gain(-6.0));
    assert_int_equal(engine_counters(engine).limited_periods, 10);
}

TEST(wrong_sizes_and_short_memory_are_refused) {
    ChainSettings settings = neutral_settings();
    settings.reverb.placement = REVERB_AFTER;
    AUTO(Matrix) filters = noise_matrix(2, 16, 100, 12);
    EngineConfig config = config_for(filters, 64);
    config.threads = 2;
    AUTO(Engine) engine = NULL;
    for (long allowed = 0; !engine; allowed++) {
        mem_fail_after(allowed);
        const Status status = engine_new(&config, &settings, &engine, &test_error);
        mem_fail_after(-1);
        assert_int_equal(status, engine ? STATUS_OK : STATUS_NO_MEMORY);
    }
    AUTO(EngineFilters) prepared = NULL;
    config.period_frames = 32;
    CHECK_OK(engine_filters_new(&config, filters, &prepared, &test_error));
    CHECK_FAILS(engine_set_filters(engine, prepared, 0.0, &test_error), STATUS_INVALID, "period");
    config.rate_hz = 44100;
    CHECK_FAILS(engine_filters_new(&config, filters, &prepared, &test_error), STATUS_INVALID,
                "44100");
    config.microphones = MAX_MICROPHONES + 1;
    CHECK_FAILS(engine_new(&config, &settings, &engine, &test_error), STATUS_LIMIT, "1 to 128");
}

TEST(the_load_estimate_counts_two_sets_of_filters) {
    const ChainSettings settings = neutral_settings();
    const EngineConfig config = {
        .microphones = 8, .loudspeakers = 16, .rate_hz = RATE_HZ, .period_frames = 256};
    double load = 0.0;
    size_t bytes = 0;
    CHECK_OK(engine_estimate_load(&config, 4096, &settings, &load, &bytes, &test_error));
    CHECK(load > 0.0 && isfinite(load), "a load of %g", load);
    const double taps_bytes = 8 * 16 * 4096 * sizeof(float);
    CHECK_BETWEEN((double)bytes, 2.0 * taps_bytes, 7.0 * taps_bytes);
    CHECK_FAILS(
        engine_estimate_load(&config, MAX_FILTER_TAPS + 1, &settings, &load, &bytes, &test_error),
        STATUS_LIMIT, "taps");
    assert_int_equal(engine_choose_threads(&config, 0.3), 1);
    CHECK_BETWEEN(engine_choose_threads(&config, 50.0), 1, 2); // two vectors of outputs
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(matches_direct_convolution_at_every_period_on_every_path),
        cmocka_unit_test(is_silent_without_filters_gain_or_the_right_period),
        cmocka_unit_test(trims_delays_and_mutes_act_on_their_own_channels),
        cmocka_unit_test(samples_that_are_not_finite_count_as_zero),
        cmocka_unit_test(an_overflow_gives_silence_and_then_the_signal_again),
        cmocka_unit_test(clearing_empties_every_stage),
        cmocka_unit_test(the_ceiling_holds_and_is_counted),
        cmocka_unit_test(wrong_sizes_and_short_memory_are_refused),
        cmocka_unit_test(the_load_estimate_counts_two_sets_of_filters),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
