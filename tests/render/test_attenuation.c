#include <complex.h>

#include "core/random.h"
#include "render/reverb/design/attenuation.h"
#include "render/reverb/fdn/filter_bank.h"
#include "tests/support/check.h"

static const int RATES_HZ[] = {48000, 8000, 44100, 192000};

static AttenuationRequest request_for(const double t60_s[THIRD_BANDS], int rate_hz,
                                      double longest_s) {
    AttenuationRequest request = {
        .rate_hz = rate_hz, .shortest_s = longest_s / 5, .longest_s = longest_s};
    for (int band = 0; band < THIRD_BANDS; band++)
        request.loss_db_per_s[band] = 60.0 / t60_s[band];
    return request;
}

// A random walk that changes by up to `step` from one octave to the next.
static void smooth_curve(Random *random, double step, double t60_s[THIRD_BANDS]) {
    double octaves[OCTAVE_BANDS] = {random_uniform(random, log(0.3), log(10.0))};
    for (int band = 1; band < OCTAVE_BANDS; band++)
        octaves[band] =
            clamp(octaves[band - 1] + random_uniform(random, -log(step), 0.6 * log(step)), log(0.3),
                  log(10.0));
    third_curve_from_octaves(octaves, t60_s);
    for (int band = 0; band < THIRD_BANDS; band++)
        t60_s[band] = exp(t60_s[band]);
}

TEST(smooth_curves_are_met_within_five_per_cent) {
    Random random = {1};
    for (int trial = 0; trial < 60; trial++) {
        const int rate_hz = RATES_HZ[trial % COUNT_OF(RATES_HZ)];
        double t60_s[THIRD_BANDS];
        smooth_curve(&random, 1.7, t60_s);
        const AttenuationRequest request = request_for(t60_s, rate_hz, 0.06);
        Attenuation attenuation;
        attenuation_design(&request, &attenuation);
        const double delay_s = random_uniform(&random, request.shortest_s, request.longest_s);
        TwoStage filter;
        attenuation_filter(&attenuation, delay_s, &filter);
        for (int band = THIRD_FIRST_OCTAVE; third_hz(band) < fmin(0.4 * rate_hz, 17000.0); band++)
            CHECK_NEAR(-60.0 * delay_s / two_stage_gain_db(&filter, third_hz(band), rate_hz) /
                           t60_s[band],
                       1.0, 0.05);
    }
}

// Straight from the sections' analogue forms.
static double complex response_of(const TwoStage *filter, double warped) {
    const double root = db_to_gain(filter->shelf_db / 2);
    double complex s = I * warped / filter->shelf_centre;
    double complex response = db_to_gain(filter->gain_db) * (s * root + 1.0) / (s + root);
    for (int i = 0; i < filter->bells; i++) {
        const Bell bell = filter->bell[i];
        const double a = db_to_gain(bell.gain_db / 2);
        s = I * warped / bell.centre;
        response *= (s * s + s * bell.width * a + 1.0) / (s * s + s * bell.width / a + 1.0);
    }
    return response;
}

TEST(no_request_lets_a_line_reach_a_gain_of_one) {
    Random random = {2};
    for (int trial = 0; trial < 40; trial++) {
        double t60_s[THIRD_BANDS];
        for (int band = 0; band < THIRD_BANDS; band++)
            t60_s[band] = trial % 3 == 0   ? exp(random_uniform(&random, log(0.02), log(40.0)))
                          : trial % 3 == 1 ? (random_below(&random, 2) ? 0.02 : 40.0)
                                           : (band < trial % THIRD_BANDS ? 40.0 : 0.1);
        const AttenuationRequest request = request_for(t60_s, RATES_HZ[trial % COUNT_OF(RATES_HZ)],
                                                       random_uniform(&random, 0.001, 0.5));
        Attenuation attenuation;
        attenuation_design(&request, &attenuation);
        const double delay_s = random_uniform(&random, request.shortest_s, request.longest_s);
        TwoStage filter;
        attenuation_filter(&attenuation, delay_s, &filter);
        const double ceiling = db_to_gain(-0.999 * ATTENUATION_LEAST_SHARE * 1.5 * delay_s);
        for (int point = -4000; point < 2500; point++)
            CHECK_BETWEEN(cabs(response_of(&filter, exp2(point / 200.0))), 0.0, ceiling);
    }
}

static int sections_for(const double t60_s[THIRD_BANDS]) {
    const AttenuationRequest request = request_for(t60_s, 48000, 0.03);
    Attenuation attenuation;
    attenuation_design(&request, &attenuation);
    return two_stage_sections(&attenuation.filter[0]);
}

TEST(simple_curves_take_few_sections) {
    double t60_s[THIRD_BANDS];
    for (int band = 0; band < THIRD_BANDS; band++)
        t60_s[band] = 2.0;
    CHECK_NEAR(sections_for(t60_s), 0, 0);
    for (int band = 0; band < THIRD_BANDS; band++)
        t60_s[band] = 2.0 / (1.0 + 0.5 / (1.0 + pow(2000.0 / third_hz(band), 2.0)));
    CHECK_BETWEEN(sections_for(t60_s), 1, 2);
    t60_s[12] *= 1.3;
    CHECK_BETWEEN(sections_for(t60_s), 5, 32);
}

TEST(the_tone_follows_a_wide_curve) {
    double gain_db[THIRD_BANDS];
    for (int band = 0; band < THIRD_BANDS; band++)
        gain_db[band] = 4.0 * sin(band / 2.0) - 0.02 * pow(band - 14, 2.0) -
                        (band > 28 ? 20.0 * (band - 28) : 0.0);
    TwoStage filter;
    tone_design(gain_db, 48000, true, &filter);
    for (int band = 2; band < 27; band++)
        CHECK_NEAR(two_stage_gain_db(&filter, third_hz(band), 48000), gain_db[band], 0.7);
}

TEST(the_vector_filters_play_what_was_designed) {
    enum { ROWS = 19, BLOCKS = 400, FRAMES = 61 };
    Random random = {3};
    double t60_s[THIRD_BANDS];
    smooth_curve(&random, 1.7, t60_s);
    const AttenuationRequest request = request_for(t60_s, 48000, 0.06);
    Attenuation attenuation;
    attenuation_design(&request, &attenuation);
    for (VectorPath path = 0; path < VECTOR_PATHS; path++) {
        if (!cpu_supports(path))
            continue;
        FilterBank *bank = filter_bank_new(ROWS, row_kernels(path));
        CHECK(bank, "no memory");
        filter_bank_start(bank, 0);
        TwoStage filters[ROWS];
        double complex sums[ROWS] = {0};
        double complex phasors[ROWS];
        for (int i = 0; i < ROWS; i++) {
            attenuation_filter(&attenuation, 0.012 + 0.0025 * i, &filters[i]);
            filter_bank_set(bank, 0, i, &filters[i]);
            phasors[i] = 1.0;
        }
        cpu_flush_denormals();
        for (int block = 0; block < BLOCKS; block++) {
            Row rows[ROWS] = {0};
            for (int i = 0; i < ROWS; i++)
                rows[i].at[0] = block == 0;
            filter_bank_process(bank, (Blend){0}, 0, rows, ROWS, FRAMES);
            for (int i = 0; i < ROWS; i++) { // each row is judged at a frequency of its own
                const double complex turn = cexp(-2.0 * M_PI * I * third_hz(1.6 * i) / 48000);
                for (int n = 0; n < FRAMES; n++, phasors[i] *= turn)
                    sums[i] += rows[i].at[n] * phasors[i];
            }
        }
        filter_bank_free(bank);
        for (int i = 0; i < ROWS; i++)
            CHECK_BETWEEN(
                cabs(sums[i] - response_of(&filters[i], tan(M_PI * third_hz(1.6 * i) / 48000))),
                0.0, 1e-5);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(smooth_curves_are_met_within_five_per_cent),
        cmocka_unit_test(no_request_lets_a_line_reach_a_gain_of_one),
        cmocka_unit_test(simple_curves_take_few_sections),
        cmocka_unit_test(the_tone_follows_a_wide_curve),
        cmocka_unit_test(the_vector_filters_play_what_was_designed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
