// What trained filters do, on small halls.
#include <complex.h>

#include "core/maths/biquad.h"
#include "optimize/train.h"
#include "optimize/train/score.h"
#include "tests/support/check.h"
#include "tests/support/halls.h"
#include "tests/support/loop_oracle.h"

enum { RATE_HZ = 8000, TAPS = 160 };

static Matrix *hall(int microphones, int loudspeakers, int seed) {
    return test_hall(microphones, loudspeakers, 0.2, RATE_HZ, seed);
}

static TrainOptions quick(Trust robust) {
    TrainOptions options = train_defaults();
    options.taps = TAPS;
    options.robust = robust;
    options.effort = 0.2;
    return options;
}

static Matrix *train(const Matrix *room, const TrainOptions *options) {
    Matrix *filters = NULL;
    CHECK_OK(train_filters(&room, 1, options, NULL, &filters, &test_error));
    return filters;
}

static FilterScore score(const Matrix *room, const Matrix *filters) {
    FilterScore result;
    CHECK_OK(score_filters(room, NULL, filters, NULL, &result, &test_error));
    return result;
}

static FilterScore train_and_score(const Matrix *room, const TrainOptions *options) {
    AUTO(Matrix) filters = train(room, options);
    return score(room, filters);
}

// The usable gain at the limit that the loop analysis finds, which shares no solver with training.
static double usable_db(const Loop *loop, Trust trust, double *limit_db) {
    Gbi gbi;
    CHECK_OK(gbi_compute(loop, trust, NULL, &gbi, &test_error));
    const FilterScore found = score(loop->room, loop->filters);
    if (limit_db)
        *limit_db = gbi.gbi_db[trust];
    return found.usable_db + found.peak_db + gbi.gbi_db[trust];
}

// Also checks that trained and untrained filters are scaled to the limit.
static double improvement_db(const Matrix *room, const TrainOptions *options) {
    AUTO(Matrix) plain = NULL;
    CHECK_OK(train_plain_filters(room, options, &plain, &test_error));
    AUTO(Matrix) trained = train(room, options);
    double plain_limit_db, limit_db;
    const double gained_db =
        usable_db(&(Loop){room, trained, options->settings}, options->robust, &limit_db) -
        usable_db(&(Loop){room, plain, options->settings}, options->robust, &plain_limit_db);
    CHECK_NEAR(limit_db, 0.0, options->robust == TRUST_CHANGE ? 2.5 : 1.0); // change is sampled
    CHECK_NEAR(plain_limit_db, 0.0, 2.5);
    return gained_db;
}

static double power_at(const Matrix *filters, double hz) {
    double power = 0.0;
    for (size_t at = 0; at < matrix_samples(filters); at += filters->frames) {
        double complex sum = 0.0;
        for (size_t i = 0; i < filters->frames; i++)
            sum += filters->samples[at + i] * cexp(-2.0 * M_PI * I * hz * (double)i / RATE_HZ);
        power += creal(sum * conj(sum));
    }
    return power;
}

static double level_db(const Matrix *filters, double hz) {
    return power_to_db(power_at(filters, 0.9 * hz) + power_at(filters, hz) +
                       power_at(filters, 1.1 * hz));
}

static double loudspeaker_db(const Matrix *filters, int loudspeaker) {
    double energy = 0.0;
    for (int m = 0; m < filters->microphones; m++)
        energy += matrix_path_energy(filters, m, loudspeaker);
    return power_to_db(energy);
}

TEST(each_robustness_gains_at_its_own_limit) {
    AUTO(Matrix) room = hall(2, 5, 1);
    const double least_db[TRUST_LEVELS] = {9.0, 8.0, 2.5};
    for (Trust trust = 0; trust < TRUST_LEVELS; trust++) {
        const TrainOptions options = quick(trust);
        CHECK_BETWEEN(improvement_db(room, &options), least_db[trust], 30.0);
    }
}

TEST(any_shape_gains) {
    const int shapes[][2] = {{1, 1}, {1, 4}, {3, 3}, {4, 2}, {3, 1}};
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        AUTO(Matrix) room = hall(shapes[i][0], shapes[i][1], 2);
        const TrainOptions options = quick(TRUST_DRIFT);
        CHECK_BETWEEN(improvement_db(room, &options), i == 0 ? 1.0 : 4.0, 30.0);
    }
}

TEST(singular_bound_holds_behind_a_mixer) {
    AUTO(Matrix) room = hall(3, 5, 1);
    static ChainSettings settings;
    chain_settings_neutral(&settings);
    settings.reverb.placement = REVERB_BEFORE;
    settings.reverb.t60_s = 0.2;
    settings.microphones[1].trim_db = -6.0;
    TrainOptions options = quick(TRUST_CHANGE);
    options.bound = BOUND_SINGULAR;
    options.settings = &settings;
    CHECK_BETWEEN(improvement_db(room, &options), 3.0, 30.0);
}

TEST(delays_and_a_reverberator_after_the_filters_are_trained_with) {
    AUTO(Matrix) room = hall(2, 4, 1);
    static ChainSettings settings;
    chain_settings_neutral(&settings);
    settings.loudspeakers[0].delay_ms = 7.0;
    settings.microphones[1].delay_ms = 3.0;
    TrainOptions options = quick(TRUST_DRIFT);
    options.settings = &settings;
    CHECK_BETWEEN(improvement_db(room, &options), 7.0, 30.0);
    settings.reverb.placement = REVERB_AFTER;
    settings.reverb.t60_s = 0.2;
    CHECK_BETWEEN(improvement_db(room, &options), 4.0, 30.0);
}

TEST(even_flattens_the_loop) {
    AUTO(Matrix) room = hall(2, 6, 1);
    TrainOptions options = quick(TRUST_DRIFT);
    options.loss = LOSS_EVEN;
    const FilterScore found = train_and_score(room, &options);
    CHECK_BETWEEN(found.crest_db, 0.0, 2.5);
    CHECK_BETWEEN(found.tilt_db, 0.0, 6.0);
}

TEST(paper_loss_narrows_the_eigenvalues_and_can_be_band_limited) {
    AUTO(Matrix) room = test_noise_matrix(2, 6, 600, RATE_HZ, 0.075, 10, 1);
    TrainOptions options = quick(TRUST_MEASURED);
    options.loss = LOSS_MSE_ALLEVS;
    options.effort = 0.5;
    AUTO(Matrix) filters = train(room, &options);
    CHECK_BETWEEN(score(room, filters).spread_db, 0.0, 1.5);

    for (size_t i = 0; i < matrix_samples(filters); i++)
        filters->samples[i] += filters->samples[i / TAPS * TAPS + TAPS / 2] > 0 ? 0.5F : -0.5F;
    CHECK_BETWEEN(score(room, filters).out_of_band, 0.3, 1.0);
    const double before_db = level_db(filters, 1000.0);
    bool changed;
    CHECK_OK(train_band_limit(filters, &options, &changed, &test_error));
    assert_true(changed);
    CHECK_BETWEEN(score(room, filters).out_of_band, 0.0, 0.01);
    CHECK_NEAR(level_db(filters, 1000.0), before_db, 0.2);
    CHECK_OK(train_band_limit(filters, &options, &changed, &test_error));
    assert_false(changed);
}

TEST(dead_channels_get_silent_filters) {
    AUTO(Matrix) room = hall(3, 5, 1);
    for (size_t i = 0; i < room->frames; i++) {
        for (int l = 0; l < 5; l++)
            matrix_path(room, 1, l)[i] *= 1e-3F;
        for (int m = 0; m < 3; m++)
            matrix_path(room, m, 4)[i] = 0.0F;
    }
    const TrainOptions options = quick(TRUST_DRIFT);
    AUTO(Matrix) filters = train(room, &options);
    for (int m = 0; m < 3; m++)
        for (int l = 0; l < 5; l++)
            assert_true((matrix_path_energy(filters, m, l) == 0.0) == (m == 1 || l == 4));
    CHECK_BETWEEN(score(room, filters).usable_drift_db, 0.0, 30.0);
}

// Each microphone hears one loudspeaker alike, and the start is an identity: all eigenvalues equal.
TEST(repeated_eigenvalues_do_no_harm) {
    AUTO(Matrix) room = NULL;
    AUTO(Matrix) start = NULL;
    CHECK_OK(matrix_new(3, 3, 50, RATE_HZ, &room, &test_error));
    CHECK_OK(matrix_new(3, 3, TAPS, RATE_HZ, &start, &test_error));
    bool routes[9] = {0};
    for (int i = 0; i < 3; i++) {
        matrix_path(room, i, i)[20] = matrix_path(start, i, i)[TAPS / 2] = 1.0F;
        routes[4 * i] = true;
    }
    TrainOptions options = quick(TRUST_MEASURED);
    options.start = start;
    options.routes = routes;
    for (options.loss = 0; options.loss < LOSS_COUNT; options.loss += 2)
        CHECK_BETWEEN(train_and_score(room, &options).crest_db, 0.0, 1.5);
}

// The mean power of one loudspeaker's filters over a range of frequencies.
static double drive_db(const Matrix *filters, int loudspeaker, double low_hz, double high_hz) {
    Matrix own = *filters;
    own.loudspeakers = 1;
    own.samples = matrix_path(filters, 0, loudspeaker);
    double power = 0.0;
    for (int i = 0; i < 16; i++)
        power += power_at(&own, low_hz + (i + 0.5) / 16 * (high_hz - low_hz)) / 16;
    return power_to_db(power);
}

static void pass_only(Matrix *room, int l, double low_hz, double high_hz, double gain_db) {
    Biquad sections[4];
    biquad_bandpass(low_hz, high_hz, RATE_HZ, 4, sections);
    for (int m = 0; m < room->microphones; m++) {
        biquad_filter(sections, 4, matrix_path(room, m, l), room->frames);
        for (size_t i = 0; i < room->frames; i++)
            matrix_path(room, m, l)[i] *= (float)db_to_gain(gain_db);
    }
}

// A subwoofer, a small box and three of full range. The quiet subwoofer has less energy in all than
// a dead loudspeaker may have.
TEST(each_loudspeaker_is_trained_in_its_own_band) {
    for (int sub_db = 6; sub_db >= -24; sub_db -= 30) {
        AUTO(Matrix) room = hall(2, 5, 1);
        pass_only(room, 0, 30.0, 130.0, sub_db);
        pass_only(room, 1, 400.0, 3900.0, 0.0);
        TrainOptions options = quick(TRUST_CHANGE);
        options.taps = 2 * TAPS;
        for (int trained = 0; trained < 2; trained++) {
            AUTO(Matrix) filters = trained ? train(room, &options) : NULL;
            if (!trained)
                CHECK_OK(train_plain_filters(room, &options, &filters, &test_error));
            double bass_db = 0.0, treble_db = 0.0;
            for (int l = 2; l < 5; l++) {
                bass_db += drive_db(filters, l, 70.0, 130.0) / 3.0;
                treble_db += drive_db(filters, l, 600.0, 3500.0) / 3.0;
            }
            CHECK_BETWEEN(drive_db(filters, 0, 70.0, 130.0) - bass_db, -8.0,
                          sub_db > 0 ? 8.0 : 2.0);
            CHECK_BETWEEN(drive_db(filters, 0, 600.0, 3500.0) - treble_db, -200.0, -25.0);
            CHECK_BETWEEN(drive_db(filters, 1, 70.0, 130.0) - bass_db, -200.0, -20.0);
            CHECK_NEAR(drive_db(filters, 1, 600.0, 3500.0), treble_db, 4.5);
        }
    }
}

TEST(bands_that_were_not_heard_get_no_gain) {
    AUTO(Matrix) room = hall(2, 4, 1);
    bool unheard[GAIN_BANDS] = {false};
    for (int band = gain_band_of(520.0); band <= gain_band_of(980.0); band++)
        unheard[band] = true;
    TrainOptions options = quick(TRUST_CHANGE);
    options.bands_unheard = unheard;
    AUTO(Matrix) filters = train(room, &options);
    for (int l = 0; l < 4; l++) {
        const double inside_db = drive_db(filters, l, 520.0, 980.0);
        CHECK_BETWEEN(inside_db - drive_db(filters, l, 150.0, 400.0), -200.0, -20.0);
        CHECK_BETWEEN(inside_db - drive_db(filters, l, 1200.0, 3000.0), -200.0, -20.0);
    }
    memset(unheard, true, sizeof unheard);
    CHECK_FAILS(train_plain_filters(room, &options, &filters, &test_error), STATUS_INVALID,
                "heard well");
}

TEST(routes_and_weights_are_kept) {
    AUTO(Matrix) room = hall(2, 4, 1);
    const bool routes[] = {true, false, true, true, false, true, true, true};
    const double weights_db[] = {0.0, 0.0, -9.0, -9.0};
    TrainOptions options = quick(TRUST_DRIFT);
    options.routes = routes;
    options.loudspeaker_db = weights_db;
    AUTO(Matrix) filters = train(room, &options);
    AUTO(Matrix) plain = NULL;
    CHECK_OK(train_plain_filters(room, &options, &plain, &test_error));
    for (int path = 0; path < 8; path++) {
        assert_true((matrix_path_energy(filters, path % 2, path / 2) > 0.0) == routes[path]);
        assert_true((matrix_path_energy(plain, path % 2, path / 2) > 0.0) == routes[path]);
    }
    CHECK_NEAR(0.5 * (loudspeaker_db(filters, 0) + loudspeaker_db(filters, 1) -
                      loudspeaker_db(filters, 2) - loudspeaker_db(filters, 3)),
               9.0, 1.0);
}

TEST(band_and_target_are_followed) {
    AUTO(Matrix) room = test_noise_matrix(2, 4, 800, RATE_HZ, 0.1, 10, 1);
    for (Loss loss = LOSS_HEADROOM; loss <= LOSS_EVEN; loss++) {
        TrainOptions options = quick(TRUST_DRIFT);
        options.loss = loss;
        options.low_hz = 300.0;
        options.high_hz = 2500.0;
        options.tolerance_db = 1.0;
        for (int octave = OCTAVE_1KHZ + 1; octave < OCTAVE_BANDS; octave++)
            options.target_db[octave] = -12.0;
        AUTO(Matrix) filters = train(room, &options);
        const double middle_db = level_db(filters, 600.0);
        CHECK_NEAR(level_db(filters, 2100.0) - middle_db, -12.0, 3.0);
        CHECK_BETWEEN(level_db(filters, 120.0) - middle_db, -200.0, -20.0);
        CHECK_BETWEEN(level_db(filters, 3300.0) - middle_db, -200.0, -30.0);
    }
}

TEST(several_rooms_are_all_served) {
    AUTO(Matrix) empty = hall(2, 4, 1);
    AUTO(Matrix) full = hall(2, 4, 2);
    const TrainOptions options = quick(TRUST_DRIFT);
    AUTO(Matrix) one = train(empty, &options);
    AUTO(Matrix) both = NULL;
    CHECK_OK(train_filters((const Matrix *[]){empty, full}, 2, &options, NULL, &both, &test_error));
    CHECK_BETWEEN(score(full, both).usable_drift_db - score(full, one).usable_drift_db, 4.0, 30.0);
    CHECK_NEAR(score(empty, both).drift_peak_db, score(full, both).drift_peak_db, 1.0);
}

TEST(a_sound_cards_delay_changes_nothing) {
    AUTO(Matrix) prompt = test_noise_matrix(2, 4, 600, RATE_HZ, 0.05, 0, 1);
    AUTO(Matrix) late = NULL;
    CHECK_OK(matrix_new(2, 4, 2600, RATE_HZ, &late, &test_error));
    for (int path = 0; path < 8; path++)
        memcpy(late->samples + path * 2600 + 2000, prompt->samples + path * 600,
               600 * sizeof(float));
    const TrainOptions options = quick(TRUST_CHANGE);
    CHECK_NEAR(train_and_score(late, &options).usable_drift_db,
               train_and_score(prompt, &options).usable_drift_db, 1.0);
}

TEST(a_warm_start_keeps_what_was_learnt) {
    AUTO(Matrix) room = hall(2, 4, 1);
    TrainOptions options = quick(TRUST_DRIFT);
    AUTO(Matrix) first = train(room, &options);
    options.effort = 0.02;
    options.seed = 2;
    const double cold_db = train_and_score(room, &options).usable_drift_db;
    matrix_scale(first, 1e-3);
    options.start = first;
    options.taps += 20;
    const double warm_db = train_and_score(room, &options).usable_drift_db;
    CHECK_BETWEEN(warm_db, score(room, first).usable_drift_db - 1.0, 30.0);
    CHECK_BETWEEN(warm_db - cold_db, 1.5, 30.0);
}

TEST(a_seed_repeats_and_an_ample_budget_changes_nothing) {
    AUTO(Matrix) room = hall(2, 3, 1);
    TrainOptions options = quick(TRUST_CHANGE);
    options.effort = 0.02;
    AUTO(Matrix) first = train(room, &options);
    options.budget_s = 1e5;
    AUTO(Matrix) again = train(room, &options);
    options.seed++;
    AUTO(Matrix) other = train(room, &options);
    assert_memory_equal(first->samples, again->samples, matrix_samples(first) * sizeof(float));
    assert_memory_not_equal(first->samples, other->samples, matrix_samples(first) * sizeof(float));
}

typedef struct {
    Progress progress;
    int reports;
    double last, cancel_at;
} Watcher;

static void watch(void *context, const char *stage, double fraction) {
    Watcher *watcher = context;
    CHECK(stage[0] && fraction >= watcher->last && fraction <= 1.0, "progress went back");
    watcher->last = fraction;
    watcher->reports++;
    if (fraction >= watcher->cancel_at)
        atomic_store(&watcher->progress.cancelled, true);
}

TEST(budget_and_cancelling_end_the_work) {
    AUTO(Matrix) room = hall(2, 3, 1);
    const Matrix *rooms[] = {room};
    TrainOptions options = quick(TRUST_DRIFT);
    AUTO(Matrix) filters = NULL;
    Watcher watcher = {.progress = {.report = watch, .context = &watcher}, .cancel_at = 0.1};
    CHECK_FAILS(train_filters(rooms, 1, &options, &watcher.progress, &filters, &test_error),
                STATUS_CANCELLED, "cancelled");
    assert_null(filters);
    CHECK_BETWEEN(watcher.last, 0.1, 0.12);

    options.effort = MAX_TRAIN_EFFORT;
    options.budget_s = 0.05;
    watcher = (Watcher){.progress = {.report = watch, .context = &watcher}, .cancel_at = 2.0};
    CHECK_OK(train_filters(rooms, 1, &options, &watcher.progress, &filters, &test_error));
    CHECK_BETWEEN(watcher.reports, 1, 8000); // of 80000 steps
    CHECK_NEAR(score(room, filters).drift_peak_db, 0.0, 2.0);
}

TEST(bad_requests_are_refused) {
    AUTO(Matrix) room = hall(2, 3, 1);
    AUTO(Matrix) other = hall(3, 3, 1);
    const Matrix *rooms[] = {room, other};
    Matrix *out = NULL;
    TrainOptions options = quick(TRUST_DRIFT);
#define REFUSED(count, status, words)                                                              \
    CHECK_FAILS(train_filters(rooms, count, &options, NULL, &out, &test_error), status, words);    \
    options = quick(TRUST_DRIFT)
    REFUSED(0, STATUS_LIMIT, "measurements");
    REFUSED(2, STATUS_INVALID, "one installation");
    options.start = other;
    REFUSED(1, STATUS_INVALID, "start from");
    options.taps = MAX_TRAIN_TAPS + 1;
    REFUSED(1, STATUS_LIMIT, "taps");
    options.high_hz = options.low_hz;
    REFUSED(1, STATUS_USAGE, "band");
    options.target_db[3] = NAN;
    REFUSED(1, STATUS_USAGE, "octave 4");
    const bool routes[6] = {0};
    options.routes = routes;
    REFUSED(1, STATUS_INVALID, "no route");
    matrix_scale(room, 0.0);
    REFUSED(1, STATUS_INVALID, "check the wiring");
#undef REFUSED
}

TEST(short_memory_fails_cleanly) {
    AUTO(Matrix) room = test_noise_matrix(2, 2, 100, RATE_HZ, 0.05, 0, 1);
    TrainOptions options = quick(TRUST_CHANGE);
    options.effort = MIN_TRAIN_EFFORT;
    matrix_free(train(room, &options)); // makes the plans and the threads
    Status status = STATUS_NO_MEMORY;
    long allowed = 0;
    for (; status == STATUS_NO_MEMORY; allowed++) {
        AUTO(Matrix) filters = NULL;
        mem_fail_after(allowed);
        status = train_filters((const Matrix *[]){room}, 1, &options, NULL, &filters, &test_error);
        mem_fail_after(-1);
    }
    assert_int_equal(status, STATUS_OK);
    assert_true(allowed > 20);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_robustness_gains_at_its_own_limit),
        cmocka_unit_test(any_shape_gains),
        cmocka_unit_test(singular_bound_holds_behind_a_mixer),
        cmocka_unit_test(delays_and_a_reverberator_after_the_filters_are_trained_with),
        cmocka_unit_test(even_flattens_the_loop),
        cmocka_unit_test(paper_loss_narrows_the_eigenvalues_and_can_be_band_limited),
        cmocka_unit_test(dead_channels_get_silent_filters),
        cmocka_unit_test(repeated_eigenvalues_do_no_harm),
        cmocka_unit_test(each_loudspeaker_is_trained_in_its_own_band),
        cmocka_unit_test(bands_that_were_not_heard_get_no_gain),
        cmocka_unit_test(routes_and_weights_are_kept),
        cmocka_unit_test(band_and_target_are_followed),
        cmocka_unit_test(several_rooms_are_all_served),
        cmocka_unit_test(a_sound_cards_delay_changes_nothing),
        cmocka_unit_test(a_warm_start_keeps_what_was_learnt),
        cmocka_unit_test(a_seed_repeats_and_an_ample_budget_changes_nothing),
        cmocka_unit_test(budget_and_cancelling_end_the_work),
        cmocka_unit_test(bad_requests_are_refused),
        cmocka_unit_test(short_memory_fails_cleanly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
