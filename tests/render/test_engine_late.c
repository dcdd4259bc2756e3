// The engine with a pool that is late on cue. These definitions keep the real pool out of the link.
#include "tests/render/engine_check.h"

#include "render/chain/thread_pool.h"

enum { PERIOD = 64, LATE_AT = 40 * PERIOD, BACK_AT = 45 * PERIOD, FRAMES = 100 * PERIOD };

static struct ThreadPool {
    ThreadPoolJob *job;
    void *context;
    bool stalls, busy;
} fake;

Status thread_pool_new(int shares, int priority, ThreadPoolJob *job, void *context,
                       ThreadPool **out, Error *err) {
    (void)priority, (void)err;
    assert_int_equal(shares, 2);
    fake = (ThreadPool){.job = job, .context = context};
    *out = &fake;
    return STATUS_OK;
}

void thread_pool_free(ThreadPool *pool) { (void)pool; }

bool thread_pool_idle(const ThreadPool *pool) { return !pool->busy; }

bool thread_pool_run(ThreadPool *pool, double deadline_s) {
    (void)deadline_s;
    assert_false(pool->busy);
    pool->job(pool->context, 0);
    pool->busy = pool->stalls;
    if (!pool->busy)
        pool->job(pool->context, 1);
    return !pool->busy;
}

static void finish_late_share(void) {
    fake.job(fake.context, 1);
    fake.stalls = fake.busy = false;
}

static double largest_step(const Audio *audio, size_t start) {
    double largest = 0.0;
    for (int channel = 0; channel < audio->channels; channel++)
        for (size_t i = start; i < audio->frames; i++) {
            const float *x = audio_channel(audio, channel) + i;
            largest = fmax(largest, fabsf(x[0] - x[-1]));
        }
    return largest;
}

TEST(all_outputs_fade_out_stay_silent_and_come_back_right) {
    const ChainSettings settings = neutral_settings();
    AUTO(Matrix) filters = echo_matrix(1, 16, 700, 1.0F);
    EngineConfig config = config_for(filters, PERIOD);
    config.threads = 2;
    AUTO(Engine) engine = started_engine(&config, &settings, filters);
    AUTO(Audio) input = sine_audio(1, FRAMES, 213.0, 0.5);
    AUTO(Audio) output = silent_audio(16, FRAMES);
    play_frames(engine, PERIOD, input, output, 0, LATE_AT);
    fake.stalls = true;
    play_frames(engine, PERIOD, input, output, LATE_AT, BACK_AT);
    finish_late_share();
    play_frames(engine, PERIOD, input, output, BACK_AT, FRAMES);

    assert_int_equal(engine_counters(engine).late_periods, 5);
    CHECK_BETWEEN(peak_between(output, LATE_AT, LATE_AT + 1), 0.4, 0.5);
    CHECK_NEAR(peak_between(output, LATE_AT + PERIOD, BACK_AT + 700), 0.0, 1e-7);
    CHECK_BETWEEN(largest_step(output, 1), 0.01, 0.025); // the tone's own steps reach 0.014
    CHECK_BETWEEN(direct_error_db(filters, input, output, FRAMES - 1000, 200), -170.0, -120.0);
}

TEST(filters_that_a_late_thread_holds_are_not_freed) {
    const ChainSettings settings = neutral_settings();
    AUTO(Matrix) first = noise_matrix(2, 16, 300, 1);
    AUTO(Matrix) second = noise_matrix(2, 16, 300, 2);
    EngineConfig config = config_for(first, PERIOD);
    config.threads = 2;
    AUTO(Audio) input = noise_audio(2, FRAMES, 3);
    AUTO(Audio) output = silent_audio(16, FRAMES);
    // The swap begins just before the thread stalls, and then just after.
    for (size_t swap_at = LATE_AT - PERIOD; swap_at <= LATE_AT + PERIOD; swap_at += 2 * PERIOD) {
        AUTO(Engine) engine = started_engine(&config, &settings, first);
        for (size_t frame = 0; frame < BACK_AT; frame += PERIOD) {
            if (frame == swap_at)
                give_filters(engine, &config, second, 0.002);
            fake.stalls = frame >= LATE_AT;
            play_frames(engine, PERIOD, input, output, frame, frame + PERIOD);
        }
        assert_false(engine_settled(engine));
        finish_late_share();
        play_frames(engine, PERIOD, input, output, BACK_AT, FRAMES);
        assert_true(engine_settled(engine));
        CHECK_BETWEEN(direct_error_db(second, input, output, FRAMES - 1000, 200), -170.0, -120.0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_outputs_fade_out_stay_silent_and_come_back_right),
        cmocka_unit_test(filters_that_a_late_thread_holds_are_not_freed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
