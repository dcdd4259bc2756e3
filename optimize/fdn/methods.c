#include "optimize/fdn/methods.h"

#include <string.h>

#include "core/text.h"
#include "optimize/fdn/allpass.h"
#include "optimize/fdn/colorless.h"
#include "optimize/fdn/differentiable.h"
#include "optimize/fdn/scattering.h"
#include "optimize/fdn/square.h"
#include "render/reverb/fdn_render.h"

const char *const design_method_names[] = {"colorless", "allpass",  "differentiable", "scattering",
                                           "random",    "hadamard", "householder",    "schroeder",
                                           "moorer",    NULL};

static const double DELAY_SPAN = 1.85; // the longest over the shortest, as in the papers

DesignOptions design_defaults(void) {
    return (DesignOptions){
        .rate_hz = 48000, .t60_s = 1.44, .seed = 1, .density = COLORLESS_DENSITY, .effort = 1.0};
}

bool design_method_is_allpass(DesignMethod method) {
    return method == METHOD_ALLPASS || method == METHOD_SCHROEDER;
}

static void spread_delays(int lines, double total_frames, int *delay_frames) {
    double sum = 0.0;
    for (int i = 0; i < lines; i++)
        sum += pow(DELAY_SPAN, (double)i / max_int(lines - 1, 1));
    for (int i = 0; i < lines; i++)
        delay_frames[i] = fdn_nearest_prime(
            total_frames * pow(DELAY_SPAN, (double)i / max_int(lines - 1, 1)) / sum, delay_frames,
            i);
}

// The papers' 9000 modes at 48 kHz, as a time; more for many lines, which would get too short.
void design_choose_delays(int lines, int rate_hz, int *delay_frames) {
    const double total_frames = rate_hz * fmax(0.1875, 0.015 * lines);
    spread_delays(lines, fmax(total_frames, 1.0 * DESIGN_LEAST_MODES), delay_frames);
    int modes = 0;
    for (int i = 0; i < lines; i++)
        modes += delay_frames[i];
    // Rounding to primes may have fallen short; the last line makes up for it.
    int *last = &delay_frames[lines - 1];
    const int least = *last + DESIGN_LEAST_MODES - modes;
    for (int trial = least; *last < least; trial++)
        *last = fdn_nearest_prime(trial, delay_frames, lines - 1);
}

static Status make_classic(const DesignOptions *options, FdnDesign *design, Error *err) {
    FdnNetwork *network = &design->network[0];
    const int n = network->lines;
    if (options->method == METHOD_HADAMARD && (n & (n - 1)) != 0)
        return FAIL(err, STATUS_USAGE, "the hadamard method needs 2, 4, 8, 16 or 32 lines, not %d",
                    n);
    Square matrix;
    for (int i = 0; i < n; i++) {
        network->input[i] = network->output[i] = 1.0 / sqrt(n);
        for (int j = 0; j < n; j++)
            matrix.at[i][j] = options->method == METHOD_HADAMARD
                                  ? (1 - 2 * __builtin_parity((unsigned)(i & j))) / sqrt(n)
                                  : i == j;
    }
    if (options->method == METHOD_HOUSEHOLDER)
        square_householder(n, network->input, &matrix);
    if (options->method == METHOD_RANDOM)
        square_random_orthogonal(n, &(Random){options->seed}, &matrix);
    if (options->method == METHOD_MOORER) // parallel combs, then one allpass
        design->diffuser[design->diffusers++] =
            (FdnAllpass){fdn_nearest_prime(0.006 * design->rate_hz, NULL, 0), 0.7};
    square_to_stage(&matrix, network, 0);
    return STATUS_OK;
}

// Large networks get fewer steps, since each costs more.
static int steps_for(const DesignOptions *options, int lines, double at_eight_lines) {
    return (int)ceil(options->effort * at_eight_lines * clamp(pow(8.0 / lines, 2.0), 0.15, 1.0));
}

static Status make_differentiable(const DesignOptions *options, Progress *progress,
                                  FdnNetwork *network, Error *err) {
    AUTO(FdnTrainer) trainer = NULL;
    TRY(differentiable_new(network, options->seed, &trainer, err));
    return differentiable_train(trainer, steps_for(options, network->lines, 250), progress, network,
                                err);
}

static Status make_scattering(const DesignOptions *options, Progress *progress, FdnNetwork *network,
                              Error *err) {
    ScatteringOptions scattering = scattering_defaults(options->rate_hz);
    scattering.lines = network->lines;
    memcpy(scattering.delay_frames, network->delay_frames, sizeof scattering.delay_frames);
    scattering.steps = steps_for(options, network->lines, 2000);
    scattering.seed = options->seed;
    TRY(scattering_design(&scattering, progress, network, err));
    fdn_network_set_t60(network, options->t60_s);
    return STATUS_OK;
}

static Status make_gains(const DesignOptions *options, Progress *progress, FdnDesign *design,
                         Error *err) {
    FdnNetwork *network = &design->network[0];
    network->damped_output = !design_method_is_allpass(options->method);
    switch (options->method) {
    case METHOD_COLORLESS:
        return colorless_train(network,
                               (ColorlessOptions){options->seed, options->density, options->effort},
                               progress, err);
    case METHOD_ALLPASS:
        return allpass_homogeneous(design, NULL, err);
    case METHOD_SCHROEDER:
        return allpass_series(design, err);
    case METHOD_DIFFERENTIABLE:
        return make_differentiable(options, progress, network, err);
    case METHOD_SCATTERING:
        return make_scattering(options, progress, network, err);
    default:
        return make_classic(options, design, err);
    }
}

Status design_make(const DesignOptions *options, Progress *progress, FdnDesign **out, Error *err) {
    const int lines = options->lines                         ? options->lines
                      : options->method == METHOD_SCATTERING ? 6
                                                             : 8;
    if (lines < 2)
        return FAIL(err, STATUS_USAGE, "a network needs at least 2 lines");
    AUTO(FdnDesign) design = NULL;
    TRY(fdn_design_new(lines, options->rate_hz, &design, err));
    text_copy(design->method, sizeof design->method, design_method_names[options->method]);
    FdnNetwork *network = &design->network[0];
    if (options->delay_frames[0] > 0)
        memcpy(network->delay_frames, options->delay_frames, (size_t)lines * sizeof(int));
    else
        design_choose_delays(lines, options->rate_hz, network->delay_frames);
    fdn_network_set_t60(network, options->t60_s);
    TRY(fdn_design_check(design, err));
    TRY(make_gains(options, progress, design, err));
    TRY(fdn_design_calibrate(design, err));
    if (!design_method_is_allpass(options->method)) {
        for (int i = 0; i < lines; i++)
            network->output[i] /= sqrt(design->power_gain);
        design->power_gain = 1.0;
    }
    *out = STEAL(design);
    return STATUS_OK;
}
