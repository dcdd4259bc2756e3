#include "tests/render/engine_check.h"

#include "core/maths/biquad.h"
#include "core/maths/fft.h"
#include "render/chain/tone.h"
#include "render/offline/response.h"

static double played_gain_db(const Audio *response, double hz) {
    const double complex turn = cexp(-2.0 * M_PI * I * hz / response->rate_hz);
    double complex sum = 0.0;
    for (size_t i = response->frames; i-- > 0;)
        sum = sum * turn + response->samples[i];
    return gain_to_db(cabs(sum));
}

static ChainResponse *one_channel(const ChainSettings *settings, int rate_hz) {
    ChainResponse *response = NULL;
    CHECK_OK(chain_response_new(settings, 1, 1, rate_hz, false, &response, &test_error));
    return response;
}

TEST(the_equaliser_meets_its_gains_and_its_peak_is_never_too_low) {
    static const int rates_hz[] = {8000, 44100, 48000, 192000};
    Random random = {1};
    for (int trial = 0; trial < 12; trial++) {
        const int rate_hz = rates_hz[trial % 4];
        ChainSettings settings = neutral_settings();
        for (int band = 0; band < OCTAVE_BANDS; band++)
            settings.eq_db[band] = trial < 4 ? (band % 2 ? MAX_EQ_DB : -MAX_EQ_DB)
                                             : random_uniform(&random, -MAX_EQ_DB, MAX_EQ_DB);
        AUTO(ChainResponse) response = one_channel(&settings, rate_hz);
        for (int band = 0; band < OCTAVE_BANDS && octave_hz(band) < 0.42 * rate_hz; band++) {
            const double hz = octave_hz(band);
            CHECK_NEAR(played_gain_db(response->output, hz), settings.eq_db[band], 0.02);
            const double peak_db = gain_to_db(chain_eq_peak_gain(&settings, rate_hz, hz / 2.0, hz));
            const double between_hz = hz * random_uniform(&random, 0.5, 1.0);
            CHECK_BETWEEN(played_gain_db(response->output, between_hz), -40.0, peak_db + 0.01);
        }
    }
}

TEST(the_equaliser_is_smooth_between_its_bands) {
    const double shelf_db[OCTAVE_BANDS] = {12, 12, 12, 12, 6, 0, 0, 0, 0, 0};
    const double level_db[OCTAVE_BANDS] = {-7, -7, -7, -7, -7, -7, -7, -7, -7, -7};
    const Tone shelf = tone_equaliser(shelf_db, RATE_HZ), level = tone_equaliser(level_db, RATE_HZ);
    for (int band = 1; band < OCTAVE_BANDS; band++) {
        const double hz = octave_hz(band) / M_SQRT2;
        CHECK_NEAR(gain_to_db(tone_gain(&shelf, hz, RATE_HZ)),
                   (shelf_db[band - 1] + shelf_db[band]) / 2.0, 1.0);
        CHECK_NEAR(gain_to_db(tone_gain(&level, hz, RATE_HZ)), -7.0, 1e-5);
    }
}

TEST(the_high_pass_is_a_butterworth_section_on_every_path) {
    ChainSettings settings = neutral_settings();
    settings.highpass_hz = 20.0;
    const Biquad section = biquad_highpass(20.0, M_SQRT1_2, RATE_HZ);
    EACH_VECTOR_PATH {
        AUTO(ChainResponse) response = NULL;
        CHECK_OK(chain_response_new(&settings, 19, 1, RATE_HZ, false, &response, &test_error));
        AUTO(Audio) exact = silent_audio(1, response->input->frames);
        exact->samples[0] = 1.0F;
        biquad_filter(&section, 1, exact->samples, exact->frames);
        for (int m = 0; m < 19; m++)
            CHECK_BETWEEN(
                test_error_db(audio_channel(response->input, m), exact->samples, exact->frames),
                -400.0, -120.0);
    }
    CHECK_NEAR(chain_highpass_peak_gain(&settings, RATE_HZ, 0.0, 20.0), M_SQRT1_2, 1e-5);
}

// Keeps the signal's length.
static void convolve_into(Audio *signal, const float *response, size_t frames) {
    AUTO(Audio) full = silent_audio(1, signal->frames + frames);
    CHECK_OK(fft_convolve(signal->samples, signal->frames, response, frames, full->samples,
                          &test_error));
    memcpy(signal->samples, full->samples, signal->frames * sizeof(float));
}

// From the second microphone to the third loudspeaker, as response.h states it.
static Audio *composed(const ChainResponse *response, const Matrix *filters, size_t frames) {
    Audio *sum = silent_audio(1, frames);
    for (int k = 0; k < filters->microphones; k++) {
        AUTO(Audio) path = silent_audio(1, frames);
        memcpy(path->samples, matrix_path(filters, k, 2), filters->frames * sizeof(float));
        if (response->mixer)
            convolve_into(path, matrix_path(response->mixer, 1, k), response->mixer->frames);
        for (size_t i = 0; i < frames && (response->mixer || k == 1); i++)
            sum->samples[i] += path->samples[i];
    }
    convolve_into(sum, audio_channel(response->input, 1), response->input->frames);
    convolve_into(sum, audio_channel(response->output, 2), response->output->frames);
    return sum;
}

TEST(the_parts_compose_to_what_the_engine_plays) {
    enum { FRAMES = 500 * 48 };
    AUTO(Matrix) filters = noise_matrix(3, 3, 200, 2);
    const EngineConfig config = config_for(filters, 48);
    AUTO(Audio) impulse = silent_audio(3, FRAMES);
    audio_channel(impulse, 1)[0] = 1.0F;
    for (int placement = REVERB_NONE; placement <= REVERB_AFTER; placement++) {
        ChainSettings settings = neutral_settings();
        settings.highpass_hz = 60.0;
        settings.eq_db[1] = 5.0;
        settings.microphones[1] = (ChannelSettings){.trim_db = -3.0, .delay_ms = 2.3};
        settings.loudspeakers[2] = (ChannelSettings){.trim_db = 2.0, .delay_ms = 17.0};
        settings.reverb.placement = (ReverbPlacement)placement;
        settings.reverb.t60_s = 0.3;
        settings.reverb.early_db = -6.0;
        settings.reverb.predelay_ms = 10.0;
        AUTO(ChainResponse) response = NULL;
        CHECK_OK(chain_response_new(&settings, 3, 3, RATE_HZ, true, &response, &test_error));
        AUTO(Audio) expected = composed(response, filters, FRAMES);
        AUTO(Audio) played = rendered(&config, &settings, filters, impulse);
        CHECK_BETWEEN(test_error_db(expected->samples, audio_channel(played, 2), FRAMES), -400.0,
                      placement == REVERB_NONE ? -95.0 : -65.0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_equaliser_meets_its_gains_and_its_peak_is_never_too_low),
        cmocka_unit_test(the_equaliser_is_smooth_between_its_bands),
        cmocka_unit_test(the_high_pass_is_a_butterworth_section_on_every_path),
        cmocka_unit_test(the_parts_compose_to_what_the_engine_plays),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
