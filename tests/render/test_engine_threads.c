#include "tests/render/engine_check.h"

#include <pthread.h>

#include "core/progress.h"
#include "render/chain/thread_pool.h"

enum { PERIOD = 64 };

TEST(several_threads_match_direct_convolution) {
    const ChainSettings settings = neutral_settings();
    AUTO(Matrix) filters = noise_matrix(5, 29, 700, 1);
    AUTO(Audio) input = noise_audio(5, 40 * PERIOD, 2);
    for (int threads = 2; threads <= 6; threads++) {
        EngineConfig config = config_for(filters, PERIOD);
        config.threads = threads;
        AUTO(Audio) output = rendered(&config, &settings, filters, input);
        CHECK_BETWEEN(direct_error_db(filters, input, output, 0, 600), -160.0, -125.0);
    }
}

typedef struct {
    atomic_bool begun, released;
} Gate;

static void stuck_share(void *context, int share) {
    Gate *gate = context;
    if (share == 1)
        gate->begun = true;
    while (!(share == 1 ? gate->released : gate->begun))
        clock_sleep_s(0.001);
}

TEST(a_stuck_thread_does_not_hold_up_the_audio_thread) {
    Gate gate = {false, false};
    ThreadPool *pool = NULL;
    CHECK_OK(thread_pool_new(2, 0, stuck_share, &gate, &pool, &test_error));
    assert_false(thread_pool_run(pool, clock_now_s() + 0.001));
    assert_false(thread_pool_idle(pool));
    gate.released = true;
    while (!thread_pool_idle(pool))
        clock_sleep_s(0.001);
    assert_true(thread_pool_run(pool, INFINITY));
    thread_pool_free(pool);
}

typedef struct {
    Engine *engine;
    const Audio *input;
    Audio *output;
    atomic_bool stop;
    double peak;
} Player;

static void *play_until_stopped(void *context) {
    Player *player = context;
    while (!player->stop) {
        play_frames(player->engine, PERIOD, player->input, player->output, 0, PERIOD);
        const double peak = peak_between(player->output, 0, PERIOD);
        player->peak = peak > player->peak || isnan(peak) ? peak : player->peak;
        clock_sleep_s(1e-4);
    }
    return NULL;
}

// Mainly for ThreadSanitizer and AddressSanitizer.
TEST(changes_are_handed_over_while_audio_runs) {
    AUTO(Matrix) filters = noise_matrix(3, 16, 200, 4);
    EngineConfig config = config_for(filters, PERIOD);
    config.threads = 2;
    config.offline = false;
    ChainSettings settings = neutral_settings();
    AUTO(Engine) engine = started_engine(&config, &settings, filters);
    AUTO(Audio) input = noise_audio(3, PERIOD, 5);
    AUTO(Audio) output = silent_audio(16, PERIOD);
    Player player = {.engine = engine, .input = input, .output = output};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, play_until_stopped, &player), 0);
    for (int change = 0; change < 24; change++) {
        while (!engine_settled(engine))
            clock_sleep_s(1e-3);
        settings.reverb.placement = (ReverbPlacement)(change / 4 % 3);
        settings.reverb.t60_s = 0.5 + 0.01 * change;
        settings.eq_db[change % OCTAVE_BANDS] = -3.0;
        if (change % 3 == 0)
            give_filters(engine, &config, filters, 0.005);
        else
            CHECK_OK(engine_set_settings(engine, &settings, 0.005, &test_error));
        engine_set_gain(engine, change % 2 ? 0.5 : 1.0, 0.002);
        if (change % 7 == 6)
            engine_clear(engine);
    }
    player.stop = true;
    pthread_join(thread, NULL);
    CHECK_BETWEEN(player.peak, 0.05, 5.0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(several_threads_match_direct_convolution),
        cmocka_unit_test(a_stuck_thread_does_not_hold_up_the_audio_thread),
        cmocka_unit_test(changes_are_handed_over_while_audio_runs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
