#include "optimize/tune/envelopes.h"

#include <cblas.h>
#include <string.h>

#include "core/maths/fft.h"
#include "core/parallel.h"
#include "measure/analysis/envelope.h"

#define RINGING_S 0.05 // of the band filters, before and after a response
#define NEAREST_S 0.006

// An octave's part of the spectrum, with the magnitude of a sixth-order Butterworth band-pass. Its
// inverse transform is the band's analytic signal at a low rate, with no delay.
typedef struct {
    size_t first, count, size;
    float *weights;
    fftwf_plan plan;
} Slice;

typedef struct {
    const Matrix *matrix;
    Envelopes *envelopes;
    Progress *progress;
    size_t size, stride;
    fftwf_plan plan;
    Slice slices[OCTAVE_BANDS];
    float *signals;       // [worker][frame]
    float complex *spare; // [worker][spectrum, slice, analytic signal][bin]
} Work;

static bool plan_slice(const Work *work, int band, float *weights, Slice *slice) {
    const double hz = octave_hz(band), bin_hz = work->matrix->rate_hz / (double)work->size;
    if (hz * M_SQRT2 > work->matrix->rate_hz / 2.0)
        return true;
    slice->first = (size_t)(hz / 2.0 / bin_hz);
    slice->count = min_size((size_t)(2.0 * hz / bin_hz), work->size / 2) - slice->first;
    slice->size = fft_good_size(max_size(slice->count, (size_t)(4.0 / STEP_S / bin_hz)));
    slice->weights = weights;
    slice->plan = fft_plan(FFT_COMPLEX_INVERSE, slice->size);
    for (size_t i = 0; i < slice->count; i++) {
        const double ratio = (double)(slice->first + i) * bin_hz / hz;
        weights[i] = (float)(1.0 / sqrt(1.0 + pow(M_SQRT2 * (ratio - 1.0 / ratio), 6.0)));
    }
    const float norm = cblas_snrm2((int)slice->count, weights, 1) * sqrtf((float)slice->size);
    cblas_sscal((int)slice->count, 1.0F / norm, weights, 1);
    return slice->plan != NULL;
}

static void add_steps(const Work *work, const Slice *slice, const float complex *signal,
                      float *steps) {
    const double steps_each =
        (double)work->size / work->matrix->rate_hz / STEP_S / (double)slice->size;
    for (size_t i = 0; i < slice->size; i++) {
        const int step = (int)((double)i * steps_each + 0.5);
        // What the filter puts ahead of time zero lies at the far end.
        steps[step < work->envelopes->steps ? step : 0] +=
            crealf(signal[i]) * crealf(signal[i]) + cimagf(signal[i]) * cimagf(signal[i]);
    }
}

static void follow_path(void *context, size_t path, int worker) {
    const Work *work = context;
    const Matrix *matrix = work->matrix;
    const int m = (int)path % matrix->microphones, l = (int)path / matrix->microphones;
    const float *response = matrix_path(matrix, m, l);
    work->envelopes->onset_s[path] = INFINITY;
    if (progress_cancelled(work->progress) || matrix_path_energy(matrix, m, l) == 0.0)
        return;
    work->envelopes->onset_s[path] =
        (float)response_onset(response, matrix->frames) / (float)matrix->rate_hz;
    float *signal = work->signals + (size_t)worker * work->stride;
    float complex *spectrum = work->spare + 3 * (size_t)worker * work->stride;
    float complex *bins = spectrum + work->stride, *analytic = bins + work->stride;
    memcpy(signal, response, matrix->frames * sizeof(float));
    fftwf_execute_dft_r2c(work->plan, signal, spectrum);
    for (int band = FIRST_TUNED_BAND; band <= LAST_TUNED_BAND; band++) {
        const Slice *slice = &work->slices[band];
        if (!slice->plan)
            continue;
        for (size_t i = 0; i < slice->size; i++)
            bins[i] = i < slice->count ? spectrum[slice->first + i] * slice->weights[i] : 0.0F;
        fftwf_execute_dft(slice->plan, bins, analytic);
        add_steps(work, slice, analytic, envelopes_path(work->envelopes, band, m, l));
    }
}

Status envelopes_new(const Matrix *matrix, Progress *progress, Envelopes **out, Error *err) {
    const size_t paths = (size_t)matrix->microphones * (size_t)matrix->loudspeakers;
    const size_t size = fft_good_size(matrix->frames + (size_t)(3.0 * RINGING_S * matrix->rate_hz));
    const size_t stride = (size + 15) / 16 * 16, workers = (size_t)parallel_workers();
    AUTO(Envelopes) envelopes = NEW(Envelopes, 1);
    AUTO_FREE float *weights = NEW(float, (stride * OCTAVE_BANDS));
    AUTO_FREE float *signals = NEW(float, (stride * workers));
    AUTO_FREE float complex *spare = NEW(float complex, (3 * stride * workers));
    if (!envelopes || !weights || !signals || !spare)
        return FAIL_MEMORY(err);
    const int steps = (int)(((double)matrix->frames / matrix->rate_hz + RINGING_S) / STEP_S) + 1;
    *envelopes =
        (Envelopes){matrix->microphones, matrix->loudspeakers, steps,
                    NEW(float, (paths * (size_t)steps * (LAST_TUNED_BAND + 1 - FIRST_TUNED_BAND))),
                    NEW(float, paths)};
    Work work = {matrix,
                 envelopes,
                 progress,
                 size,
                 stride,
                 fft_plan(FFT_REAL, size),
                 .signals = signals,
                 .spare = spare};
    bool planned = work.plan && envelopes->energy && envelopes->onset_s;
    for (int band = FIRST_TUNED_BAND; planned && band <= LAST_TUNED_BAND; band++)
        planned = plan_slice(&work, band, weights + (size_t)band * stride, &work.slices[band]);
    if (!planned)
        return FAIL_MEMORY(err);
    parallel_for(paths, follow_path, &work);
    if (progress_cancelled(progress))
        return FAIL(err, STATUS_CANCELLED, "cancelled");
    *out = STEAL(envelopes);
    return STATUS_OK;
}

void envelopes_free(Envelopes *envelopes) {
    if (!envelopes)
        return;
    mem_free(envelopes->energy);
    mem_free(envelopes->onset_s);
    mem_free(envelopes);
}

double envelopes_total(const Envelopes *envelopes, int band, int microphone, int loudspeaker) {
    return cblas_sasum(envelopes->steps, envelopes_path(envelopes, band, microphone, loudspeaker),
                       1);
}

double envelopes_latency_s(const Envelopes *envelopes) {
    double first_s = INFINITY;
    for (int path = 0; path < envelopes->microphones * envelopes->loudspeakers; path++)
        first_s = fmin(first_s, envelopes->onset_s[path]);
    return isfinite(first_s) ? fmax(first_s - NEAREST_S, 0.0) : 0.0;
}
