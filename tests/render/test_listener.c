// The listener against a loop whose answer is known: one resonance and one delay.
#include "core/cpu.h"
#include "core/maths/biquad.h"
#include "core/random.h"
#include "render/chain/block.h"
#include "render/listener/listener.h"
#include "tests/support/check.h"

enum { MICROPHONES = 3 };

#define HOWL_HZ 1000.0
#define LOOP_S 0.04 // a whole number of cycles, so the howl lies on the resonance

typedef struct {
    Listener *listener;
    int rate_hz;
    size_t period, delay, now;
    float **signals; // the microphones, then the loudspeaker
    float *line;
    Biquad resonance;
    BiquadState resonance_state;
    float duck, earlier_duck;
    Random random;
    double loop_gain, noise[MICROPHONES];
    double tone, tone_growth; // a sine from the stage, and its factor per frame
    float garbage;            // replaces some samples that the listener gets, unless it is 0
    bool through_line;        // the loop is closed by a microphone on a line input
    ListenerReport report;
    float highest;
} Rig;

static Rig *rig_new(int rate_hz, size_t period) {
    Rig *rig = NEW(Rig, 1);
    CHECK(rig, "no memory");
    *rig = (Rig){.rate_hz = rate_hz,
                 .period = period,
                 .delay = (size_t)(LOOP_S * rate_hz),
                 .signals = block_channels_new(MICROPHONES + 1, period),
                 .line = NEW(float, rate_hz),
                 .resonance = biquad_peak(HOWL_HZ, 4.0, 20.0, rate_hz),
                 .duck = 1.0F,
                 .earlier_duck = 1.0F,
                 .noise = {1e-5, 1e-5, 1e-5},
                 .tone_growth = 1.0};
    CHECK_OK(listener_new(MICROPHONES, 1, rate_hz, NULL, &rig->listener, &test_error));
    return rig;
}

static void rig_free(Rig *rig) {
    listener_free(rig->listener);
    mem_free(rig->signals);
    mem_free(rig->line);
    mem_free(rig);
}
DEFINE_AUTO(Rig, rig_free)

static void play_period(Rig *rig) {
    for (size_t i = 0; i < rig->period; i++, rig->now++) {
        float *slot = &rig->line[rig->now % rig->delay];
        rig->tone *= rig->tone_growth;
        const double heard =
            rig->loop_gain * *slot +
            (rig->tone > 0.0 ? rig->tone * sin(2.0 * M_PI * 440.0 * (double)rig->now / rig->rate_hz)
                             : 0.0);
        for (int m = 0; m < MICROPHONES; m++)
            rig->signals[m][i] =
                (float)(heard + rig->noise[m] * random_uniform(&rig->random, -1.0, 1.0));
        const double duck =
            rig->earlier_duck + (rig->duck - rig->earlier_duck) * (i + 1.0) / rig->period;
        const double out =
            0.1 * duck * biquad_step(&rig->resonance, &rig->resonance_state, rig->signals[0][i]);
        *slot = rig->signals[MICROPHONES][i] = (float)clamp(out, -0.89, 0.89);
        rig->highest = fmaxf(rig->highest, fabsf(*slot));
        if (rig->garbage != 0.0F && rig->now % 101 == 0)
            rig->signals[rig->now % (MICROPHONES + 1)][i] = rig->garbage;
    }
    rig->earlier_duck = rig->duck;
    if (rig->through_line) {
        listener_hear_lines(rig->listener, block_const(rig->signals), 1, rig->period);
        block_silence(rig->signals, MICROPHONES, rig->period);
    }
    rig->duck = listener_process(rig->listener, block_const(rig->signals),
                                 block_const(rig->signals + MICROPHONES), rig->period, 1.0);
    CHECK_BETWEEN(rig->duck, 0.0, 1.0);
}

// For this long, or until there are this many trips.
static void play(Rig *rig, double seconds, uint64_t trips) {
    const size_t end = rig->now + (size_t)(seconds * rig->rate_hz);
    for (size_t next_report = 0; rig->now < end && rig->report.trips < trips;) {
        play_period(rig);
        if (rig->now >= next_report) {
            listener_report(rig->listener, &rig->report);
            next_report = rig->now + 64;
        }
    }
}

static void check_catches(Rig *rig) {
    rig->loop_gain = db_to_gain(1.5);
    play(rig, 6.0, 1);
    CHECK(rig->report.trips == 1, "missed at %d Hz, period %zu", rig->rate_hz, rig->period);
    // The modes on either side grow too, and the frequency is read to half a bin.
    CHECK_NEAR(rig->report.howl_hz, HOWL_HZ, 1.0 / LOOP_S + 12.0);
    CHECK_BETWEEN(rig->highest, 0.0, 0.88);
    CHECK_BETWEEN(rig->report.return_db, -10.0, -4.0);
}

TEST(it_catches_a_howl_at_any_rate_and_period) {
    static const int shapes[][2] = {
        {8000, 1}, {44100, 48}, {48000, 1000}, {96000, 8192}, {192000, 256}};
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        AUTO(Rig) rig = rig_new(shapes[i][0], (size_t)shapes[i][1]);
        check_catches(rig);
    }
}

TEST(every_vector_path_catches_it_at_the_same_moment) {
    size_t first = 0;
    for (VectorPath path = 0; path < VECTOR_PATHS; path++) {
        if (!cpu_supports(path))
            continue;
        cpu_force_path(path);
        AUTO(Rig) rig = rig_new(16000, 100);
        check_catches(rig);
        first = first ? first : rig->now;
        CHECK_NEAR((double)rig->now, (double)first, 400.0);
    }
    cpu_force_path(VECTOR_PATHS);
}

static uint64_t trips_in_a_swell(double from_dbfs, double to_dbfs, double db_per_s) {
    AUTO(Rig) rig = rig_new(16000, 128);
    rig->loop_gain = db_to_gain(-3.0);
    rig->tone = db_to_gain(from_dbfs);
    rig->tone_growth = db_to_gain(db_per_s / rig->rate_hz);
    play(rig, (to_dbfs - from_dbfs) / db_per_s, 1);
    CHECK(rig->report.trips > 0 || rig->duck == 1.0F, "ducked without a trip");
    return rig->report.trips;
}

TEST(a_sine_that_swells_like_a_howl_is_let_through_until_it_nears_full_scale) {
    static const double growths_db_per_s[] = {6.0, 20.0, 60.0};
    for (size_t i = 0; i < COUNT_OF(growths_db_per_s); i++)
        CHECK(trips_in_a_swell(-68.0, -18.0, growths_db_per_s[i]) == 0, "tripped at %g dB/s",
              growths_db_per_s[i]);
    CHECK(trips_in_a_swell(-56.0, -6.0, 6.0) == 1, "let through to the limiter");
}

TEST(a_microphone_on_a_line_input_is_caught_by_its_growth) {
    AUTO(Rig) rig = rig_new(16000, 128);
    ChainSettings settings;
    chain_settings_neutral(&settings);
    settings.lines[0].loudspeakers[0] = 1.0F;
    listener_expect(rig->listener, &settings);
    rig->through_line = true;
    rig->loop_gain = db_to_gain(-1.0);
    play(rig, 3.0, 1);
    CHECK(rig->report.trips == 0, "a stable loop tripped");
    check_catches(rig);
    CHECK(rig->report.howl_cause == HOWL_LINE && rig->highest < 1e-3F, "cause %d, at %g",
          (int)rig->report.howl_cause, rig->highest);
}

TEST(garbage_neither_trips_nor_deafens_it) {
    static const float kinds[] = {NAN, INFINITY, -INFINITY, 3e38F};
    AUTO(Rig) rig = rig_new(16000, 61);
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        rig->garbage = kinds[i];
        play(rig, 0.5, 1);
        CHECK(rig->report.trips == 0, "tripped");
        CHECK_BETWEEN(rig->report.microphones[0].peak_db, -101.0, -99.0);
    }
    rig->garbage = 0.0F;
    check_catches(rig);
}

TEST(a_howl_that_is_already_at_the_limiter_is_caught) {
    AUTO(Rig) rig = rig_new(16000, 128);
    for (size_t i = 0; i < rig->delay; i++)
        rig->line[i] = (float)(0.89 * sin(2.0 * M_PI * HOWL_HZ * (double)i / rig->rate_hz));
    rig->loop_gain = 2.0;
    play(rig, 1.2, 1);
    CHECK(rig->report.trips == 1, "missed");
    CHECK_NEAR(rig->report.howl_hz, HOWL_HZ, 30.0);
}

TEST(a_howl_on_a_narrow_resonance_is_caught_while_it_is_faint) {
    static const double qs[] = {100.0, 200.0, 400.0, 800.0};
    for (size_t i = 0; i < COUNT_OF(qs); i++) {
        AUTO(Rig) rig = rig_new(16000, 128);
        rig->resonance = biquad_peak(HOWL_HZ, qs[i], 20.0, rig->rate_hz);
        rig->loop_gain = db_to_gain(2.5);
        play(rig, 60.0, 1);
        CHECK(rig->report.trips == 1 && rig->highest < 0.01F, "at a Q of %g it reached %g", qs[i],
              rig->highest);
    }
}

TEST(lines_that_beat_against_the_limiter_are_caught) {
    AUTO(Rig) rig = rig_new(16000, 128);
    for (size_t step = 0; step < 150 && rig->report.trips == 0; step++) {
        for (size_t i = 0; i < rig->period; i++, rig->now++) {
            const double t = 2.0 * M_PI * (double)rig->now / rig->rate_hz;
            for (int c = 0; c <= MICROPHONES; c++)
                rig->signals[c][i] = (float)(0.445 * (sin(120.0 * t) + sin(145.0 * t)));
        }
        listener_process(rig->listener, block_const(rig->signals),
                         block_const(rig->signals + MICROPHONES), rig->period, 1.0);
        listener_report(rig->listener, &rig->report);
    }
    CHECK(rig->report.trips == 1, "missed");
}

TEST(it_comes_back_to_a_level_that_holds_and_latches_if_none_does) {
    AUTO(Rig) rig = rig_new(8000, 128);
    check_catches(rig);
    play(rig, 15.0, 2);
    CHECK(rig->report.trips == 1 && rig->report.duck_db == rig->report.return_db, "did not hold");
    for (uint64_t trips = 2; trips <= 3; trips++) {
        rig->loop_gain = db_to_gain(3.0 - rig->report.return_db);
        play(rig, 20.0, trips);
    }
    play(rig, 5.0, 4);
    CHECK(rig->report.latched && rig->report.duck_db < -40.0, "at %g dB", rig->report.duck_db);

    AUTO(Rig) next = rig_new(8000, 64);
    listener_resume(next->listener, &rig->report);
    play(next, 5.0, 4);
    CHECK(next->report.latched && next->report.trips == 3 && next->duck == rig->duck, "forgot");
    listener_reset(next->listener);
    play(next, 12.0, 4);
    CHECK(!next->report.latched && next->duck == 1.0F, "still at %g dB", next->report.duck_db);
}

static void check_health(const Rig *rig, Health first, Health second) {
    const ChannelReport *reports = rig->report.microphones;
    CHECK(reports[0].health == HEALTH_OK && reports[1].health == first &&
              reports[2].health == second,
          "%s, %s and %s", health_name(reports[0].health), health_name(reports[1].health),
          health_name(reports[2].health));
}

TEST(silence_is_a_fault_only_beside_sound_and_never_when_muted) {
    AUTO(Rig) rig = rig_new(8000, 128);
    memset(rig->noise, 0, sizeof rig->noise);
    play(rig, 4.0, 1);
    check_health(rig, HEALTH_OK, HEALTH_OK);
    CHECK(rig->report.microphones[0].peak_db == OFF_DB && isnan(rig->report.margin_db),
          "not silent");
    rig->noise[0] = 0.1;
    rig->noise[2] = 1.0;
    play(rig, 3.0, 1);
    check_health(rig, HEALTH_DEAD, HEALTH_CLIPPING);
    CHECK_NEAR(rig->report.microphones[0].peak_db, -20.0, 0.3);
    ChainSettings settings;
    chain_settings_neutral(&settings);
    settings.microphones[1].muted = true;
    listener_expect(rig->listener, &settings);
    rig->noise[2] = 0.1;
    play(rig, 8.0, 1);
    check_health(rig, HEALTH_OK, HEALTH_OK);
}

TEST(it_refuses_wrong_shapes_and_survives_short_memory) {
    AUTO(Matrix) room = NULL;
    CHECK_OK(matrix_new(3, 4, 10, 8000, &room, &test_error));
    Listener *listener = NULL;
    CHECK_FAILS(listener_new(0, 4, 8000, NULL, &listener, &test_error), STATUS_LIMIT,
                "microphones");
    CHECK_FAILS(listener_new(3, 5, 8000, room, &listener, &test_error), STATUS_INVALID,
                "measure again");
    Status status = STATUS_NO_MEMORY;
    for (long allowed = 0; status == STATUS_NO_MEMORY; allowed++) {
        mem_fail_after(allowed);
        status = listener_new(3, 4, 8000, room, &listener, &test_error);
    }
    mem_fail_after(-1);
    CHECK_OK(status);
    // A room of zeros has no path to follow.
    AUTO_FREE float **silence = block_channels_new(4, 8000);
    for (int second = 0; second < 7; second++)
        CHECK(listener_process(listener, block_const(silence), block_const(silence), 8000, 1.0) ==
                  1.0F,
              "ducked");
    listener_free(listener);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_catches_a_howl_at_any_rate_and_period),
        cmocka_unit_test(every_vector_path_catches_it_at_the_same_moment),
        cmocka_unit_test(a_sine_that_swells_like_a_howl_is_let_through_until_it_nears_full_scale),
        cmocka_unit_test(a_microphone_on_a_line_input_is_caught_by_its_growth),
        cmocka_unit_test(garbage_neither_trips_nor_deafens_it),
        cmocka_unit_test(a_howl_that_is_already_at_the_limiter_is_caught),
        cmocka_unit_test(a_howl_on_a_narrow_resonance_is_caught_while_it_is_faint),
        cmocka_unit_test(lines_that_beat_against_the_limiter_are_caught),
        cmocka_unit_test(it_comes_back_to_a_level_that_holds_and_latches_if_none_does),
        cmocka_unit_test(silence_is_a_fault_only_beside_sound_and_never_when_muted),
        cmocka_unit_test(it_refuses_wrong_shapes_and_survives_short_memory),
    };
    cpu_flush_denormals();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
