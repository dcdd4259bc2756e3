#include "tests/render/engine_check.h"

enum { PERIOD = 64, CHANGE_AT = 128 * PERIOD, FRAMES = 400 * PERIOD };
#define FADE_S 0.1

typedef enum { TRIM, MUTE, DELAY, HIGHPASS, EQ, TO_AFTER, TO_NONE, FILTERS, DIP, GAIN, KINDS } Kind;

static ChainSettings changed(ChainSettings settings, Kind kind) {
    if (kind == TRIM)
        settings.microphones[0].trim_db = settings.loudspeakers[1].trim_db = -9.0;
    settings.loudspeakers[0].muted = kind == MUTE;
    if (kind == DELAY)
        settings.microphones[1].delay_ms = settings.loudspeakers[0].delay_ms = 42.0;
    if (kind == HIGHPASS)
        settings.highpass_hz = 300.0;
    if (kind == EQ)
        settings.eq_db[3] = -12.0;
    if (kind == TO_AFTER || kind == TO_NONE)
        settings.reverb.placement = kind == TO_AFTER ? REVERB_AFTER : REVERB_NONE;
    return settings;
}

// A low tone that swells from nothing, so that its start leaves no click in a reverberator.
static Audio *swelling_tone(void) {
    Audio *tone = sine_audio(2, FRAMES, 213.0, 0.5);
    for (int m = 0; m < 2; m++)
        for (int i = 0; i < 1000; i++)
            audio_channel(tone, m)[i] *= (float)pow(sin(i * M_PI / 2000.0), 2.0);
    return tone;
}

// Returns the largest click, and checks that the change ends where a fresh engine would be.
static double click_of(Kind kind, double fade_s) {
    ChainSettings before = neutral_settings();
    before.highpass_hz = 100.0;
    before.eq_db[4] = 3.0;
    before.reverb.t60_s = MIN_T60_S;
    before.reverb.placement = kind == TO_AFTER || kind == TO_NONE ? REVERB_BEFORE : REVERB_NONE;
    const ChainSettings after = changed(before, kind);
    const bool swaps = kind == FILTERS || kind == DIP;
    AUTO(Matrix) first = echo_matrix(2, 2, 900, 0.5F);
    AUTO(Matrix) second = echo_matrix(2, 2, swaps ? 1500 : 900, kind == GAIN ? 0.125F : 0.5F);
    EngineConfig config = config_for(first, PERIOD);
    config.swap = kind == DIP ? SWAP_DIP : SWAP_CROSSFADE;

    AUTO(Engine) engine = started_engine(&config, &before, first);
    AUTO(Audio) input = swelling_tone();
    AUTO(Audio) output = silent_audio(2, FRAMES);
    play_frames(engine, PERIOD, input, output, 0, CHANGE_AT);
    if (swaps)
        give_filters(engine, &config, second, fade_s);
    else if (kind == GAIN)
        engine_set_gain(engine, 0.25, fade_s);
    else
        CHECK_OK(engine_set_settings(engine, &after, fade_s, &test_error));
    play_frames(engine, PERIOD, input, output, CHANGE_AT, FRAMES);
    CHECK(engine_settled(engine), "change %d has not settled", kind);

    AUTO(Audio) fresh = rendered(&config, &after, second, input);
    for (int l = 0; l < 2; l++)
        for (size_t i = FRAMES - 500; i < FRAMES; i++)
            CHECK_NEAR(audio_channel(output, l)[i], audio_channel(fresh, l)[i], 1e-3);
    return largest_click(output, 0);
}

TEST(no_change_clicks_when_it_is_faded) {
    for (Kind kind = 0; kind < KINDS; kind++) {
        const double faded = click_of(kind, FADE_S), abrupt = click_of(kind, 0.0);
        CHECK(faded < 2e-4 && abrupt > 4e-3, "change %d: %g when faded, %g when not", kind, faded,
              abrupt);
    }
}

// A steady input of 1 shows the weights of the old filters in the left output and the new in the
// right.
static Audio *swap_weights(EngineSwap swap) {
    AUTO(Matrix) left = echo_matrix(1, 2, 0, 1.0F);
    AUTO(Matrix) right = echo_matrix(1, 2, 0, 1.0F);
    left->samples[1] = right->samples[0] = 0.0F;
    EngineConfig config = config_for(left, PERIOD);
    config.swap = swap;
    const ChainSettings settings = neutral_settings();
    AUTO(Engine) engine = started_engine(&config, &settings, left);
    AUTO(Audio) input = silent_audio(1, CHANGE_AT);
    for (size_t i = 0; i < CHANGE_AT; i++)
        input->samples[i] = 1.0F;
    Audio *output = silent_audio(2, CHANGE_AT);
    play_frames(engine, PERIOD, input, output, 0, PERIOD);
    give_filters(engine, &config, right, FADE_S);
    play_frames(engine, PERIOD, input, output, PERIOD, 10 * PERIOD);
    CHECK_FAILS(engine_set_settings(engine, &settings, 0.0, &test_error), STATUS_BUSY, "fading");
    play_frames(engine, PERIOD, input, output, 10 * PERIOD, CHANGE_AT);
    CHECK(engine_settled(engine), "the swap has not settled");
    return output;
}

TEST(a_crossfade_sums_to_one_and_a_dip_never_plays_both) {
    AUTO(Audio) crossed = swap_weights(SWAP_CROSSFADE);
    AUTO(Audio) dipped = swap_weights(SWAP_DIP);
    for (size_t i = 0; i < CHANGE_AT; i++) {
        CHECK_NEAR(audio_channel(crossed, 0)[i] + audio_channel(crossed, 1)[i], 1.0, 1e-6);
        CHECK_NEAR(audio_channel(dipped, 0)[i] * audio_channel(dipped, 1)[i], 0.0, 0.0);
    }
    CHECK_NEAR(audio_channel(crossed, 1)[PERIOD + 2400], 0.5, 1e-3);
    CHECK_NEAR(audio_channel(dipped, 1)[PERIOD + 3840], 1.0, 1e-6);
}

TEST(the_gain_goes_from_where_it_is_and_ducks_within_a_period) {
    AUTO(Matrix) wire = echo_matrix(1, 1, 0, 1.0F);
    const EngineConfig config = config_for(wire, 48);
    const ChainSettings settings = neutral_settings();
    AUTO(Engine) engine = started_engine(&config, &settings, wire);
    AUTO(Audio) input = silent_audio(1, 1920);
    AUTO(Audio) output = silent_audio(1, 1920);
    for (size_t i = 0; i < input->frames; i++)
        input->samples[i] = 1.0F;
    engine_set_gain(engine, 2.0, 0.02); // overrides the jump to 1
    play_frames(engine, 48, input, output, 0, 480);
    CHECK_NEAR(engine_counters(engine).gain, 1.0, 1e-12);
    engine_set_gain(engine, 0.3, 0.01);
    play_frames(engine, 48, input, output, 480, 1440);
    for (size_t i = 0; i < 1440; i++) {
        const double n = (double)i + 1.0;
        CHECK_NEAR(output->samples[i], i < 480 ? n / 480.0 : fmax(0.3, 1.7 - 0.7 * n / 480.0),
                   1e-6);
    }
    engine_duck(engine, 0.0F);
    play_frames(engine, 48, input, output, 1440, 1920);
    CHECK_NEAR(output->samples[1440 + 23], 0.15, 1e-6);
    CHECK_NEAR(peak_between(output, 1440 + 47, 1920), 0.0, 0.0);
    CHECK_NEAR(engine_counters(engine).gain, 0.3, 0.0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_change_clicks_when_it_is_faded),
        cmocka_unit_test(a_crossfade_sums_to_one_and_a_dip_never_plays_both),
        cmocka_unit_test(the_gain_goes_from_where_it_is_and_ducks_within_a_period),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
