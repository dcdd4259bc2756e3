#include "tests/render/engine_check.h"

#include "render/chain/limiter.h"

static void limit(const Limiter *limiter, LimiterState *state, const Audio *audio) {
    for (size_t start = 0; start < audio->frames; start += 48)
        limiter_process(limiter, state, audio->samples + start, 48,
                        (float)peak_between(audio, start, start + 48));
}

TEST(no_sample_passes_the_ceiling) {
    Random random = {1};
    for (int trial = 0; trial < 100; trial++) {
        const double ceiling_db = random_uniform(&random, -60.0, 0.0);
        const Limiter limiter = limiter_make(ceiling_db, RATE_HZ);
        AUTO(Audio) audio = noise_audio(1, 4800, random_bits(&random));
        const double rise_db = random_uniform(&random, 20.0, trial % 10 ? 60.0 : 700.0);
        for (size_t i = 0; i < audio->frames; i++)
            audio->samples[i] *= (float)db_to_gain(ceiling_db + rise_db * (double)i / 4800.0);
        limit(&limiter, &(LimiterState){0}, audio);
        CHECK_BETWEEN(peak_between(audio, 0, 4800) / db_to_gain(ceiling_db), 0.999, 1.0);
    }
}

TEST(it_changes_no_bit_before_a_peak_or_a_second_after_it) {
    const Limiter limiter = limiter_make(-6.0, RATE_HZ);
    AUTO(Audio) input = noise_audio(1, 60000, 2);
    AUTO(Audio) output = noise_audio(1, 60000, 2);
    output->samples[1000] = 50.0F;
    limit(&limiter, &(LimiterState){0}, output);
    assert_memory_equal(output->samples, input->samples, 1000 * sizeof(float));
    CHECK_NEAR(output->samples[1001] / input->samples[1001], db_to_gain(-6.0) / 50.0, 1e-6);
    assert_memory_equal(output->samples + 49000, input->samples + 49000, 11000 * sizeof(float));
}

TEST(a_steady_low_tone_is_scaled_and_not_reshaped) {
    const Limiter limiter = limiter_make(-20.0, RATE_HZ);
    AUTO(Audio) tone = sine_audio(1, 24000, 30.0, 1.0);
    AUTO(Audio) scaled = sine_audio(1, 24000, 30.0, 0.1);
    limit(&limiter, &(LimiterState){0}, tone);
    CHECK_BETWEEN(test_error_db(tone->samples + 2000, scaled->samples + 2000, 22000), -400.0,
                  -80.0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_sample_passes_the_ceiling),
        cmocka_unit_test(it_changes_no_bit_before_a_peak_or_a_second_after_it),
        cmocka_unit_test(a_steady_low_tone_is_scaled_and_not_reshaped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
