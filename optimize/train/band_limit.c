// Band-limits finished filters by alternating projections: take away what lies out of band, cut
// back to the taps, and repeat. The phase within the band stays, and with it the loop.
#include <string.h>

#include "core/maths/fft.h"
#include "optimize/train.h"

static const double LOWEST_HZ = 30.0, HIGHEST_HZ = 18000.0;
static const double MOST_SHARE = 0.01;
static const double WANTED_SHARE = 0.002;
enum { MAX_PASSES = 60 };

typedef struct {
    size_t size;
    double bin_hz, low_hz, high_hz;
    float *time;
    float complex *spectrum;
    fftwf_plan forward, inverse;
} Limiter;

static void release(Limiter *limiter) {
    mem_free(limiter->time);
    mem_free(limiter->spectrum);
}

static Status prepare(Limiter *limiter, const Matrix *filters, Error *err) {
    // Bins of 3 Hz at most, to resolve the lower edge.
    const size_t size = next_power_of_two(max_size(2 * filters->frames, filters->rate_hz / 3));
    *limiter = (Limiter){size,
                         (double)filters->rate_hz / (double)size,
                         LOWEST_HZ,
                         HIGHEST_HZ,
                         NEW(float, size),
                         NEW(float complex, size / 2 + 1),
                         fft_plan(FFT_REAL, size),
                         fft_plan(FFT_REAL_INVERSE, size)};
    const bool ready = limiter->time && limiter->spectrum && limiter->forward && limiter->inverse;
    return ready ? STATUS_OK : FAIL_MEMORY(err);
}

static void transform(const Limiter *limiter, const float *taps, size_t frames) {
    memset(limiter->time, 0, limiter->size * sizeof(float));
    memcpy(limiter->time, taps, frames * sizeof(float));
    fftwf_execute_dft_r2c(limiter->forward, limiter->time, limiter->spectrum);
}

static double share_outside(const Limiter *limiter, const Matrix *filters) {
    double outside = 0.0;
    double total = 0.0;
    for (size_t at = 0; at < matrix_samples(filters); at += filters->frames) {
        transform(limiter, filters->samples + at, filters->frames);
        for (size_t bin = 0; bin <= limiter->size / 2; bin++) {
            const float complex value = limiter->spectrum[bin];
            const double re = crealf(value), im = cimagf(value);
            const double power = (bin > 0 ? 1.0 : 0.5) * (re * re + im * im);
            const double hz = (double)bin * limiter->bin_hz;
            total += power;
            outside += hz < limiter->low_hz || hz > limiter->high_hz ? power : 0.0;
        }
    }
    return total > 0.0 ? outside / total : 0.0;
}

// Slopes inside the edges, which short filters can follow.
static float passed(const Limiter *limiter, double hz) {
    const double rise = clamp(hz / limiter->low_hz - 1.0, 0.0, 1.0);
    const double fall = clamp(20.0 * (1.0 - hz / limiter->high_hz), 0.0, 1.0);
    return (float)(rise * fall / (double)limiter->size);
}

static void project(const Limiter *limiter, Matrix *filters) {
    for (size_t at = 0; at < matrix_samples(filters); at += filters->frames) {
        transform(limiter, filters->samples + at, filters->frames);
        for (size_t bin = 0; bin <= limiter->size / 2; bin++)
            limiter->spectrum[bin] *= passed(limiter, (double)bin * limiter->bin_hz);
        fftwf_execute_dft_c2r(limiter->inverse, limiter->spectrum, limiter->time);
        memcpy(filters->samples + at, limiter->time, filters->frames * sizeof(float));
    }
}

Status train_out_of_band(const Matrix *filters, double *share, Error *err) {
    __attribute__((cleanup(release))) Limiter limiter = {0};
    TRY(prepare(&limiter, filters, err));
    *share = share_outside(&limiter, filters);
    return STATUS_OK;
}

Status train_band_limit(Matrix *filters, const TrainOptions *options, bool *changed, Error *err) {
    __attribute__((cleanup(release))) Limiter limiter = {0};
    TRY(prepare(&limiter, filters, err));
    limiter.low_hz = fmin(LOWEST_HZ, options->low_hz);
    limiter.high_hz = fmax(HIGHEST_HZ, options->high_hz);
    double share = share_outside(&limiter, filters);
    *changed = false;
    if (share <= MOST_SHARE)
        return STATUS_OK;

    AUTO(Matrix) limited = NULL;
    TRY(matrix_select(filters, NULL, NULL, &limited, err));
    for (int pass = 0; pass < MAX_PASSES && share > WANTED_SHARE; pass++) {
        project(&limiter, limited);
        share = share_outside(&limiter, limited);
    }
    if (!(share <= MOST_SHARE))
        return FAIL(err, STATUS_FAILED,
                    "filters of %zu taps cannot be limited to %g to %g Hz; use longer ones",
                    filters->frames, limiter.low_hz, limiter.high_hz);
    memcpy(filters->samples, limited->samples, matrix_samples(filters) * sizeof(float));
    *changed = true;
    return STATUS_OK;
}
