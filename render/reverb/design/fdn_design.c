#include "render/reverb/design/fdn_design.h"

#include <lapacke.h>

#include "render/reverb/design/own_filters.h"

Status fdn_design_new(int lines, int rate_hz, FdnDesign **out, Error *err) {
    if (lines < 1 || lines > FDN_MAX_LINES)
        return FAIL(err, STATUS_LIMIT, "a network has 1 to %d lines, not %d", FDN_MAX_LINES, lines);
    FdnDesign *design = NEW(FdnDesign, 1);
    if (!design)
        return FAIL_MEMORY(err);
    design->rate_hz = rate_hz;
    design->networks = 1;
    design->network[0].lines = lines;
    design->network[0].stages = 1;
    fdn_network_set_t60(&design->network[0], 1.0);
    *out = design;
    return STATUS_OK;
}

void fdn_design_free(FdnDesign *design) { mem_free(design); }

// The power with which a network's tail begins.
static double initial_power(const FdnNetwork *network, int rate_hz, double hz) {
    double in = 0.0;
    double out = 0.0;
    for (int i = 0; i < network->lines; i++) {
        in += network->input[i] * network->input[i];
        out += network->output[i] * network->output[i];
    }
    Biquad sections[FDN_MAX_FILTERS];
    own_filters_sections(&network->tone_filters, rate_hz, rate_hz, sections);
    const double tone = db_to_gain(third_curve_at(network->tone_db, hz)) *
                        cabs(biquad_response(sections, network->tone_filters.count,
                                             fmin(hz, 0.49 * rate_hz), rate_hz));
    return 1e-30 + in * out * tone * tone / (network->lines * fdn_network_mean_frames(network));
}

FdnTail fdn_design_tail(const FdnDesign *design, double hz) {
    double moment = 0.0;
    double energy = 0.0;
    for (int n = 0; n < design->networks; n++) {
        const double t60_s = third_curve_at(design->network[n].t60_s, hz);
        const double share = initial_power(&design->network[n], design->rate_hz, hz) * t60_s;
        moment += share * t60_s;
        energy += share;
    }
    return (FdnTail){moment / energy, power_to_db(energy * energy / moment)};
}

static double design_t60_s(const FdnDesign *design, double hz) {
    return fdn_design_tail(design, hz).t60_s;
}

void fdn_design_decay(const FdnDesign *design, ReverbSettings *settings) {
    const double middle_s = sqrt(design_t60_s(design, 500.0) * design_t60_s(design, 1000.0));
    settings->t60_s = clamp(middle_s, MIN_T60_S, MAX_T60_S);
    settings->bass_ratio =
        clamp(design_t60_s(design, 125.0) / middle_s, MIN_T60_RATIO, MAX_T60_RATIO);
    settings->treble_ratio =
        clamp(design_t60_s(design, 4000.0) / middle_s, MIN_T60_RATIO, MAX_T60_RATIO);
    for (int band = 0; band < OCTAVE_BANDS; band++)
        settings->t60_trim[band] = 1.0;
}

void fdn_network_set_t60(FdnNetwork *network, double t60_s) {
    for (int band = 0; band < THIRD_BANDS; band++)
        network->t60_s[band] = t60_s;
}

bool fdn_network_is_triangular(const FdnNetwork *network) {
    bool coupled = false;
    for (int i = 0; i < network->lines; i++)
        for (int j = 0; j < i; j++) {
            if (network->matrix[0][j][i] != 0.0)
                return false;
            coupled = coupled || network->matrix[0][i][j] != 0.0;
        }
    return coupled && network->stages == 1;
}

bool fdn_network_scatters(const FdnNetwork *network) {
    for (int stage = 0; stage <= network->stages; stage++)
        for (int i = 0; i < network->lines; i++)
            if (network->scatter_frames[stage][i] > 0)
                return true;
    return false;
}

static double stage_norm(const FdnNetwork *network, int stage) {
    const int n = network->lines;
    double copy[FDN_MAX_LINES * FDN_MAX_LINES];
    double values[FDN_MAX_LINES];
    double work[5 * FDN_MAX_LINES];
    for (int i = 0; i < n * n; i++)
        copy[i] = network->matrix[stage][i / n][i % n];
    const int failed = LAPACKE_dgesvd_work(LAPACK_COL_MAJOR, 'N', 'N', n, n, copy, n, values, NULL,
                                           1, NULL, 1, work, COUNT_OF(work));
    return failed ? INFINITY : values[0];
}

double fdn_network_loop_gain(const FdnNetwork *network, int rate_hz) {
    double norm = 1.0;
    if (fdn_network_is_triangular(network)) {
        norm = 0.0;
        for (int i = 0; i < network->lines; i++)
            norm = fmax(norm, fabs(network->matrix[0][i][i]));
    } else {
        for (int stage = 0; stage < network->stages; stage++)
            norm *= stage_norm(network, stage);
    }
    return norm * own_filters_peak(&network->line_filters, rate_hz);
}

double fdn_network_extra_frames(const FdnNetwork *network, int line) {
    // The outer scattering delays belong to the line; between the stages every way is taken.
    double frames =
        network->scatter_frames[0][line] + network->scatter_frames[network->stages][line];
    for (int stage = 1; stage < network->stages; stage++)
        for (int i = 0; i < network->lines; i++)
            frames += (double)network->scatter_frames[stage][i] / network->lines;
    for (int k = 0; k < network->allpasses; k++)
        frames += network->allpass[line][k].delay_frames;
    return frames;
}

double fdn_network_mean_frames(const FdnNetwork *network) {
    double sum = 0.0;
    for (int i = 0; i < network->lines; i++)
        sum += network->delay_frames[i] + fdn_network_extra_frames(network, i);
    return sum / network->lines;
}

static bool is_free_prime(int number, const int *taken, int taken_count) {
    for (int factor = 2; factor * factor <= number; factor++)
        if (number % factor == 0)
            return false;
    for (int i = 0; i < taken_count; i++)
        if (taken[i] == number)
            return false;
    return number >= 2;
}

int fdn_nearest_prime(double frames, const int *taken, int taken_count) {
    const int centre = (int)lround(frames);
    for (int distance = 0;; distance++) {
        if (is_free_prime(centre + distance, taken, taken_count))
            return centre + distance;
        if (is_free_prime(centre - distance, taken, taken_count))
            return centre - distance;
    }
}
