#include <complex.h>

#include "measure/align.h"
#include "measure/simulation/faults.h"
#include "tests/support/check.h"

enum { RATE_HZ = 8000 };

static float tone[RATE_HZ], middle[RATE_HZ], heard[RATE_HZ];

// A second of 250 Hz through one loudspeaker, straight into one microphone.
static void play(const Faults *faults, double peak) {
    AUTO(FaultStream) stream = NULL;
    CHECK_OK(fault_stream_new(faults, 1, 1, RATE_HZ, &stream, &test_error));
    for (int n = 0; n < RATE_HZ; n++)
        tone[n] = (float)(peak * sin(2.0 * M_PI * 250.0 * n / RATE_HZ));
    fault_stream_play(stream, (const float *[]){tone}, (float *[]){middle}, RATE_HZ);
    fault_stream_record(stream, (const float *[]){middle}, (float *[]){heard}, RATE_HZ);
}

static double complex partial(double hz, int first, int frames) {
    double complex sum = 0.0;
    for (int n = first; n < first + frames; n++)
        sum += heard[n] * cexp(-2.0 * M_PI * I * hz * n / RATE_HZ);
    return 2.0 * sum / frames;
}

TEST(distortion_and_noise_are_as_stated) {
    Faults faults;
    faults_none(&faults);
    play(&faults, 0.5);
    assert_memory_equal(heard, tone, sizeof tone);
    faults.distortion = 0.03;
    play(&faults, db_to_gain(faults.distortion_db));
    CHECK_NEAR(hypot(cabs(partial(500, 0, RATE_HZ)), cabs(partial(750, 0, RATE_HZ))) /
                   cabs(partial(250, 0, RATE_HZ)),
               0.03, 1e-4);
    faults.noise_db = -50.0;
    play(&faults, 0.0);
    CHECK_NEAR(power_to_db(signal_dot(heard, heard, RATE_HZ) / RATE_HZ), -50.0, 0.2);
}

TEST(a_fast_recording_clock_makes_the_sound_ever_later) {
    Faults faults;
    faults_none(&faults);
    faults.drift_ppm = 500.0;
    play(&faults, 0.5);
    const double turns = carg(partial(250, 1000, 320) / partial(250, 7000, 320)) / (2.0 * M_PI);
    CHECK_NEAR(turns * RATE_HZ / 250.0, 500e-6 * 6000, 0.02);
}

TEST(warm_air_brings_an_echo_earlier) {
    AUTO(Matrix) room = NULL;
    AUTO(Matrix) warm = NULL;
    CHECK_OK(matrix_new(1, 1, 8000, RATE_HZ, &room, &test_error));
    room->samples[6000] = 1.0F;
    CHECK_OK(faults_warm(room, 293.15 * (pow(6000.0 / 5900.0, 2) - 1.0), &warm, &test_error));
    CHECK_NEAR(warm->samples[5900], 1.0, 0.02);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(distortion_and_noise_are_as_stated),
        cmocka_unit_test(a_fast_recording_clock_makes_the_sound_ever_later),
        cmocka_unit_test(warm_air_brings_an_echo_earlier),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
