// The paths that a routing adds to the engine.
#include "tests/render/engine_check.h"

#include "render/routing.h"

enum { HZ = 48000, PERIOD = 64 };

static Routing routing;

static ChainSettings routed_settings(void) {
    routing = (Routing){.microphone_gain = {1.0, 1.0}};
    ChainSettings settings = neutral_settings();
    settings.routing = &routing;
    settings.variation_hz = 1.0;
    return settings;
}

static size_t first_sound(const Audio *audio) {
    size_t frame = 0;
    while (frame < audio->frames && audio->samples[frame] == 0.0F)
        frame++;
    return frame;
}

static double energy_of(const Audio *audio) {
    double energy = 0.0;
    for (size_t i = 0; i < audio->frames * (size_t)audio->channels; i++)
        energy += pow(audio->samples[i], 2.0);
    return energy;
}

TEST(a_tap_waits_its_delay_and_makes_up_for_a_shorter_period) {
    static const struct {
        float delay_ms;
        double trained_period_ms;
        size_t frames;
    } cases[] = {{0.0F, 0.0, 0}, {5.0F, 1.0, 240}, {5.0F, 4.0, 240 + 192 - PERIOD}};
    AUTO(Matrix) filters = echo_matrix(2, 1, 0, 0.0F);
    AUTO(Audio) input = noise_audio(2, 100 * PERIOD, 1);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        ChainSettings settings = routed_settings();
        settings.early_db[EARLY_LIFT] = 0.0;
        routing.taps[routing.tap_count++] = (EarlyTap){EARLY_LIFT, 1, 0, 0.5F, cases[i].delay_ms};
        routing.period_ms = cases[i].trained_period_ms;
        EngineConfig config = config_for(filters, PERIOD);
        config.offline = false;
        AUTO(Audio) output = rendered(&config, &settings, filters, input);
        CHECK_BETWEEN(first_sound(output), cases[i].frames, cases[i].frames + 1);
        CHECK_NEAR(energy_of(output) / energy_of(input), 0.25 / 2.0, 0.015);
    }
}

// The convolver takes over the delay that all loudspeakers share, and a strip gives the rest.
TEST(each_loudspeaker_waits_its_own_delay_whatever_the_filters_take_over) {
    AUTO(Matrix) filters = noise_matrix(2, 40, 700, 3);
    AUTO(Audio) input = noise_audio(2, 80 * PERIOD, 4);
    ChainSettings settings = routed_settings();
    settings.variation_hz = 0.0;
    for (int l = 0; l < 40; l++)
        routing.delay_ms[l] = 17.0 + (l * 7 + 3) % 40;
    EngineConfig config = config_for(filters, PERIOD);
    config.routed = true;
    AUTO(Audio) by_strip = rendered(&config, &settings, filters, input);
    engine_config_route(&config, &routing);
    assert_int_equal(config.wait_frames, 17 * HZ / 1000);
    for (config.threads = 1; config.threads <= 2; config.threads++) {
        AUTO(Audio) output = rendered(&config, &settings, filters, input);
        for (size_t i = 0; i < 40 * output->frames; i++)
            output->samples[i] -= by_strip->samples[i];
        CHECK_BETWEEN(power_to_db(energy_of(output) / energy_of(by_strip)), -160.0, -120.0);
    }
}

// Two microphones through plain wires would give eight loudspeakers one and the same signal.
TEST(the_reverberator_keeps_the_energy_and_gives_the_loudspeakers_different_sound) {
    ChainSettings settings = routed_settings();
    settings.reverb.placement = REVERB_BEFORE;
    settings.reverb.t60_s = 0.3;
    AUTO(Matrix) filters = echo_matrix(2, 8, 0, 1.0F);
    AUTO(Audio) input = noise_audio(2, 1500 * PERIOD, 2);
    for (size_t i = 2 * input->frames - 1; i >= 4; i--) // the wander costs the top octave a little
        input->samples[i] += input->samples[i - 1] + input->samples[i - 2] + input->samples[i - 3];
    EngineConfig config = config_for(filters, PERIOD);
    engine_config_route(&config, &routing);
    AUTO(Audio) output = rendered(&config, &settings, filters, input);
    CHECK_NEAR(power_to_db(energy_of(output) / 8.0 / energy_of(input)), -0.2, 0.5);
    for (int other = 1; other < 4; other++) {
        double product = 0.0;
        for (size_t n = 0; n < output->frames; n++)
            product += (double)output->samples[n] * audio_channel(output, other)[n];
        CHECK_NEAR(product / (energy_of(output) / 8.0), 0.0, 0.1);
    }
}

// A delay of 1 ms times sin(2 pi 0.32 t) moves a tone by up to 0.2 %.
TEST(the_wander_shifts_a_tone_in_proportion_and_never_raises_it) {
    const ChainSettings settings = routed_settings();
    AUTO(Matrix) filters = echo_matrix(1, 1, 0, 1.0F);
    AUTO(Audio) input = noise_audio(1, 750 * PERIOD, 3);
    for (size_t n = 0; n < input->frames; n++)
        input->samples[n] = (float)sin(2.0 * M_PI * 2000.0 * (double)n / HZ);
    const EngineConfig config = config_for(filters, PERIOD);
    AUTO(Audio) output = rendered(&config, &settings, filters, input);
    for (size_t n = 200; n < output->frames; n++) {
        const double t = (double)n / HZ;
        const double delay_s = 1.0 / HZ + 0.001 * (1.0 + sin(2.0 * M_PI * 0.32 * (t + 1.0 / HZ)));
        CHECK_NEAR(output->samples[n], sin(2.0 * M_PI * 2000.0 * (t - delay_s)), 0.002);
    }
    CHECK_BETWEEN(peak_between(output, 200, output->frames), 0.99, 1.00001);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tap_waits_its_delay_and_makes_up_for_a_shorter_period),
        cmocka_unit_test(
            the_reverberator_keeps_the_energy_and_gives_the_loudspeakers_different_sound),
        cmocka_unit_test(each_loudspeaker_waits_its_own_delay_whatever_the_filters_take_over),
        cmocka_unit_test(the_wander_shifts_a_tone_in_proportion_and_never_raises_it)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
