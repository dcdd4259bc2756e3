#include "optimize/audience/spread.h"

#include <cblas.h>
#include <string.h>

#include "core/maths/fft.h"
#include "core/random.h"

#define SCATTER_S 0.006
#define FLOOR_SHARE 1e-6 // of a curve's top: a deeper one would only lengthen the filter

static double power_at(const float *powers, double hz) {
    const double at = clamp(narrow_band_at(hz) - 0.5, 0.0, NARROW_BANDS - 1.0);
    const int below = min_int((int)at, NARROW_BANDS - 2);
    return powers[below] + (at - below) * (powers[below + 1] - powers[below]);
}

typedef struct {
    size_t size;
    int rate_hz;
    fftwf_plan forward, inverse;
    float *signal;
    float complex *bins;
} Transform;

// The filter of least delay with a curve's magnitude, by folding its cepstrum. It is left in
// `signal`, faded out towards `taps`.
static void minimum_phase(const Transform *t, const float *powers, size_t taps) {
    double top = 0.0;
    for (int narrow = 0; narrow < NARROW_BANDS; narrow++)
        top = fmax(top, powers[narrow]);
    memset(t->signal, 0, t->size * sizeof(float));
    if (top == 0.0)
        return;
    for (size_t k = 0; k <= t->size / 2; k++) {
        const double power = power_at(powers, (double)k * t->rate_hz / (double)t->size);
        t->bins[k] = (float)(0.5 * log(power + FLOOR_SHARE * top) / (double)t->size);
    }
    fftwf_execute_dft_c2r(t->inverse, t->bins, t->signal);
    for (size_t n = 1; n < t->size; n++)
        t->signal[n] *= n < t->size / 2 ? 2.0F : n == t->size / 2 ? 1.0F : 0.0F;
    fftwf_execute_dft_r2c(t->forward, t->signal, t->bins);
    for (size_t k = 0; k <= t->size / 2; k++)
        t->bins[k] = cexpf(t->bins[k]) / (float)t->size;
    fftwf_execute_dft_c2r(t->inverse, t->bins, t->signal);
    for (size_t n = taps / 2; n < taps; n++)
        t->signal[n] *= (float)pow(sin(M_PI * (double)n / (double)taps), 2.0);
}

// Two orthogonal matrices with a delay for each line between them.
typedef struct {
    int lines;
    size_t delay[MAX_LOUDSPEAKERS];
    float in[MAX_LOUDSPEAKERS][MAX_MICROPHONES], out[MAX_LOUDSPEAKERS][MAX_LOUDSPEAKERS];
} Scatter;

static void draw_scatter(const Matrix *filters, size_t longest, uint64_t seed, Scatter *scatter) {
    Random random = {seed};
    const int lines = scatter->lines = max_int(filters->microphones, filters->loudspeakers);
    for (int j = 0; j < lines; j++) {
        const double scale = (random_below(&random, 2) ? 1.0 : -1.0) * sqrt(2.0 / lines);
        const int other = random_below(&random, j + 1);
        scatter->delay[j] = scatter->delay[other];
        scatter->delay[other] =
            (size_t)((j + random_uniform(&random, 0.0, 0.9)) / lines * (double)longest);
        for (int i = 0; i < lines; i++) {
            const double entry = cos(M_PI / lines * (i + 0.5) * (j + 0.5));
            scatter->out[i][j] = (float)(scale * entry);
            if (i < filters->microphones)
                scatter->in[j][i] = (float)(sqrt(2.0 / lines) * entry);
        }
    }
}

static void fill_loudspeaker(const Scatter *scatter, const float *shape, size_t taps,
                             const bool *routes, int loudspeaker, Matrix *filters) {
    double power = 0.0;
    for (int k = 0; k < filters->microphones; k++)
        for (int j = 0; j < scatter->lines && (!routes || routes[k]); j++)
            power += pow(scatter->out[loudspeaker][j] * scatter->in[j][k], 2.0);
    for (int k = 0; k < filters->microphones && power > 0.0; k++)
        for (int j = 0; j < scatter->lines && (!routes || routes[k]); j++)
            cblas_saxpy((int)taps,
                        (float)(scatter->out[loudspeaker][j] * scatter->in[j][k] / sqrt(power)),
                        shape, 1, matrix_path(filters, k, loudspeaker) + scatter->delay[j], 1);
}

Status spread_filters(const Curves *curves, const TrainOptions *options, Matrix *filters,
                      Error *err) {
    const size_t longest = min_size((size_t)(SCATTER_S * filters->rate_hz), filters->frames / 4);
    const size_t taps = filters->frames - longest;
    const size_t size = next_power_of_two(max_size(4 * taps, (size_t)filters->rate_hz / 3));
    AUTO_FREE float *signal = NEW(float, size);
    AUTO_FREE float complex *bins = NEW(float complex, size / 2 + 1);
    AUTO_FREE Scatter *scatter = NEW(Scatter, 1);
    const Transform transform = {
        size, filters->rate_hz, fft_plan(FFT_REAL, size), fft_plan(FFT_REAL_INVERSE, size), signal,
        bins};
    if (!signal || !bins || !scatter || !transform.forward || !transform.inverse)
        return FAIL_MEMORY(err);
    draw_scatter(filters, longest, options->seed, scatter);
    for (int l = 0; l < filters->loudspeakers; l++) {
        minimum_phase(&transform, curves->power[l], taps);
        fill_loudspeaker(scatter, signal, taps,
                         options->routes ? options->routes + l * filters->microphones : NULL, l,
                         filters);
    }
    return STATUS_OK;
}
