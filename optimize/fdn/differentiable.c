#include "optimize/fdn/differentiable.h"

#include "core/maths/fft.h"
#include "optimize/fdn/descent.h"
#include "optimize/fdn/sampled.h"

enum {
    MAX_PARAMETERS = 2 * FDN_MAX_LINES + FDN_MAX_LINES * (FDN_MAX_LINES - 1) / 2,
    BINS = SAMPLED_SIZE / 2,
    ALL_GROUPS = BINS / SAMPLED_GROUP,
    BATCH_GROUPS = 64,
    BATCH_STRIDE = 1999, // bins; far enough apart to be unrelated
};

static const double PLAIN_RATE = 0.09;
static const double TRANSPOSED_RATE = 0.03; // its batches are noisy

struct FdnTrainer {
    SampledNetwork network;
    __typeof__(&sampled_pass_portable) pass;
    Random random;
    int count;
    double parameter[MAX_PARAMETERS];
    double temporal_weight;
    unsigned first_bin[ALL_GROUPS];
    NetworkGains gains, pull;
    fftwf_plan forward, inverse;
    _Alignas(64) float complex spectrum[BINS + 1];
    _Alignas(64) float response[SAMPLED_SIZE];
};

static void describe(const FdnNetwork *from, SampledNetwork *network) {
    network->lines = from->lines;
    network->stages = from->stages;
    network->transposed = from->transposed;
    network->loss = from->transposed ? SPECTRAL_SQUARED : SPECTRAL_ASYMMETRIC;
    for (int k = 0; k < SAMPLED_SIZE; k++)
        network->turn[k] = (float complex)cexp(-2.0 * M_PI * I * k / SAMPLED_SIZE);
    // The papers' 0.9999 a sample suits their 9000 modes; more modes must be narrower to stay
    // apart.
    const double per_frame = 1.0 - 0.9 / fmax(from->lines * fdn_network_mean_frames(from), 9000.0);
    const unsigned stride = from->transposed ? BATCH_STRIDE : 1;
    for (int i = 0; i < from->lines; i++) {
        network->damping[i] =
            (float)pow(per_frame, from->delay_frames[i] + fdn_network_extra_frames(from, i));
        for (int k = 0; k < from->stages + 2; k++) {
            const unsigned delay =
                (unsigned)(k <= from->stages ? from->scatter_frames[k][i] : from->delay_frames[i]);
            network->delay[k][i] = delay;
            for (unsigned lane = 0; lane < SAMPLED_GROUP; lane++) {
                const float complex across = network->turn[lane * stride * delay % SAMPLED_SIZE];
                network->across_re[k][i][lane] = crealf(across);
                network->across_im[k][i][lane] = cimagf(across);
            }
        }
    }
}

static void unpack_weights(const FdnTrainer *trainer, Square *weights) {
    const int n = trainer->network.lines;
    const double *next = trainer->parameter + 2 * n;
    for (int i = 0; i < n; i++)
        for (int j = i + 1; j < n; j++)
            weights->at[i][j] = *next++;
}

static void set_gains(FdnTrainer *trainer) {
    const int n = trainer->network.lines;
    for (int i = 0; i < n; i++) {
        trainer->gains.input[i] = trainer->parameter[i];
        trainer->gains.output[i] = trainer->parameter[n + i];
    }
    if (trainer->network.transposed) {
        for (int stage = 0; stage < trainer->network.stages; stage++)
            square_householder(n, trainer->parameter + (2 + stage) * n,
                               &trainer->gains.matrix[stage]);
        return;
    }
    Square weights;
    unpack_weights(trainer, &weights);
    square_exp_skew(n, &weights, &trainer->gains.matrix[0]);
}

// The 2-norm of the impulse response over its 1-norm. Leaves its weighted pull in `spectrum`.
static double temporal_loss(FdnTrainer *trainer, double *spectral) {
    const SampledBins bins = {ALL_GROUPS, trainer->first_bin, trainer->spectrum, NULL};
    *spectral = trainer->pass(&trainer->network, &trainer->gains, &bins, NULL);
    trainer->spectrum[BINS] = 0.0F;
    float *h = trainer->response;
    fftwf_execute_dft_c2r(trainer->inverse, trainer->spectrum, h);
    double sum = 1e-30;
    double squares = 1e-60;
    for (int n = 0; n < SAMPLED_SIZE; n++) {
        sum += fabsf(h[n]);
        squares += (double)h[n] * h[n];
    }
    const double loss = sqrt(squares) / sum;
    for (int n = 0; n < SAMPLED_SIZE; n++)
        h[n] =
            (float)(trainer->temporal_weight * loss * (h[n] / squares - copysign(1.0 / sum, h[n])));
    fftwf_execute_dft_r2c(trainer->forward, h, trainer->spectrum);
    for (int k = 0; k < BINS; k++) // each bin but the first stands for its mirror image too
        trainer->spectrum[k] = conjf(trainer->spectrum[k]) * (k ? 2.0F : 1.0F);
    return loss;
}

static double plain_loss(FdnTrainer *trainer, double *gradient) {
    const int n = trainer->network.lines;
    double spectral = 0.0;
    const double temporal = temporal_loss(trainer, &spectral);
    const SampledBins bins = {ALL_GROUPS, trainer->first_bin, NULL, trainer->spectrum};
    trainer->pass(&trainer->network, &trainer->gains, &bins, &trainer->pull);
    Square weights;
    unpack_weights(trainer, &weights);
    Square pull;
    square_exp_skew_gradient(n, &weights, &trainer->pull.matrix[0], &pull);
    for (int i = 0; i < n; i++)
        for (int j = i + 1; j < n; j++)
            *gradient++ = pull.at[i][j];
    return spectral + trainer->temporal_weight * temporal;
}

// The sparsity of a stage is (n^1.5 - sum |U|) / (n (sqrt(n) - 1)), from 0 to 1. It counts once for
// each of the n + 1 spectral terms; with less weight the stages can collapse into one pure delay,
// which is perfectly flat.
static double transposed_loss(FdnTrainer *trainer, double *gradient) {
    const int n = trainer->network.lines;
    const SampledBins bins = {BATCH_GROUPS, trainer->first_bin, NULL, NULL};
    double loss = trainer->pass(&trainer->network, &trainer->gains, &bins, &trainer->pull);
    const double weight = (n + 1.0) / (trainer->network.stages * n * (sqrt(n) - 1.0));
    for (int stage = 0; stage < trainer->network.stages; stage++) {
        const Square *matrix = &trainer->gains.matrix[stage];
        Square *pull = &trainer->pull.matrix[stage];
        loss += weight * n * sqrt(n) * (1.0 - square_density(n, matrix));
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++)
                pull->at[i][j] -= copysign(weight, matrix->at[i][j]);
        square_householder_gradient(n, trainer->parameter + (2 + stage) * n, pull,
                                    gradient + stage * n);
    }
    return loss;
}

double differentiable_loss(FdnTrainer *trainer, double *gradient) {
    const int n = trainer->network.lines;
    set_gains(trainer);
    const double loss = trainer->network.transposed ? transposed_loss(trainer, gradient + 2 * n)
                                                    : plain_loss(trainer, gradient + 2 * n);
    for (int i = 0; i < n; i++) {
        gradient[i] = trainer->pull.input[i];
        gradient[n + i] = trainer->pull.output[i];
    }
    return loss;
}

static void draw_batch(FdnTrainer *trainer) {
    for (int group = 0; group < BATCH_GROUPS; group++)
        trainer->first_bin[group] = (unsigned)random_below(&trainer->random, SAMPLED_SIZE);
}

Status differentiable_new(const FdnNetwork *network, uint64_t seed, FdnTrainer **out, Error *err) {
    AUTO(FdnTrainer) trainer = NEW(FdnTrainer, 1);
    if (!trainer)
        return FAIL_MEMORY(err);
    const int n = network->lines;
    describe(network, &trainer->network);
    trainer->pass = SIMD_SELECT(sampled_pass, cpu_vector_path());
    trainer->random.state = seed;
    trainer->count = 2 * n + (network->transposed ? network->stages * n : n * (n - 1) / 2);
    for (int i = 0; i < trainer->count; i++)
        trainer->parameter[i] = random_normal(&trainer->random) / sqrt(n);
    if (network->transposed) {
        for (int i = 0; i < trainer->count; i++) // dense from the start
            trainer->parameter[i] =
                0.2 * trainer->parameter[i] + copysign(0.8 / sqrt(n), trainer->parameter[i]);
        draw_batch(trainer);
    } else {
        trainer->forward = fft_plan(FFT_REAL, SAMPLED_SIZE);
        trainer->inverse = fft_plan(FFT_REAL_INVERSE, SAMPLED_SIZE);
        if (!trainer->forward || !trainer->inverse)
            return FAIL_MEMORY(err);
        for (unsigned group = 0; group < ALL_GROUPS; group++)
            trainer->first_bin[group] = group * SAMPLED_GROUP;
        // The spectral loss falls to about half, and the two then have the same size.
        set_gains(trainer);
        double spectral = 0.0;
        const double temporal = temporal_loss(trainer, &spectral);
        trainer->temporal_weight = 0.5 * fmin(spectral, n) / temporal;
    }
    *out = STEAL(trainer);
    return STATUS_OK;
}

void differentiable_free(FdnTrainer *trainer) { mem_free(trainer); }

double *differentiable_parameters(FdnTrainer *trainer, int *count) {
    *count = trainer->count;
    return trainer->parameter;
}

Status differentiable_train(FdnTrainer *trainer, int steps, Progress *progress, FdnNetwork *network,
                            Error *err) {
    Moments moments[MAX_PARAMETERS] = {0};
    double gradient[MAX_PARAMETERS] = {0};
    for (int step = 0; step < steps; step++) {
        TRY(progress_step(progress, "Training the network", (double)step / steps, err));
        if (trainer->network.transposed)
            draw_batch(trainer);
        differentiable_loss(trainer, gradient);
        const DescentStep descent =
            descent_step(trainer->network.transposed ? TRANSPOSED_RATE : PLAIN_RATE, step, steps);
        for (int i = 0; i < trainer->count; i++)
            trainer->parameter[i] += descent_change(descent, &moments[i], gradient[i]);
    }
    set_gains(trainer);
    for (int stage = 0; stage < network->stages; stage++)
        square_to_stage(&trainer->gains.matrix[stage], network, stage);
    for (int i = 0; i < network->lines; i++) {
        network->input[i] = trainer->gains.input[i];
        network->output[i] = trainer->gains.output[i];
    }
    vector_normalise(network->lines, network->input);
    vector_normalise(network->lines, network->output);
    return STATUS_OK;
}
