#include "optimize/fdn/transfer.h"

#include "render/reverb/fdn/network_decay.h"

// The loop L = D U(z) G(z), and z dL/dz.
typedef struct {
    double complex value[FDN_MAX_LINES][FDN_MAX_LINES];
    double complex slope[FDN_MAX_LINES][FDN_MAX_LINES];
} LoopMatrix;

Transfer transfer_of(const FdnNetwork *network, int rate_hz) {
    const double db_per_s = -60.0 / network->t60_s[0];
    Transfer transfer = {.network = network, .radius = db_to_gain(db_per_s / rate_hz)};
    const double excess = fmax(fdn_network_loop_gain(network, rate_hz), 1.0);
    for (int i = 0; i < network->lines; i++) {
        transfer.damping[i] =
            network->loss == FDN_LOSS_OWN
                ? 1.0
                : db_to_gain(db_per_s * network_trip_s(network, i, rate_hz)) / excess;
        transfer.order += network->delay_frames[i];
        for (int k = 0; k <= network->stages; k++)
            transfer.order += network->scatter_frames[k][i];
        for (int k = 0; k < network->allpasses; k++)
            transfer.order += network->allpass[i][k].delay_frames;
    }
    return transfer;
}

// Starts the loop with G(z). Returns what the allpasses' own poles add to z p'/p, beyond the order.
static double complex start_loop(const Transfer *transfer, double complex log_z, LoopMatrix *loop) {
    const FdnNetwork *network = transfer->network;
    double complex poles = 0.0;
    for (int i = 0; i < network->lines; i++) {
        double complex gain = transfer->damping[i];
        double complex log_slope = 0.0;
        for (int k = 0; k < network->allpasses; k++) {
            const FdnAllpass allpass = network->allpass[i][k];
            const double complex delay = cexp(-allpass.delay_frames * log_z);
            const double complex below =
                -allpass.delay_frames * allpass.gain * delay / (1.0 + allpass.gain * delay);
            gain *= (allpass.gain + delay) / (1.0 + allpass.gain * delay);
            log_slope += -allpass.delay_frames * delay / (allpass.gain + delay) - below;
            poles += below;
        }
        for (int j = 0; j < network->lines; j++) {
            loop->value[i][j] = i == j ? gain : 0.0;
            loop->slope[i][j] = i == j ? gain * log_slope : 0.0;
        }
    }
    return poles;
}

static void delay_rows(int n, const int *frames, double complex log_z, LoopMatrix *loop) {
    for (int i = 0; i < n; i++) {
        if (frames[i] == 0)
            continue;
        const double complex delay = cexp(-frames[i] * log_z);
        for (int j = 0; j < n; j++) {
            loop->slope[i][j] = delay * (loop->slope[i][j] - frames[i] * loop->value[i][j]);
            loop->value[i][j] *= delay;
        }
    }
}

static void mix_rows(const FdnNetwork *network, int stage,
                     double complex rows[FDN_MAX_LINES][FDN_MAX_LINES]) {
    const int n = network->lines;
    for (int j = 0; j < n; j++) {
        double complex column[FDN_MAX_LINES];
        for (int i = 0; i < n; i++) {
            column[i] = 0.0;
            for (int k = stage ? 0 : j; k < (stage ? n : j + 1); k++) // at first it is diagonal
                column[i] += network->matrix[stage][i][k] * rows[k][j];
        }
        for (int i = 0; i < n; i++)
            rows[i][j] = column[i];
    }
}

static double size_of(double complex x) { return fabs(creal(x)) + fabs(cimag(x)); }

// Gauss-Jordan elimination of the first n columns. Pivoting would spoil a triangular matrix.
static void eliminate(int n, bool pivoting,
                      double complex rows[FDN_MAX_LINES][2 * FDN_MAX_LINES + 1]) {
    for (int k = 0; k < n; k++) {
        int best = k;
        for (int i = k + 1; i < n && pivoting; i++)
            if (size_of(rows[i][k]) > size_of(rows[best][k]))
                best = i;
        const double complex pivot = 1.0 / (rows[best][k] == 0.0 ? 1e-30 : rows[best][k]);
        for (int j = k; j <= 2 * n; j++) {
            const double complex scaled = rows[best][j] * pivot;
            rows[best][j] = rows[k][j];
            rows[k][j] = scaled;
        }
        for (int i = 0; i < n; i++)
            for (int j = k + 1; j <= 2 * n && i != k; j++)
                rows[i][j] -= rows[i][k] * rows[k][j];
    }
}

// p is z^order det(I - L), times the allpasses' denominators.
TransferPoint transfer_at(const Transfer *transfer, double complex z) {
    const FdnNetwork *network = transfer->network;
    const int n = network->lines;
    const double complex log_z = clog(z);
    LoopMatrix loop;
    double complex log_slope = transfer->order + start_loop(transfer, log_z, &loop);
    for (int stage = 0; stage < network->stages; stage++) {
        delay_rows(n, network->scatter_frames[stage], log_z, &loop);
        mix_rows(network, stage, loop.value);
        mix_rows(network, stage, loop.slope);
    }
    delay_rows(n, network->scatter_frames[network->stages], log_z, &loop);
    delay_rows(n, network->delay_frames, log_z, &loop);

    // [I - L | z dL/dz | what the input brings to the lines' ends]
    double complex rows[FDN_MAX_LINES][2 * FDN_MAX_LINES + 1];
    double complex delay[FDN_MAX_LINES];
    for (int i = 0; i < n; i++) {
        delay[i] = cexp(-network->delay_frames[i] * log_z);
        rows[i][2 * n] = network->transposed ? 0.0 : delay[i] * network->input[i];
        for (int j = 0; j < n; j++) {
            rows[i][j] = (i == j) - loop.value[i][j];
            rows[i][n + j] = loop.slope[i][j];
            if (network->transposed)
                rows[i][2 * n] += loop.value[i][j] * network->input[j];
        }
    }
    eliminate(n, !fdn_network_is_triangular(network), rows);
    double complex response = 0.0;
    for (int i = 0; i < n; i++) {
        log_slope -= rows[i][n + i];
        const double complex tap = network->transposed      ? 1.0 / delay[i]
                                   : network->damped_output ? transfer->damping[i]
                                                            : 1.0;
        response += network->output[i] * tap * rows[i][2 * n];
    }
    return (TransferPoint){response, log_slope / z};
}
