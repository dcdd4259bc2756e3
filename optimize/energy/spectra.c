#include "optimize/energy/spectra.h"

#include <cblas.h>
#include <string.h>

#include "core/maths/fft.h"
#include "core/parallel.h"

#define NARROWEST_HZ 8.0
#define SAMPLE_STEP_HZ 3.0 // or a little less

static double edge_hz(double narrow) { return 20.0 * exp2(narrow / 9.0 - 1.0 / 48.0); }
double narrow_band_hz(int narrow) { return edge_hz(narrow + 0.5); }
double narrow_band_at(double hz) { return 9.0 * log2(fmax(hz, 1.0) / edge_hz(0)); }

bool narrow_band_edges(int narrow, int rate_hz, double *low_hz, double *high_hz) {
    const double low = narrow == 0 ? 0.0 : edge_hz(narrow);
    const double high = narrow == NARROW_BANDS - 1 ? INFINITY : edge_hz(narrow + 1);
    const double more = fmax(NARROWEST_HZ - (high - low), 0.0) / 2.0;
    *low_hz = low - more;
    *high_hz = fmin(high + more, rate_hz / 2.0);
    return *low_hz + NARROWEST_HZ / 2.0 < *high_hz;
}

typedef struct {
    const Matrix *matrix;
    Spectra *spectra;
    Progress *progress;
    size_t size, stride; // of the transform, and between the bins that may be sampled
    fftwf_plan plan;
    float *signals[MAX_WORKERS];
    float complex *bins[MAX_WORKERS];
} Work;

static void take_samples(const Work *work, const float complex *bins, size_t path) {
    const int rate_hz = work->matrix->rate_hz;
    const double step_hz = (double)rate_hz * (double)work->stride / (double)work->size;
    for (int band = 0; band < GAIN_BANDS; band++) {
        const int first = (int)ceil(edge_hz(NARROW_PER_BAND * band) / step_hz);
        const double end_hz = fmin(edge_hz(NARROW_PER_BAND * (band + 1)), rate_hz / 2.0);
        const int points = (int)ceil(end_hz / step_hz) - first;
        const int count = min_int(points, SPECTRUM_SAMPLES);
        for (int i = 0; i < count; i++)
            spectra_sample(work->spectra, band, i)[path] =
                bins[(size_t)(first + i * points / count) * work->stride];
    }
}

static void transform_path(void *context, size_t path, int worker) {
    const Work *work = context;
    const Matrix *matrix = work->matrix;
    float complex *bins = work->bins[worker];
    if (progress_cancelled(work->progress))
        return;
    memcpy(work->signals[worker], matrix->samples + path * matrix->frames,
           matrix->frames * sizeof(float));
    fftwf_execute_dft_r2c(work->plan, work->signals[worker], bins);
    const double bins_per_hz = (double)work->size / matrix->rate_hz;
    double low_hz, high_hz;
    for (int narrow = 0; narrow < NARROW_BANDS; narrow++) {
        if (!narrow_band_edges(narrow, matrix->rate_hz, &low_hz, &high_hz))
            continue;
        const size_t first = (size_t)ceil(low_hz * bins_per_hz);
        const size_t count = (size_t)floor(high_hz * bins_per_hz) + 1 - first;
        const float *parts = (const float *)(bins + first);
        spectra_power(work->spectra, narrow)[path] =
            cblas_sdot(2 * (int)count, parts, 1, parts, 1) / (float)count;
    }
    take_samples(work, bins, path);
}

Status spectra_new(const Matrix *matrix, Progress *progress, Spectra **out, Error *err) {
    AUTO(Spectra) spectra = NEW(Spectra, 1);
    if (!spectra)
        return FAIL_MEMORY(err);
    *spectra = (Spectra){matrix->microphones, matrix->loudspeakers, matrix->rate_hz, NULL, NULL};
    const size_t paths = spectra_paths(spectra);
    const size_t least = next_power_of_two((size_t)(matrix->rate_hz / SAMPLE_STEP_HZ));
    const size_t size = max_size(least, next_power_of_two(matrix->frames));
    Work work = {matrix, spectra, progress, size, size / least, fft_plan(FFT_REAL, size), {0}, {0}};
    const size_t workers = (size_t)parallel_workers(), bins_each = size / 2 + 16;
    AUTO_FREE float *signals = NEW(float, (workers * size));
    AUTO_FREE float complex *bins = NEW(float complex, (workers * bins_each));
    spectra->power = NEW(float, (paths * NARROW_BANDS));
    spectra->samples = NEW(float complex, (paths * GAIN_BANDS * SPECTRUM_SAMPLES));
    if (!work.plan || !signals || !bins || !spectra->power || !spectra->samples)
        return FAIL_MEMORY(err);
    for (size_t i = 0; i < workers; i++) {
        work.signals[i] = signals + i * size;
        work.bins[i] = bins + i * bins_each;
    }
    parallel_for(paths, transform_path, &work);
    if (progress_cancelled(progress))
        return FAIL(err, STATUS_CANCELLED, "cancelled");
    *out = STEAL(spectra);
    return STATUS_OK;
}

void spectra_free(Spectra *spectra) {
    if (!spectra)
        return;
    mem_free(spectra->power);
    mem_free(spectra->samples);
    mem_free(spectra);
}

double spectra_mean_power(const Spectra *spectra, int microphone, int loudspeaker, double low_hz,
                          double high_hz) {
    const size_t path = (size_t)loudspeaker * (size_t)spectra->microphones + (size_t)microphone;
    const int first = (int)lround(narrow_band_at(low_hz));
    const int end = (int)lround(narrow_band_at(fmin(high_hz, spectra->rate_hz / 2.0)));
    double sum = 0.0;
    int count = 0;
    for (int narrow = max_int(first, 0); narrow < min_int(end, NARROW_BANDS); narrow++, count++)
        sum += spectra_power(spectra, narrow)[path];
    return count ? sum / count : 0.0;
}

Status spectra_coherence(const Spectra *spectra, int band, float *out, Error *err) {
    const int count = spectra->microphones;
    AUTO_FREE float complex *cross = NEW(float complex, (count * count));
    if (!cross)
        return FAIL_MEMORY(err);
    cblas_cherk(CblasRowMajor, CblasUpper, CblasConjTrans, count,
                SPECTRUM_SAMPLES * spectra->loudspeakers, 1.0F, spectra_sample(spectra, band, 0),
                count, 0.0F, cross, count);
    for (int a = 0; a < count; a++)
        for (int b = a; b < count; b++) {
            const double both = (double)crealf(cross[a * count + a]) * crealf(cross[b * count + b]);
            const double shared = cabsf(cross[a * count + b]);
            out[a * count + b] = out[b * count + a] =
                both > 0.0 ? (float)(shared * shared / both) : (float)(a == b);
        }
    return STATUS_OK;
}
