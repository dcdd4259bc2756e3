#include "core/cpu.h"
#include "optimize/gbi_report.h"
#include "optimize/loop/limits.h"
#include "optimize/room_change.h"
#include "render/reverb/reverb.h"
#include "tests/support/check.h"
#include "tests/support/loop_oracle.h"

enum { RATE_HZ = 8000 };

static Matrix *room_of(int microphones, int loudspeakers, uint64_t seed) {
    return test_noise_matrix(microphones, loudspeakers, 2000, RATE_HZ, 0.25, 40, seed);
}

static Matrix *filters_of(int microphones, int loudspeakers, uint64_t seed) {
    return test_noise_matrix(microphones, loudspeakers, 100, RATE_HZ, INFINITY, 0, seed);
}

static Matrix *zeros(int microphones, int loudspeakers, size_t frames) {
    Matrix *matrix = NULL;
    CHECK_OK(matrix_new(microphones, loudspeakers, frames, RATE_HZ, &matrix, &test_error));
    return matrix;
}

static Gbi limits_of(const Loop *loop, Trust trust) {
    Gbi gbi;
    CHECK_OK(gbi_compute(loop, trust, NULL, &gbi, &test_error));
    return gbi;
}

static double measured_db(const Loop *loop) {
    return limits_of(loop, TRUST_MEASURED).gbi_db[TRUST_MEASURED];
}

static GbiReport report_of(const Loop *loop) {
    GbiReport report;
    const GbiReportOptions options = {.failures = true, .distribution = true};
    CHECK_OK(gbi_report(loop, &options, NULL, &report, &test_error));
    return report;
}

TEST(agrees_with_lapack_for_every_shape_on_every_vector_path) {
    const int shapes[][2] = {{1, 1}, {1, 4}, {3, 3}, {5, 2}, {7, 9}};
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        AUTO(Matrix) room = room_of(shapes[i][0], shapes[i][1], i);
        AUTO(Matrix) filters = filters_of(shapes[i][0], shapes[i][1], 100 + i);
        const Loop loop = {room, filters, NULL};
        const double truth_db = oracle_gbi_db(&loop, (Oracle){.size = 2048, .density = 6});
        const double change_db = limits_of(&loop, TRUST_CHANGE).gbi_db[TRUST_CHANGE];
        for (VectorPath path = 0; path < VECTOR_PATHS; path++) {
            if (!cpu_supports(path))
                continue;
            cpu_force_path(path);
            const Gbi gbi = limits_of(&loop, i == 2 ? TRUST_CHANGE : TRUST_MEASURED);
            cpu_force_path(VECTOR_PATHS);
            CHECK_NEAR(gbi.gbi_db[TRUST_MEASURED], truth_db, 0.03);
            if (i == 2)
                CHECK_NEAR(gbi.gbi_db[TRUST_CHANGE], change_db, 0.02);
        }
    }
}

// Each microphone hears only the next loudspeaker, so all eigenvalues have one magnitude.
TEST(equal_and_defective_eigenvalues) {
    AUTO(Matrix) room = zeros(4, 4, 50);
    AUTO(Matrix) filters = zeros(4, 4, 1);
    for (int i = 0; i < 4; i++) {
        matrix_path(room, i, (i + 1) % 4)[10 + 3 * i] = 0.25F;
        matrix_path(filters, i, i)[0] = 1.0F;
    }
    const Loop loop = {room, filters, NULL};
    const Gbi gbi = limits_of(&loop, TRUST_CHANGE);
    for (int trust = 0; trust < TRUST_LEVELS; trust++)
        CHECK_NEAR(gbi.gbi_db[trust], gain_to_db(4.0), 0.03);

    matrix_path(room, 3, 0)[19] = 0.0F; // an open chain, with no way round
    CHECK_BETWEEN(measured_db(&loop), 60.0, -OFF_DB);
    // One Jordan block, whose eigenvalue moves with the fourth root of any error.
    for (int i = 0; i < 4; i++)
        matrix_path(room, i, i)[10] = 0.125F;
    CHECK_BETWEEN(measured_db(&loop), gain_to_db(8.0) - 0.3, gain_to_db(8.0) + 0.01);
}

TEST(an_open_loop_has_no_limit) {
    AUTO(Matrix) room = room_of(2, 3, 1);
    AUTO(Matrix) filters = zeros(2, 3, 16);
    const GbiReport report = report_of(&(Loop){room, filters, NULL});
    for (int trust = 0; trust < TRUST_LEVELS; trust++)
        CHECK_NEAR(report.gbi.gbi_db[trust], -OFF_DB, 0.0);
    CHECK(report.critical_count == 0 && report.limits[0].microphones[0].channel == -1, "a cause");
}

// A slow mode with little energy, wherever it falls on the grid, and at both ends of the spectrum.
TEST(finds_a_narrow_mode) {
    const double frequencies_hz[] = {0.0, 63.5, 64.0, 700.13, 700.25, 700.37, RATE_HZ / 2.0};
    for (size_t i = 0; i < COUNT_OF(frequencies_hz); i++) {
        AUTO(Matrix) room = test_noise_matrix(1, 1, 16000, RATE_HZ, 0.1, 0, 5);
        AUTO(Matrix) filters = zeros(1, 1, 1);
        filters->samples[0] = 1.0F;
        for (size_t frame = 0; frame < room->frames; frame++)
            room->samples[frame] +=
                (float)(5e-4 * cos(2.0 * M_PI * frequencies_hz[i] * (double)frame / RATE_HZ) *
                        db_to_gain(-30.0 * (double)frame / RATE_HZ));
        const Loop loop = {room, filters, NULL};
        const Gbi gbi = limits_of(&loop, TRUST_MEASURED);
        CHECK_NEAR(gbi.gbi_db[0], oracle_gbi_db(&loop, (Oracle){.size = 16384, .density = 16}),
                   0.03);
        CHECK_NEAR(gbi.critical_hz, frequencies_hz[i], 0.4);
        CHECK(isnan(gbi.gbi_db[TRUST_DRIFT]), "a limit that was not asked for");
    }
}

TEST(drift_is_the_lowest_limit_over_temperature) {
    AUTO(Matrix) room = room_of(2, 3, 9);
    AUTO(Matrix) filters = test_noise_matrix(2, 3, 400, RATE_HZ, INFINITY, 0, 8);
    const Loop loop = {room, filters, NULL};
    double truth_db = INFINITY;
    for (int step = -7; step <= 7; step++) {
        const Oracle oracle = {4096, 2, DRIFT_DEGREES * step / 7.0, false};
        truth_db = fmin(truth_db, oracle_gbi_db(&loop, oracle));
    }
    const Gbi gbi = limits_of(&loop, TRUST_DRIFT);
    CHECK_BETWEEN(gbi.gbi_db[TRUST_DRIFT], truth_db - 0.1, truth_db + 0.03);
    CHECK(gbi.gbi_db[TRUST_DRIFT] < gbi.gbi_db[TRUST_MEASURED] - 0.2, "drift cost nothing");
}

// Two loudspeakers cancel at the microphone. Only what arrives early is trusted to keep doing so.
TEST(change_trusts_the_first_arrival_whatever_the_round_trip) {
    for (size_t delay = 0; delay <= 1500; delay += 1500) {
        AUTO(Matrix) room = zeros(1, 2, 2000);
        AUTO(Matrix) filters = zeros(1, 2, 1);
        for (int l = 0; l < 2; l++) {
            matrix_path(room, 0, l)[delay + 20] = 1.0F;
            matrix_path(room, 0, l)[delay + 200] = 0.25F;
            matrix_path(filters, 0, l)[0] = l ? -1.0F : 1.0F;
        }
        const Gbi gbi = limits_of(&(Loop){room, filters, NULL}, TRUST_CHANGE);
        CHECK(gbi.gbi_db[TRUST_DRIFT] > 80.0, "they did not cancel");
        CHECK_NEAR(gbi.gbi_db[TRUST_CHANGE], gain_to_db(2.0) - 1.0, 0.05); // and livelier
    }
}

// The second microphone hears all 5 ms later and inverted, so the filters cancel it. That holds for
// the direct sound, but another tail would come from elsewhere.
TEST(change_gives_no_credit_for_knowing_the_tail) {
    enum { TAIL_AT = 800, LATER = 40 };
    AUTO(Matrix) room = zeros(2, 1, 2000);
    AUTO(Matrix) filters = zeros(2, 1, LATER + 1);
    matrix_path(filters, 0, 0)[LATER] = matrix_path(filters, 1, 0)[0] = 1.0F;
    for (int m = 0; m < 2; m++) {
        matrix_path(room, m, 0)[20 + m * LATER] = m ? -0.03F : 0.03F;
        matrix_path(room, m, 0)[TAIL_AT + m * LATER] = m ? -0.25F : 0.25F;
    }
    const Gbi gbi = limits_of(&(Loop){room, filters, NULL}, TRUST_CHANGE);
    CHECK_BETWEEN(gbi.gbi_db[TRUST_MEASURED], 40.0, -OFF_DB);
    CHECK_NEAR(gbi.gbi_db[TRUST_CHANGE], gain_to_db(2.0) - 1.0, 0.3);
}

TEST(one_search_gives_the_limit_its_curve_and_the_bands) {
    AUTO(Matrix) room = room_of(2, 3, 9);
    AUTO(Matrix) filters = test_noise_matrix(2, 3, 100, RATE_HZ, INFINITY, 0, 8);
    const Loop loop = {room, filters, NULL};
    for (Trust trust = 0; trust < TRUST_LEVELS; trust++) {
        Gbi both;
        double bands_db[GAIN_BANDS], alone_db[GAIN_BANDS];
        CHECK_OK(gbi_with_bands(&loop, trust, NULL, &both, bands_db, &test_error));
        CHECK_OK(gbi_in_bands(&loop, trust, NULL, alone_db, &test_error));
        const Gbi alone = limits_of(&loop, trust);
        CHECK_NEAR(both.gbi_db[trust], alone.gbi_db[trust], 0.03);
        for (int band = 0; band < GAIN_BANDS; band++)
            CHECK_NEAR(bands_db[band], alone_db[band], 0.3);
        for (int point = 0; point < GBI_CURVE_POINTS; point++)
            CHECK_NEAR(both.curve_db[point], alone.curve_db[point], 1.0);
    }
}

static ChainSettings busy_settings(ReverbPlacement placement) {
    ChainSettings settings;
    chain_settings_neutral(&settings);
    settings.highpass_hz = 80.0;
    settings.eq_db[4] = 5.0;
    settings.microphones[0].trim_db = -4.0;
    settings.microphones[1].delay_ms = 7.0;
    settings.loudspeakers[1].delay_ms = 31.0;
    settings.loudspeakers[2].muted = true;
    settings.reverb.placement = placement;
    settings.reverb.t60_s = 0.8;
    settings.reverb.early_db = -9.0;
    return settings;
}

TEST(includes_the_whole_chain) {
    AUTO(Matrix) room = room_of(3, 4, 11);
    AUTO(Matrix) filters = filters_of(3, 4, 12);
    for (ReverbPlacement placement = REVERB_NONE; placement <= REVERB_AFTER; placement++) {
        const ChainSettings settings = busy_settings(placement);
        const Loop loop = {room, filters, &settings};
        const double truth_db = oracle_gbi_db(&loop, (Oracle){.size = 16384, .density = 4});
        CHECK_NEAR(measured_db(&loop), truth_db, 0.04);
    }
}

TEST(a_varying_mixer_is_bounded_by_singular_values) {
    AUTO(Matrix) room = room_of(3, 4, 13);
    AUTO(Matrix) filters = filters_of(3, 4, 14);
    ChainSettings settings = busy_settings(REVERB_BEFORE);
    const Loop loop = {room, filters, &settings};
    const GbiReport steady = report_of(&loop);
    settings.reverb.modulation = 0.5;
    const GbiReport varying = report_of(&loop);
    CHECK(!steady.bounded[TRUST_MEASURED] && steady.bounded[TRUST_DRIFT], "steady");
    CHECK(varying.bounded[TRUST_MEASURED], "varying");
    const double hz = varying.limits[TRUST_MEASURED].hz;
    const double bound_db = oracle_gbi_db(&loop, (Oracle){8192, 2, 0.0, true}) -
                            gain_to_db(reverb_peak_gain(&settings.reverb, RATE_HZ, hz, hz));
    CHECK_NEAR(varying.gbi.gbi_db[TRUST_MEASURED], bound_db, 0.2);
    CHECK(varying.gbi.gbi_db[TRUST_MEASURED] <= steady.gbi.gbi_db[TRUST_MEASURED], "credit taken");
}

TEST(the_worst_failure_is_the_worst_mute) {
    AUTO(Matrix) room = room_of(3, 4, 15);
    AUTO(Matrix) filters = filters_of(3, 4, 16);
    ChainSettings settings;
    chain_settings_neutral(&settings);
    const Loop loop = {room, filters, &settings};
    const Failure failure = report_of(&loop).failure;
    double lowest_db = INFINITY;
    for (int i = 0; i < 7; i++) {
        ChannelSettings *channel = i < 3 ? &settings.microphones[i] : &settings.loudspeakers[i - 3];
        channel->muted = true;
        const double muted_db = measured_db(&loop);
        channel->muted = false;
        lowest_db = fmin(lowest_db, muted_db);
        if (i == failure.channel + (failure.is_microphone ? 0 : 3))
            CHECK_NEAR(failure.gbi_db, muted_db, 0.03);
    }
    CHECK_NEAR(failure.gbi_db, lowest_db, 0.03);
}

TEST(a_share_is_what_a_trim_does_to_the_peak) {
    AUTO(Matrix) room = room_of(3, 4, 17);
    AUTO(Matrix) filters = filters_of(3, 4, 18);
    for (int mixer = 0; mixer < 3; mixer++) { // none, real, bounded
        ChainSettings settings = busy_settings(mixer ? REVERB_BEFORE : REVERB_NONE);
        settings.reverb.modulation = mixer == 2;
        const Loop loop = {room, filters, &settings};
        const CriticalPoint peak = report_of(&loop).critical[0];
        const Cause causes[] = {peak.microphones[0], peak.loudspeakers[0]};
        for (int i = 0; i < 2; i++) {
            ChannelSettings *channels = i ? settings.loudspeakers : settings.microphones;
            channels[causes[i].channel].trim_db += 0.5;
            CHECK_NEAR(peak.gbi_db - measured_db(&loop), 0.5 * causes[i].share, 0.04);
            channels[causes[i].channel].trim_db -= 0.5;
        }
    }
}

TEST(curve_and_histogram_of_a_known_loop) {
    AUTO(Matrix) room = zeros(2, 2, 8);
    AUTO(Matrix) filters = zeros(2, 2, 1);
    for (int i = 0; i < 2; i++) {
        matrix_path(room, i, i)[5] = (float)db_to_gain(i ? -16.5 : -6.0);
        matrix_path(filters, i, i)[0] = 1.0F;
    }
    const GbiReport report = report_of(&(Loop){room, filters, NULL});
    for (int point = 0; point < GBI_CURVE_POINTS; point++)
        if (fabs(gbi_curve_hz(point) - RATE_HZ / 2.0) > 150.0)
            CHECK_NEAR(report.gbi.curve_db[point],
                       gbi_curve_hz(point) < RATE_HZ / 2.0 ? -6.0 : OFF_DB, 0.02);
    CHECK_NEAR(report.histogram[0], 0.5, 1e-9);
    CHECK_NEAR(report.histogram[10], 0.5, 1e-9);
}

// As a system too large for memory is searched.
TEST(parts_of_the_spectrum_give_the_same_limits) {
    AUTO(Matrix) room = room_of(3, 4, 19);
    AUTO(Matrix) filters = filters_of(3, 4, 20);
    const ChainSettings settings = busy_settings(REVERB_BEFORE);
    const Loop loop = {room, filters, &settings};
    AUTO(LoopModel) model = NULL;
    AUTO(Probes) probes = NULL;
    CHECK_OK(loop_model_new(&loop, TRUST_CHANGE, GBI_MIXER_SAMPLES, &model, &test_error));
    CHECK_OK(probes_new(model, &probes, &test_error));
    model->parts = 7;
    static Limits limits;
    limits_init(&limits, model, TRUST_CHANGE);
    for (int part = 0; part < model->parts; part++)
        CHECK_OK(limits_add_part(&limits, model, probes, part, NULL, NULL, &test_error));
    Gbi parted;
    limits_result(&limits, model, &parted);
    const Gbi whole = limits_of(&loop, TRUST_CHANGE);
    for (int trust = 0; trust < TRUST_LEVELS; trust++)
        CHECK_NEAR(parted.gbi_db[trust], whole.gbi_db[trust], 0.02);
    for (int point = 0; point < GBI_CURVE_POINTS; point++)
        CHECK_NEAR(parted.curve_db[point], whole.curve_db[point], 0.8);
}

TEST(refuses_a_mismatch_and_can_be_cancelled) {
    AUTO(Matrix) room = room_of(2, 3, 1);
    AUTO(Matrix) filters = filters_of(2, 3, 2);
    AUTO(Matrix) narrow = filters_of(1, 3, 2);
    Gbi gbi;
    CHECK_FAILS(gbi_compute(&(Loop){room, narrow, NULL}, TRUST_CHANGE, NULL, &gbi, &test_error),
                STATUS_INVALID, "microphones");
    const Loop loop = {room, filters, NULL};
    Progress progress = {.cancelled = true};
    CHECK_FAILS(gbi_compute(&loop, TRUST_CHANGE, &progress, &gbi, &test_error), STATUS_CANCELLED,
                "");
    filters->samples[3] = NAN;
    CHECK_FAILS(gbi_compute(&loop, TRUST_CHANGE, NULL, &gbi, &test_error), STATUS_INVALID, "range");
    filters->samples[3] = 1e15F;
    CHECK(measured_db(&loop) < -100.0, "an overflow read as a safe loop");
    filters->rate_hz = 2 * RATE_HZ;
    CHECK_FAILS(gbi_compute(&loop, TRUST_CHANGE, NULL, &gbi, &test_error), STATUS_INVALID, "Hz");
}

TEST(survives_each_failed_allocation) {
    AUTO(Matrix) room = test_noise_matrix(1, 2, 64, RATE_HZ, 0.01, 0, 1);
    AUTO(Matrix) filters = filters_of(1, 2, 2);
    Status status = STATUS_NO_MEMORY;
    for (long allowed = 0; status == STATUS_NO_MEMORY; allowed++) {
        GbiReport report;
        mem_fail_after(allowed);
        status = gbi_report(&(Loop){room, filters, NULL}, &(GbiReportOptions){.failures = true},
                            NULL, &report, &test_error);
        mem_fail_after(-1);
    }
    CHECK_OK(status);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(agrees_with_lapack_for_every_shape_on_every_vector_path),
        cmocka_unit_test(equal_and_defective_eigenvalues),
        cmocka_unit_test(an_open_loop_has_no_limit),
        cmocka_unit_test(finds_a_narrow_mode),
        cmocka_unit_test(drift_is_the_lowest_limit_over_temperature),
        cmocka_unit_test(change_gives_no_credit_for_knowing_the_tail),
        cmocka_unit_test(one_search_gives_the_limit_its_curve_and_the_bands),
        cmocka_unit_test(change_trusts_the_first_arrival_whatever_the_round_trip),
        cmocka_unit_test(includes_the_whole_chain),
        cmocka_unit_test(a_varying_mixer_is_bounded_by_singular_values),
        cmocka_unit_test(the_worst_failure_is_the_worst_mute),
        cmocka_unit_test(a_share_is_what_a_trim_does_to_the_peak),
        cmocka_unit_test(curve_and_histogram_of_a_known_loop),
        cmocka_unit_test(parts_of_the_spectrum_give_the_same_limits),
        cmocka_unit_test(refuses_a_mismatch_and_can_be_cancelled),
        cmocka_unit_test(survives_each_failed_allocation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
