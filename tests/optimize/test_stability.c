// The limit is true: the real engine in a closed loop, with no guard and no limiter, dies away
// below it and grows above it.
#include "core/io/matrix_folder.h"
#include "core/random.h"
#include "measure/simulation/simulate.h"
#include "optimize/train.h"
#include "render/offline/closed_loop.h"
#include "tests/support/check.h"
#include "tests/support/offline_stage.h"

enum { ROUND_TRIP_FRAMES = 1024, LATENCIES = 4 };

static const double BELOW_DB = 1.0, ABOVE_DB = 3.0;

// The level at the first microphone in the last of three spans after a burst of noise, over the
// level in the second.
static double trend_db(const Loop *loop, double gain_db, double span_s) {
    const Matrix *room = loop->room;
    const EngineConfig config = {.microphones = room->microphones,
                                 .loudspeakers = room->loudspeakers,
                                 .rate_hz = room->rate_hz,
                                 .period_frames = closed_loop_period(room),
                                 .ceiling_db = INFINITY,
                                 .offline = true};
    AUTO(ClosedLoop) closed = NULL;
    CHECK_OK(closed_loop_new(&config, loop->settings, loop->filters, room, &closed, &test_error));
    CHECK(closed_loop_added_frames(closed) == 0, "this is not the loop that was analysed");
    engine_set_gain(closed_loop_engine(closed), db_to_gain(gain_db), 0.0);

    float burst[MAX_PERIOD_FRAMES];
    const float *sources[MAX_MICROPHONES] = {burst};
    Random random = {1};
    for (int frame = 0; frame < config.period_frames; frame++)
        burst[frame] = (float)random_uniform(&random, -1e-3, 1e-3);
    double energy[3] = {0};
    const int steps = (int)(span_s * room->rate_hz / config.period_frames);
    for (int step = 0; step < 3 * steps; step++) {
        closed_loop_step(closed, step == 0 ? sources : NULL, NULL);
        const float *heard = closed_loop_microphones(closed)[0];
        for (int frame = 0; frame < config.period_frames; frame++)
            energy[step / steps] += (double)heard[frame] * heard[frame];
        if (energy[step / steps] > 1e3) // it has grown by 80 dB, and would soon overflow
            return INFINITY;
    }
    return power_to_db(energy[2] / energy[1]);
}

// The limit is that of the worst latency. A lone, narrow peak rings only when its phase comes
// round, so these latencies divide one cycle of the critical frequency.
static void check_latencies(const Matrix *paths, Loop loop, const Gbi *gbi, double span_s) {
    const double limit_db = gbi->gbi_db[TRUST_MEASURED];
    bool grew = false;
    for (int step = 0; step < LATENCIES && !grew; step++) {
        const double later = step * paths->rate_hz / gbi->critical_hz / LATENCIES;
        AUTO(Matrix) room = test_with_round_trip(paths, loop.filters->microphones,
                                                 ROUND_TRIP_FRAMES + (size_t)lround(later));
        loop.room = room;
        CHECK_BETWEEN(trend_db(&loop, limit_db - BELOW_DB, span_s), -INFINITY, -3.0);
        grew = trend_db(&loop, limit_db + ABOVE_DB, span_s) > 3.0;
    }
    CHECK(grew, "placement %d is stable well above its limit", loop.settings->reverb.placement);
}

static void check_room(const Matrix *paths, int microphones, double span_s) {
    AUTO(Matrix) room = test_with_round_trip(paths, microphones, ROUND_TRIP_FRAMES);
    AUTO(Matrix) filters = NULL;
    const TrainOptions options = train_defaults();
    CHECK_OK(train_plain_filters(room, &options, &filters, &test_error));
    for (ReverbPlacement placement = REVERB_NONE; placement <= REVERB_AFTER; placement++) {
        ChainSettings settings;
        chain_settings_neutral(&settings);
        settings.highpass_hz = 60.0;
        settings.reverb.placement = placement;
        settings.reverb.t60_s = 1.0;
        const Loop loop = {room, filters, &settings};
        Gbi gbi;
        CHECK_OK(gbi_compute(&loop, TRUST_MEASURED, NULL, &gbi, &test_error));
        check_latencies(paths, loop, &gbi, span_s);
    }
}

TEST(in_otala) {
    AUTO(Matrix) room = NULL;
    CHECK_OK(matrix_folder_read(test_shared("data/rooms/otala"), 0, &room, &test_error));
    check_room(room, 4, 2.0);
}

TEST(in_a_simulated_hall) {
    HallOptions options = hall_defaults(4, 8, 0.9);
    options.rate_hz = 16000;
    AUTO(Matrix) room = NULL;
    CHECK_OK(simulate_hall(&options, &room, &test_error));
    check_room(room, options.microphones, 3.0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(in_otala),
        cmocka_unit_test(in_a_simulated_hall),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
