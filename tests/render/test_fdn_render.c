#include "core/cpu.h"
#include "render/reverb/design/built_in.h"
#include "render/reverb/design/own_filters.h"
#include "tests/render/fdn_check.h"

enum { FRAMES = 2500 };

typedef double Signal[FRAMES];

static double at(const double *signal, int n) { return n < 0 ? 0.0 : signal[n]; }

static double allpass_at(FdnAllpass allpass, const double *in, const double *out, int n) {
    return allpass.gain * (in[n] - at(out, n - allpass.delay_frames)) +
           at(in, n - allpass.delay_frames);
}

// Every signal of a network, kept whole, so that a delay is only an index.
typedef struct {
    Signal entering[8];
    Signal nested[FDN_MAX_LINE_ALLPASSES + 1][8];
    Signal staged[FDN_MAX_STAGES + 1][8];
    BiquadState states[8][FDN_MAX_FILTERS + 1], tone[FDN_MAX_FILTERS];
    Biquad filters[FDN_MAX_FILTERS], tone_filters[FDN_MAX_FILTERS];
} Reference;

static double line_gain(const FdnNetwork *network, int i, int rate_hz) {
    const double frames = network->loss == FDN_LOSS_COMMON
                              ? fdn_network_mean_frames(network)
                              : network->delay_frames[i] + fdn_network_extra_frames(network, i);
    return network->loss == FDN_LOSS_OWN ? 1.0 : pow(1e-3, frames / rate_hz / network->t60_s[0]);
}

static double reference_step(Reference *r, const FdnNetwork *network, int rate_hz, double x,
                             int n) {
    for (int k = 0; k < network->tone_filters.count; k++)
        x = biquad_step(&r->tone_filters[k], &r->tone[k], x);
    double y = 0.0;
    for (int i = 0; i < network->lines; i++) {
        const double delayed = at(r->entering[i], n - network->delay_frames[i]);
        double s = line_gain(network, i, rate_hz) *
                   (delayed + (network->transposed ? network->input[i] * x : 0.0));
        if (!network->transposed)
            y += network->output[i] * (network->damped_output ? s : delayed);
        for (int k = 0; k < network->line_filters.count; k++)
            s = biquad_step(&r->filters[k], &r->states[i][k], s);
        if (network->lowpass_order > 0) {
            const Biquad lowpass =
                own_lowpass(network->lowpass_order, network->lowpass_hz[i], rate_hz);
            s = biquad_step(&lowpass, &r->states[i][FDN_MAX_FILTERS], s);
        }
        r->nested[0][i][n] = s;
        for (int k = 0; k < network->allpasses; k++)
            r->nested[k + 1][i][n] =
                allpass_at(network->allpass[i][k], r->nested[k][i], r->nested[k + 1][i], n);
        r->staged[0][i][n] = r->nested[network->allpasses][i][n];
    }
    for (int k = 0; k < network->stages; k++)
        for (int i = 0; i < network->lines; i++)
            for (int j = 0; j < network->lines; j++)
                r->staged[k + 1][i][n] += network->matrix[k][i][j] *
                                          at(r->staged[k][j], n - network->scatter_frames[k][j]);
    for (int i = 0; i < network->lines; i++) {
        const double mixed =
            at(r->staged[network->stages][i], n - network->scatter_frames[network->stages][i]);
        r->entering[i][n] = mixed + (network->transposed ? 0.0 : network->input[i] * x);
        if (network->transposed)
            y += network->output[i] * mixed;
    }
    return y;
}

static void reference_response(const FdnDesign *design, float *out) {
    Signal diffused[FDN_MAX_DIFFUSERS + 1] = {{1.0}};
    Signal fed = {0};
    for (int n = 0; n < FRAMES; n++) {
        for (int k = 0; k < design->diffusers; k++)
            diffused[k + 1][n] = allpass_at(design->diffuser[k], diffused[k], diffused[k + 1], n);
        for (int k = 0; k < design->taps; k++)
            fed[n] += design->tap[k].gain *
                      at(diffused[design->diffusers], n - design->tap[k].delay_frames);
        out[n] = n < design->direct_frames ? design->direct[n] : 0.0F;
    }
    for (int index = 0; index < design->networks; index++) {
        const FdnNetwork *network = &design->network[index];
        AUTO_FREE Reference *r = NEW(Reference, 1);
        CHECK(r, "no memory");
        own_filters_sections(&network->line_filters, design->rate_hz, design->rate_hz, r->filters);
        own_filters_sections(&network->tone_filters, design->rate_hz, design->rate_hz,
                             r->tone_filters);
        for (int n = 0; n < FRAMES; n++)
            out[n] += (float)reference_step(r, network, design->rate_hz,
                                            at(fed, n - network->onset_frames), n);
    }
}

TEST(every_part_plays_as_its_difference_equation_on_every_path) {
    for (uint64_t seed = 1; seed <= 2; seed++) {
        AUTO(FdnDesign) design = full_design(seed);
        float expected[FRAMES];
        reference_response(design, expected);
        for (VectorPath path = 0; path < VECTOR_PATHS; path++) {
            if (!cpu_supports(path))
                continue;
            cpu_force_path(path);
            AUTO(Audio) response = NULL;
            CHECK_OK(fdn_render(design, design->rate_hz, FRAMES, &response, &test_error));
            CHECK_BETWEEN(test_error_db(response->samples, expected, FRAMES), -400.0, -110.0);
        }
        cpu_force_path(VECTOR_PATHS);
    }
}

static double complex response_at(const Audio *audio, double hz) {
    double complex sum = 0.0;
    const double complex turn = cexp(-2.0 * M_PI * I * hz / audio->rate_hz);
    for (size_t n = audio->frames; n-- > 0;)
        sum = sum * turn + audio->samples[n];
    return sum;
}

TEST(a_direct_filter_keeps_its_gain_at_another_rate) {
    AUTO(FdnDesign) design = full_design(1);
    design->networks = 1;
    memset(design->network[0].output, 0, sizeof design->network[0].output);
    AUTO(Audio) own = NULL;
    CHECK_OK(fdn_render(design, 16000, 400, &own, &test_error));
    static const int rates_hz[] = {8000, 44100, 192000};
    for (size_t i = 0; i < COUNT_OF(rates_hz); i++) {
        AUTO(Audio) other = NULL;
        CHECK_OK(fdn_render(design, rates_hz[i], (size_t)rates_hz[i] / 20, &other, &test_error));
        for (int hz = 100; hz < 3000; hz += 333)
            CHECK_NEAR(cabs(response_at(other, hz)), cabs(response_at(own, hz)), 0.1);
    }
}

TEST(the_built_in_figures_are_those_of_a_calibration) {
    AUTO(FdnDesign) design = mem_copy(fdn_built_in(), sizeof *design);
    CHECK(design, "no memory");
    CHECK_OK(fdn_design_calibrate(design, &test_error));
    CHECK_NEAR(design->power_gain, fdn_built_in()->power_gain, 0.01);
    const FdnNetwork *found = &design->network[0];
    CHECK_NEAR(found->loop_gain, 1.0, 1e-6);
    for (int point = 0; point < FDN_ENERGY_POINTS; point++)
        CHECK_NEAR(found->build_up_db[point] - found->build_up_db[FDN_ENERGY_POINTS - 1],
                   fdn_built_in()->network[0].build_up_db[point], 0.05);
}

TEST(designs_that_could_be_unstable_are_refused) {
    AUTO(FdnDesign) design = full_design(1);
    design->network[2].line_filters.filter[0] = (FdnFilter){FDN_PEAK, 50.0, 10.0, 2.0};
    CHECK_FAILS(fdn_design_check(design, &test_error), STATUS_INVALID,
                "network 3: a trip round the loop");
    design->network[0].matrix[1][2][2] += 0.1;
    CHECK_FAILS(fdn_design_check(design, &test_error), STATUS_INVALID,
                "network 1: a trip round the loop");
    design->network[0].matrix[1][2][2] = NAN;
    CHECK_FAILS(fdn_design_check(design, &test_error), STATUS_INVALID, "matrices");
    design->diffuser[0].gain = 1.0;
    CHECK_FAILS(fdn_design_check(design, &test_error), STATUS_INVALID, "diffusers");
}

// Rounded figures may gain a little, which at a long T60 is more than a short line loses.
TEST(a_rounded_matrix_still_decays) {
    AUTO(FdnDesign) design = NULL;
    CHECK_OK(fdn_design_new(1, 48000, &design, &test_error));
    FdnNetwork *network = &design->network[0];
    network->delay_frames[0] = 20;
    network->input[0] = network->output[0] = 1.0;
    network->matrix[0][0][0] = 1.0009;
    fdn_network_set_t60(network, 10.0);
    AUTO(Audio) response = NULL;
    CHECK_OK(fdn_render(design, 48000, 48021, &response, &test_error));
    CHECK_NEAR(gain_to_db(response->samples[48020]), -6.0, 0.02);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_part_plays_as_its_difference_equation_on_every_path),
        cmocka_unit_test(a_direct_filter_keeps_its_gain_at_another_rate),
        cmocka_unit_test(the_built_in_figures_are_those_of_a_calibration),
        cmocka_unit_test(designs_that_could_be_unstable_are_refused),
        cmocka_unit_test(a_rounded_matrix_still_decays),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
