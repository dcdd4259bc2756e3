#include "render/reverb/fdn/network_decay.h"

#include "render/reverb/design/attenuation.h"

static const double MAX_CORRECTION_DB = 24.0;

double network_trip_s(const FdnNetwork *network, int line, int rate_hz) {
    if (network->loss == FDN_LOSS_COMMON)
        return fdn_network_mean_frames(network) / rate_hz;
    return (network->delay_frames[line] + fdn_network_extra_frames(network, line)) / rate_hz;
}

// The sum of the gains of every way through a triangular network.
static double sum_of_ways(const FdnNetwork *network, const double *line_gain) {
    double level[FDN_MAX_LINES];
    double sum = 0.0;
    for (int i = 0; i < network->lines; i++) {
        double fed = network->transposed ? 0.0 : fabs(network->input[i]);
        for (int j = 0; j <= i; j++) {
            const double entering =
                (j < i ? level[j] : 0.0) + (network->transposed ? fabs(network->input[j]) : 0.0);
            fed += fabs(network->matrix[0][i][j]) * line_gain[j] * entering;
        }
        level[i] = fed / (1.0 - fabs(network->matrix[0][i][i]) * line_gain[i]);
        sum += fabs(network->output[i]) * level[i];
    }
    return sum;
}

// The gain of each line with the matrix's own excess over 1 taken out, as the bank does.
static void line_gains(const FdnNetwork *network, int rate_hz, double loss_db_per_s, double *gain) {
    for (int i = 0; i < network->lines; i++)
        gain[i] = db_to_gain(-loss_db_per_s * network_trip_s(network, i, rate_hz)) /
                  fmax(network->loop_gain, 1.0);
}

double network_energy_db(const FdnNetwork *network, int rate_hz, double t60_s) {
    const double trip_db = -60.0 * fdn_network_mean_frames(network) / rate_hz / t60_s;
    const double at = clamp(log2(t60_s / network_energy_t60_s(0)), 0, FDN_ENERGY_POINTS - 1);
    const int low = min_int((int)at, FDN_ENERGY_POINTS - 2);
    const double *build_up_db = &network->build_up_db[low];
    return (network->transposed || network->damped_output ? trip_db : 0.0) -
           power_to_db(1.0 - db_to_gain(2.0 * trip_db)) + build_up_db[0] +
           (at - low) * (build_up_db[1] - build_up_db[0]);
}

void network_decay(const FdnNetwork *network, int design_rate_hz, const double stretch[THIRD_BANDS],
                   NetworkDecay *out) {
    for (int band = 0; band < THIRD_BANDS; band++) {
        const double own_s = network->t60_s[band];
        const bool lossy = network->loss == FDN_LOSS_OWN; // and so can only be shortened
        const double t60_s =
            clamp(own_s * stretch[band], FDN_MIN_T60_S, lossy ? own_s : FDN_MAX_T60_S);
        out->t60_s[band] = t60_s;
        out->loss_db_per_s[band] = 60.0 / t60_s - (lossy ? 60.0 / own_s : 0.0);
        out->tone_db[band] = network->tone_db[band];
        if (t60_s != own_s)
            out->tone_db[band] += clamp(network_energy_db(network, design_rate_hz, own_s) -
                                            network_energy_db(network, design_rate_hz, t60_s),
                                        -MAX_CORRECTION_DB, MAX_CORRECTION_DB);
    }
}

// With a loop operator of norm g, |H| <= |input| |output| (1 + g + g^2 + ...).
double network_peak_gain(const FdnNetwork *network, int design_rate_hz, const NetworkDecay *decay) {
    double least_db_per_s = INFINITY;
    double tone_db = -INFINITY;
    for (int band = 0; band < THIRD_BANDS; band++) {
        least_db_per_s = fmin(least_db_per_s, decay->loss_db_per_s[band]);
        tone_db = fmax(tone_db, decay->tone_db[band]);
    }
    const double tone = db_to_gain(tone_db + TONE_OVERSHOOT_DB) * network->tone_filter_peak;
    double gain[FDN_MAX_LINES];
    line_gains(network, design_rate_hz,
               least_db_per_s * ATTENUATION_LEAST_SHARE * NETWORK_SHORTEST_SHARE, gain);
    if (fdn_network_is_triangular(network)) {
        for (int i = 0; i < network->lines; i++)
            gain[i] *= network->line_filter_peak;
        return tone * sum_of_ways(network, gain);
    }
    double loop = 0.0;
    double in = 0.0;
    double out = 0.0;
    for (int i = 0; i < network->lines; i++) {
        loop = fmax(loop, gain[i] * network->loop_gain);
        in += network->input[i] * network->input[i];
        out += network->output[i] * network->output[i];
    }
    return tone * sqrt(in * out) * (network->transposed ? loop : 1.0) / (1.0 - loop);
}
