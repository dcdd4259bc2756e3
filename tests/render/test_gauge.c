// The loudspeakers play a given signal, and the microphones hold its convolution with a room whose
// gain is known.
#include "core/audio.h"
#include "core/cpu.h"
#include "core/random.h"
#include "measure/simulation/faults.h"
#include "render/listener/gauge/gauge.h"
#include "tests/support/check.h"
#include "tests/support/halls.h"

enum { RATE_HZ = 16000, M = 3, L = 4, FRAMES = 3 * RATE_HZ, STEP_FRAME = 2 * RATE_HZ };

typedef struct {
    double gain_db[M]; // from STEP_FRAME on
    double warmer_c;
    size_t later_frames;
    bool other_room, held_notes;
    bool muted[M];
    uint64_t seed;
} Case;

typedef struct {
    double before_db; // the highest reading before the step
    double soon_db;   // a quarter of a second after it
    double last_db;
} Readings;

static void add_sound(float *samples, bool held_notes, double level, Random *random) {
    for (size_t i = 0; i < FRAMES; i++)
        samples[i] += (float)(level * (held_notes ? 1e-3 : 1.0) * random_normal(random));
    for (int partial = 1; held_notes && partial <= 24; partial++) {
        const double phase = random_uniform(random, 0.0, 2.0 * M_PI);
        for (size_t i = 0; i < FRAMES; i++)
            samples[i] +=
                (float)(level * sin(2.0 * M_PI * 110.0 * partial * (double)i / RATE_HZ + phase));
    }
}

// The performer is about as loud at a microphone as all the loudspeakers are; held notes are ten
// times louder, and the same as those that the loudspeakers play.
static void make_signals(const Case *c, Audio *played, Audio *heard) {
    AUTO(Matrix) hall = test_hall(M, L, 0.4, RATE_HZ, c->other_room ? 2 : 1);
    AUTO(Matrix) room = NULL;
    CHECK_OK(faults_warm(hall, c->warmer_c, &room, &test_error));
    AUTO_FREE float *answer = NEW(float, FRAMES + room->frames);
    Random random = {c->seed};
    for (int l = 0; l < L; l++)
        add_sound(audio_channel(played, l), c->held_notes, 0.01, &random);
    for (int m = 0; m < M; m++) {
        float *samples = audio_channel(heard, m);
        double energy = 0.0;
        for (int l = 0; l < L; l++) {
            energy += matrix_path_energy(room, m, l);
            CHECK_OK(fft_convolve(audio_channel(played, l), FRAMES, matrix_path(room, m, l),
                                  room->frames, answer, &test_error));
            for (size_t i = c->later_frames; i < FRAMES; i++)
                samples[i] += answer[i - c->later_frames];
        }
        add_sound(samples, c->held_notes, (c->held_notes ? 0.1 : 0.01) * sqrt(energy), &random);
        for (size_t i = STEP_FRAME; i < FRAMES; i++)
            samples[i] *= (float)db_to_gain(c->gain_db[m]);
    }
}

static void record(History *history, const Audio *audio, size_t at, size_t frames) {
    const float *channels[L];
    for (int c = 0; c < audio->channels; c++)
        channels[c] = audio_channel(audio, c);
    history_record(history, channels, at, frames);
}

static double highest_db(const GaugeReading *reading) {
    float gain = reading->least;
    for (int m = 0; m < M; m++)
        gain = fmaxf(gain, reading->microphone_least[m]);
    for (int b = 0; b < FIT_BANDS; b++)
        gain = fmaxf(gain, reading->band_least[b]);
    return fmax(gain_to_db(gain), OFF_DB);
}

static Readings read_gauge(Case c) {
    AUTO(Matrix) measured = test_hall(M, L, 0.4, RATE_HZ, 1);
    AUTO(Audio) played = NULL;
    AUTO(Audio) heard = NULL;
    CHECK_OK(audio_new(L, FRAMES, RATE_HZ, &played, &test_error));
    CHECK_OK(audio_new(M, FRAMES, RATE_HZ, &heard, &test_error));
    make_signals(&c, played, heard);

    __attribute__((cleanup(listener_fft_release))) ListenerFft fft = {0};
    __attribute__((cleanup(history_release))) History microphones = {0}, loudspeakers = {0};
    AUTO(Gauge) gauge = NULL;
    CHECK_OK(listener_fft_init(&fft, RATE_HZ, &test_error));
    CHECK_OK(history_init(&microphones, M, RATE_HZ, &test_error));
    CHECK_OK(history_init(&loudspeakers, L, RATE_HZ, &test_error));
    CHECK_OK(gauge_new(measured, &fft, &microphones, &loudspeakers, &gauge, &test_error));
    Readings readings = {OFF_DB, OFF_DB, OFF_DB};
    const size_t hop = listener_hop(&fft);
    for (size_t end = hop; end <= FRAMES; end += hop) {
        record(&microphones, heard, end - hop, hop);
        record(&loudspeakers, played, end - hop, hop);
        for (int step = 0; step < gauge_steps(gauge); step++)
            gauge_step(gauge, step, c.muted, false);
        readings.last_db = highest_db(gauge_reading(gauge));
        if (end <= STEP_FRAME)
            readings.before_db = fmax(readings.before_db, readings.last_db);
        if (end <= STEP_FRAME + RATE_HZ / 4)
            readings.soon_db = readings.last_db;
    }
    return readings;
}

static void check_rise(Case c, double rise_db, double shortfall_db) {
    const Readings readings = read_gauge(c);
    CHECK_BETWEEN(readings.before_db, -shortfall_db, 0.5);
    CHECK_BETWEEN(readings.soon_db, rise_db - 2.0 * shortfall_db, rise_db + 0.5);
    CHECK_BETWEEN(readings.last_db, rise_db - shortfall_db, rise_db + 0.5);
}

TEST(a_rise_is_read_soon_at_one_microphone_or_all) {
    check_rise((Case){.gain_db = {5.0, 5.0, 5.0}}, 5.0, 2.0);
    check_rise((Case){.gain_db = {0.0, 0.0, 18.0}}, 18.0, 2.0);
}

TEST(it_follows_the_temperature_and_the_latency) {
    check_rise((Case){.gain_db = {9.0, 9.0, 9.0}, .warmer_c = 6.0}, 9.0, 3.0);
    check_rise((Case){.gain_db = {9.0, 9.0, 9.0}, .warmer_c = -3.0, .later_frames = 64}, 9.0, 3.0);
}

TEST(a_muted_microphone_does_not_count) {
    check_rise((Case){.gain_db = {0.0, 18.0, 0.0}, .muted = {false, true, false}}, 0.0, 2.0);
}

TEST(neither_another_room_nor_held_notes_read_high) {
    for (uint64_t seed = 0; seed < 8; seed++) {
        const Case c = {.other_room = seed % 4 == 0, .held_notes = seed > 0, .seed = seed};
        const Readings readings = read_gauge(c);
        CHECK_BETWEEN(fmax(readings.before_db, readings.last_db), OFF_DB, 0.5);
    }
}

// Sums that agree on a gain of 2 in every band, as a chord's first moments can.
TEST(one_microphone_reads_high_only_if_it_has_grown_louder) {
    for (int louder = 0; louder < 2; louder++) {
        static Fit fit;
        fit = (Fit){0};
        for (int round = 0; round < 1000 + FIT_SHORT_HOPS / 2; round++) {
            const float gain = round < 1000 ? 1.0F : 2.0F;
            FitSums sums = {.level = 0.7F + (louder ? 2.0F * logf(gain) : 0.0F), .frames = 1.0F};
            for (int b = 0; b < FIT_BANDS; b++) {
                sums.products[FIT_DD][b] = 10.0F;
                sums.products[FIT_YD][b] = 10.0F * gain;
            }
            fit_add(&fit, &sums, 2);
        }
        CHECK_NEAR(fit.least_gain, louder ? 1.91 : 1.1, 0.02);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_rise_is_read_soon_at_one_microphone_or_all),
        cmocka_unit_test(it_follows_the_temperature_and_the_latency),
        cmocka_unit_test(a_muted_microphone_does_not_count),
        cmocka_unit_test(one_microphone_reads_high_only_if_it_has_grown_louder),
        cmocka_unit_test(neither_another_room_nor_held_notes_read_high),
    };
    cpu_flush_denormals();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
