#include "tests/render/fdn_check.h"

#include <lapacke.h>

#include "core/cpu.h"
#include "core/maths/biquad.h"
#include "optimize/fdn/analysis.h"

static Audio *response_of(const ReverbSettings *settings, int channels, int input, double seconds,
                          int rate_hz) {
    Audio *audio = silence(channels, seconds, rate_hz);
    for (int c = 0; c < channels; c++)
        audio_channel(audio, c)[0] = c == input || input < 0;
    play_through(settings, audio);
    return audio;
}

static void fill_with_noise(Audio *audio, size_t frames, uint64_t seed) {
    Random random = {seed};
    for (int c = 0; c < audio->channels; c++)
        for (size_t n = 0; n < frames; n++)
            audio_channel(audio, c)[n] = (float)random_uniform(&random, -1.0, 1.0);
}

// From two points of the backward integral over all channels.
static double decay_s(const Audio *audio, double from_db, double to_db) {
    const double total = energy_between(audio, 0, audio->frames);
    size_t frames = 0;
    double left = 0.0;
    for (size_t n = audio->frames; n-- > 0;) {
        left += energy_between(audio, n, n + 1);
        frames += left > total * pow(10.0, to_db / 10) && left <= total * pow(10.0, from_db / 10);
    }
    return 60.0 / (from_db - to_db) * (double)frames / audio->rate_hz;
}

static double octave_t30_s(const Audio *audio, double hz) {
    AUTO(Audio) band =
        silence(audio->channels, (double)audio->frames / audio->rate_hz, audio->rate_hz);
    Biquad sections[4];
    biquad_bandpass(hz * M_SQRT1_2, hz * M_SQRT2, audio->rate_hz, 4, sections);
    for (int c = 0; c < audio->channels; c++) {
        memcpy(audio_channel(band, c), audio_channel(audio, c), band->frames * sizeof(float));
        biquad_filter(sections, 4, audio_channel(band, c), band->frames);
    }
    return decay_s(band, -5.0, -35.0);
}

TEST(the_cascade_gives_a_long_dense_tail_for_any_number_of_channels) {
    static const int counts[] = {1, 2, 3, 4, 13, 64};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        const ReverbSettings settings = plain_reverb(REVERB_BEFORE, 2.2);
        AUTO(Audio) response =
            response_of(&settings, counts[i], 0, 2.5, counts[i] > 4 ? 16000 : 48000);
        CHECK_NEAR(energy_between(response, 0, response->frames), 1.0, 1e-4);
        CHECK_BETWEEN(energy_between(response, 0, 1), 0.1, 0.3);
        CHECK_NEAR(decay_s(response, -5.0, -35.0), 2.2, 0.11);
        CHECK_NEAR(decay_s(response, -5.0, -20.0), 2.2, 0.3);
        CHECK_NEAR(decay_s(response, -20.0, -35.0), 2.2, 0.3);
        CHECK_BETWEEN(fdn_echo_density(response, 0.3), 0.6, 1.2);
    }
}

TEST(the_ratios_and_trims_set_each_octave) {
    for (ReverbPlacement placement = REVERB_BEFORE; placement <= REVERB_AFTER; placement++) {
        ReverbSettings settings = plain_reverb(placement, 1.5);
        settings.bass_ratio = 1.3;
        settings.treble_ratio = 0.7;
        AUTO(Audio) response = response_of(&settings, 6, -1, 2.2, 24000);
        CHECK_NEAR(octave_t30_s(response, 125.0) / 1.95, 1.0, 0.07);
        CHECK_NEAR(octave_t30_s(response, 700.0) / 1.5, 1.0, 0.05);
        CHECK_NEAR(octave_t30_s(response, 4000.0) / 1.05, 1.0, 0.07);
        CHECK_BETWEEN(reverb_tail_s(&settings), 1.94, 2.1);

        settings = plain_reverb(placement, 2.0);
        for (int band = OCTAVE_1KHZ; band < OCTAVE_BANDS; band++)
            settings.t60_trim[band] = 0.6;
        AUTO(Audio) trimmed = response_of(&settings, 6, -1, 2.0, 12000);
        CHECK_NEAR(octave_t30_s(trimmed, 250.0), 2.0, 0.1);
        CHECK_NEAR(octave_t30_s(trimmed, 2000.0), 1.2, 0.06);
    }
}

// The largest singular value over every `stride`th bin, from the rendered responses.
static double largest_gain(const ReverbSettings *settings, int channels, int rate_hz,
                           size_t stride) {
    enum { SIZE = 32768, BINS = SIZE / 2 + 1, MOST = 4 };
    AUTO_FREE float complex *spectra = NEW(float complex, channels *channels *(BINS + 15));
    CHECK(spectra, "no memory");
    for (int input = 0; input < channels; input++) {
        AUTO(Audio) response =
            response_of(settings, channels, input, (SIZE + 0.5) / rate_hz, rate_hz);
        for (int c = 0; c < channels; c++)
            fftwf_execute_dft_r2c(fft_plan(FFT_REAL, SIZE), audio_channel(response, c),
                                  spectra + (size_t)(input * channels + c) * (BINS + 15));
    }
    double largest = 0.0;
    for (size_t bin = 0; bin < BINS; bin += stride) {
        float complex matrix[MOST * MOST];
        float values[MOST];
        float spare[MOST];
        for (int i = 0; i < channels * channels; i++)
            matrix[i] = spectra[(size_t)i * (BINS + 15) + bin];
        LAPACKE_cgesvd(LAPACK_COL_MAJOR, 'N', 'N', channels, channels, matrix, channels, values,
                       NULL, 1, NULL, 1, spare);
        largest = fmax(largest, values[0]);
    }
    return largest;
}

TEST(the_peak_gain_of_the_cascade_is_true_and_tight) {
    ReverbSettings settings = plain_reverb(REVERB_BEFORE, 0.6);
    CHECK_NEAR(reverb_peak_gain(&settings, 16000, 20.0, 8000.0), 1.0, 0.0);
    CHECK_NEAR(largest_gain(&settings, 4, 16000, 37), 1.0, 1e-3);
    settings.bass_ratio = 1.5;
    settings.treble_ratio = 0.25;
    settings.t60_trim[4] = 0.3;
    CHECK_BETWEEN(largest_gain(&settings, 3, 16000, 7), 0.95, 1.001);
    settings.level_db = -6.0;
    settings.early_db = -3.0;
    settings.predelay_ms = 30.0;
    CHECK_BETWEEN(largest_gain(&settings, 3, 16000, 7) /
                      reverb_peak_gain(&settings, 16000, 20.0, 8000.0),
                  0.9, 1.001);
}

TEST(the_peak_gain_of_a_design_is_never_too_low) {
    AUTO(FdnDesign) design = full_design(3);
    for (int trial = 0; trial < 6; trial++) {
        ReverbSettings settings = plain_reverb(REVERB_AFTER, trial < 3 ? 0.1 : 1.0);
        settings.design = trial % 3 ? design : NULL;
        settings.treble_ratio = trial % 2 ? 0.5 : 1.0;
        const int rate_hz = trial % 3 == 2 ? 11025 : 16000;
        CHECK_BETWEEN(largest_gain(&settings, 2, rate_hz, 5), 1.0,
                      reverb_peak_gain(&settings, rate_hz, 0.0, 8000.0));
    }
}

static ReverbSettings wild_settings(ReverbPlacement placement, Random *random) {
    ReverbSettings settings =
        plain_reverb(placement, exp(random_uniform(random, log(0.1), log(10.0))));
    settings.bass_ratio = exp2(random_uniform(random, -2.0, 2.0));
    settings.treble_ratio = exp2(random_uniform(random, -2.0, 2.0));
    settings.modulation = random_below(random, 2);
    return settings;
}

TEST(the_cascade_never_gives_back_more_than_it_took_while_it_glides) {
    Random random = {4};
    AUTO(Audio) audio = silence(5, 4.0, 8000);
    fill_with_noise(audio, audio->frames, 1);
    ReverbSettings settings = plain_reverb(REVERB_BEFORE, 0.1);
    AUTO(Reverb) reverb = reverb_for(&settings, audio);
    double taken = 0.0;
    double given = 0.0;
    for (size_t first = 0; first < audio->frames; first += 100) {
        if (random_below(&random, 5) == 0) {
            settings = wild_settings(REVERB_BEFORE, &random);
            if (first < audio->frames / 2) // nearly lossless, so that an excess would show
                settings.bass_ratio = settings.treble_ratio = 1.0;
            reverb_set(reverb, &settings, exp(random_uniform(&random, log(0.001), log(2.0))));
        }
        const double in = energy_between(audio, first, first + 100);
        play(reverb, audio, first, 100);
        const double out = energy_between(audio, first, first + 100);
        taken += in;
        given += out;
        CHECK_BETWEEN(given, 0.0, taken * (1.0 + 1e-6));
        CHECK_BETWEEN(out, 0.0, 1.5 * in);
    }
    CHECK_BETWEEN(given / taken, 0.3, 1.0);
}

// A low tone has next to no second difference; a click has.
static double roughness(const Audio *audio, size_t first) {
    double largest = 0.0;
    for (int c = 0; c < audio->channels; c++)
        for (const float *x = audio_channel(audio, c) + first;
             x < audio_channel(audio, c) + audio->frames; x++)
            largest = fmax(largest, fabsf(x[0] - 2.0F * x[-1] + x[-2]));
    return largest;
}

TEST(changes_make_no_click_and_end_where_the_latest_asked) {
    for (ReverbPlacement placement = REVERB_BEFORE; placement <= REVERB_AFTER; placement++) {
        Random random = {5};
        AUTO(Audio) audio = silence(2, 2.0, 48000);
        for (size_t n = 0; n < audio->frames; n++)
            audio->samples[n] = (float)(fmin((double)n / 9600.0, 1.0) *
                                        sin(2.0 * M_PI * 110.0 * (double)n / 48000.0));
        ReverbSettings settings = plain_reverb(placement, 1.0);
        AUTO(Reverb) reverb = reverb_for(&settings, audio);
        for (size_t first = 0; first < audio->frames; first += 480) {
            if (first > 12000 && first < 84000 && random_below(&random, 4) == 0) {
                settings = wild_settings(placement, &random);
                settings.level_db = random_uniform(&random, -20.0, 0.0);
                settings.early_db = random_uniform(&random, -20.0, 0.0);
                settings.predelay_ms = random_uniform(&random, 0.0, 100.0);
                settings.modulation *= first < 70000;
                reverb_set(reverb, &settings,
                           first < 70000 && random_below(&random, 2) ? 5.0 : 0.05);
            }
            play(reverb, audio, first, 480);
        }
        CHECK_BETWEEN(roughness(audio, 12000), 1e-5, 0.004);

        reverb_clear(reverb);
        AUTO(Audio) after = silence(2, 0.3, 48000);
        after->samples[0] = 1.0F;
        play(reverb, after, 0, after->frames);
        AUTO(Audio) fresh = response_of(&settings, 2, 0, 0.3, 48000);
        CHECK_BETWEEN(test_error_db(after->samples, fresh->samples, 2 * fresh->frames), -700.0,
                      -120.0);
    }
}

TEST(a_slow_fade_that_is_overtaken_does_not_jump_to_its_end) {
    ReverbSettings settings = plain_reverb(REVERB_BEFORE, 0.5);
    settings.level_db = -40.0;
    AUTO(Audio) audio = silence(1, 0.5, 16000);
    fill_with_noise(audio, audio->frames, 2);
    AUTO(Reverb) reverb = reverb_for(&settings, audio);
    settings.level_db = 0.0;
    reverb_set(reverb, &settings, 60.0);
    play(reverb, audio, 0, 4000);
    settings.level_db = -60.0;
    reverb_set(reverb, &settings, 0.1);
    play(reverb, audio, 4000, 4000);
    CHECK_BETWEEN(energy_between(audio, 0, audio->frames) / (double)audio->frames, 0.0, 1e-4);
}

TEST(the_result_depends_on_neither_the_period_nor_the_vector_path) {
    AUTO(FdnDesign) design = full_design(1);
    for (int kind = 0; kind < 3; kind++) {
        ReverbSettings settings = plain_reverb(kind ? REVERB_AFTER : REVERB_BEFORE, 0.8);
        settings.design = kind == 2 ? design : NULL;
        settings.treble_ratio = 0.6;
        settings.predelay_ms = 3.0;
        AUTO(Audio) expected = silence(19, 0.15, 16000);
        fill_with_noise(expected, 500, 3);
        play_through(&settings, expected);
        for (VectorPath path = 0; path < VECTOR_PATHS; path++) {
            if (!cpu_supports(path))
                continue;
            cpu_force_path(path);
            AUTO(Audio) audio = silence(19, 0.15, 16000);
            fill_with_noise(audio, 500, 3);
            AUTO(Reverb) reverb = reverb_for(&settings, audio);
            for (size_t first = 0, frames = 1; first < audio->frames;
                 first += frames, frames = frames * 7 % 101)
                play(reverb, audio, first, frames);
            CHECK_BETWEEN(test_error_db(audio->samples, expected->samples, 19 * audio->frames),
                          -700.0, -100.0);
        }
        cpu_force_path(VECTOR_PATHS);
    }
}

TEST(the_loudspeakers_are_decorrelated_and_equally_loud) {
    enum { CHANNELS = 12 };
    static const double times_s[] = {0.3, 1.0, 3.0};
    for (size_t t = 0; t < COUNT_OF(times_s); t++) {
        const ReverbSettings settings = plain_reverb(REVERB_AFTER, times_s[t]);
        AUTO(Audio) response = response_of(&settings, CHANNELS, -1, 0.15 + 0.4 * times_s[t], 44100);
        for (int a = 0; a < CHANNELS; a++)
            for (int b = 0; b <= a; b++) {
                double product = 0.0;
                for (size_t n = 0; n < response->frames; n++)
                    product +=
                        (double)audio_channel(response, a)[n] * audio_channel(response, b)[n];
                CHECK_NEAR(product, a == b, 0.2);
            }
    }
}

TEST(the_short_path_passes_at_once_and_the_tail_after_its_predelay) {
    ReverbSettings settings = plain_reverb(REVERB_BEFORE, 1.0);
    AUTO(Audio) plain = response_of(&settings, 1, 0, 0.4, 8000);
    settings.early_db = -6.0;
    settings.predelay_ms = MAX_PREDELAY_MS;
    settings.level_db = -20.0;
    AUTO(Audio) late = response_of(&settings, 1, 0, 0.65, 8000);
    CHECK_NEAR(late->samples[0], db_to_gain(-6.0), 1e-6);
    CHECK_NEAR(energy_between(late, 1, 2000), 0.0, 0.0);
    for (size_t n = 0; n < plain->frames; n++)
        CHECK_NEAR(late->samples[2000 + n], 0.1 * plain->samples[n], 1e-7);
}

TEST(time_variation_changes_the_tail_and_keeps_its_energy) {
    ReverbSettings settings = plain_reverb(REVERB_BEFORE, 1.0);
    AUTO(Audio) still = response_of(&settings, 4, 0, 1.2, 16000);
    settings.modulation = 1.0;
    AUTO(Audio) swaying = response_of(&settings, 4, 0, 1.2, 16000);
    CHECK_BETWEEN(energy_between(swaying, 0, swaying->frames), 0.995, 1.00001);
    CHECK_BETWEEN(test_error_db(swaying->samples + 8000, still->samples + 8000, 4000), -3.0, 6.0);
}

TEST(a_design_plays_as_made_at_its_own_settings_and_follows_others) {
    AUTO(FdnDesign) design = full_design(2);
    design->networks = 1;
    design->direct_frames = 0;
    for (int band = 0; band < THIRD_BANDS; band++)
        design->network[0].t60_s[band] = 0.7 + 0.15 * sin(band / 3.0);
    CHECK_OK(fdn_design_calibrate(design, &test_error));
    ReverbSettings settings = plain_reverb(REVERB_AFTER, 1.0);
    settings.design = design;
    fdn_design_decay(design, &settings);
    settings.level_db = power_to_db(design->power_gain);
    AUTO(Audio) live = response_of(&settings, 1, 0, 1.0, 16000);
    AUTO(Audio) made = NULL;
    CHECK_OK(fdn_render(design, 16000, live->frames, &made, &test_error));
    CHECK_BETWEEN(test_error_db(live->samples, made->samples, live->frames), -700.0, -120.0);

    settings.t60_s *= 2.0;
    AUTO(Audio) longer = response_of(&settings, 1, 0, 2.0, 44100);
    CHECK_NEAR(octave_t30_s(longer, 2000.0) / octave_t30_s(made, 2000.0), 2.0, 0.15);
}

TEST(ahead_of_the_filters_a_design_lends_its_decay_and_tone) {
    AUTO(FdnDesign) design = full_design(2);
    design->networks = 1;
    for (int band = 0; band < THIRD_BANDS; band++) {
        design->network[0].t60_s[band] = 1.0 - 0.3 * exp(-pow((band - 20) / 4.0, 2.0));
        design->network[0].tone_db[band] = 30.0 - 10.0 * exp(-pow((band - 11) / 4.0, 2.0));
    }
    ReverbSettings settings = plain_reverb(REVERB_BEFORE, 1.0);
    settings.design = design;
    fdn_design_decay(design, &settings);
    CHECK_NEAR(reverb_peak_gain(&settings, 16000, 20.0, 8000.0), 1.0, 0.0);
    CHECK_BETWEEN(largest_gain(&settings, 2, 16000, 7), 0.9, 1.001);
    AUTO(Audio) response = response_of(&settings, 8, -1, 1.2, 16000);
    CHECK_NEAR(octave_t30_s(response, 500.0), 0.97, 0.07);
    CHECK_NEAR(octave_t30_s(response, 2000.0), 0.72, 0.05);
    const double before = energy_between(response, 0, response->frames);
    Biquad band[2];
    biquad_bandpass(225.0, 275.0, 16000, 2, band);
    for (int c = 0; c < response->channels; c++)
        biquad_filter(band, 2, audio_channel(response, c), response->frames);
    CHECK_BETWEEN(before / 8, 0.6, 1.0);
    CHECK_NEAR(power_to_db(energy_between(response, 0, response->frames) / 8 * 8000 / 55), -10.0,
               1.0);
}

TEST(every_failed_allocation_is_reported) {
    AUTO(FdnDesign) design = full_design(1);
    for (ReverbPlacement placement = REVERB_BEFORE; placement <= REVERB_AFTER; placement++) {
        ReverbSettings settings = plain_reverb(placement, 1.0);
        settings.design = design;
        Status status = STATUS_NO_MEMORY;
        for (long allowed = 0; status == STATUS_NO_MEMORY; allowed++) {
            AUTO(Reverb) reverb = NULL;
            mem_fail_after(allowed);
            status = reverb_new(&settings, 1, 16000, &reverb, &test_error);
            mem_fail_after(-1);
        }
        CHECK_OK(status);
    }
}

int main(void) {
    cpu_flush_denormals();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_cascade_gives_a_long_dense_tail_for_any_number_of_channels),
        cmocka_unit_test(the_ratios_and_trims_set_each_octave),
        cmocka_unit_test(the_peak_gain_of_the_cascade_is_true_and_tight),
        cmocka_unit_test(the_peak_gain_of_a_design_is_never_too_low),
        cmocka_unit_test(the_cascade_never_gives_back_more_than_it_took_while_it_glides),
        cmocka_unit_test(changes_make_no_click_and_end_where_the_latest_asked),
        cmocka_unit_test(a_slow_fade_that_is_overtaken_does_not_jump_to_its_end),
        cmocka_unit_test(the_result_depends_on_neither_the_period_nor_the_vector_path),
        cmocka_unit_test(the_loudspeakers_are_decorrelated_and_equally_loud),
        cmocka_unit_test(the_short_path_passes_at_once_and_the_tail_after_its_predelay),
        cmocka_unit_test(time_variation_changes_the_tail_and_keeps_its_energy),
        cmocka_unit_test(a_design_plays_as_made_at_its_own_settings_and_follows_others),
        cmocka_unit_test(ahead_of_the_filters_a_design_lends_its_decay_and_tone),
        cmocka_unit_test(every_failed_allocation_is_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
