#include "core/maths/fft.h"

#include <limits.h>
#include <pthread.h>

#include "core/memory.h"

typedef struct Plan {
    struct Plan *next;
    FftKind kind;
    size_t size;
    fftwf_plan single;
    fftw_plan twice;
} Plan;

// FFTW's planner is not thread-safe. Plans are estimated, never timed, so that results repeat.
static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;
static Plan *plans;

static Plan *find_entry(FftKind kind, size_t size) {
    for (Plan *plan = plans; plan; plan = plan->next)
        if (plan->kind == kind && plan->size == size)
            return plan;
    Plan *plan = size >= 1 && size <= INT_MAX ? NEW(Plan, 1) : NULL;
    if (plan) {
        *plan = (Plan){.next = plans, .kind = kind, .size = size};
        plans = plan;
    }
    return plan;
}

static fftwf_plan make_single(FftKind kind, int size, void *in, void *out) {
    if (kind == FFT_REAL)
        return fftwf_plan_dft_r2c_1d(size, in, out, FFTW_ESTIMATE);
    if (kind == FFT_REAL_INVERSE)
        return fftwf_plan_dft_c2r_1d(size, in, out, FFTW_ESTIMATE);
    return fftwf_plan_dft_1d(size, in, out, kind == FFT_COMPLEX ? FFTW_FORWARD : FFTW_BACKWARD,
                             FFTW_ESTIMATE);
}

static fftw_plan make_double(FftKind kind, int size, void *in, void *out) {
    if (kind == FFT_REAL)
        return fftw_plan_dft_r2c_1d(size, in, out, FFTW_ESTIMATE);
    if (kind == FFT_REAL_INVERSE)
        return fftw_plan_dft_c2r_1d(size, in, out, FFTW_ESTIMATE);
    return fftw_plan_dft_1d(size, in, out, kind == FFT_COMPLEX ? FFTW_FORWARD : FFTW_BACKWARD,
                            FFTW_ESTIMATE);
}

static Plan planned(FftKind kind, size_t size, int in_double) {
    pthread_mutex_lock(&planner);
    Plan *plan = find_entry(kind, size);
    if (plan && (in_double ? !plan->twice : !plan->single)) {
        // FFTW aborts when it cannot allocate; these also show that there is room for its tables.
        AUTO_FREE double complex *in = NEW(double complex, size);
        AUTO_FREE double complex *out = NEW(double complex, size);
        if (in && out && in_double)
            plan->twice = make_double(kind, (int)size, in, out);
        else if (in && out)
            plan->single = make_single(kind, (int)size, in, out);
    }
    const Plan result = plan ? *plan : (Plan){0};
    pthread_mutex_unlock(&planner);
    return result;
}

fftwf_plan fft_plan(FftKind kind, size_t size) { return planned(kind, size, 0).single; }
fftw_plan fft_plan_double(FftKind kind, size_t size) { return planned(kind, size, 1).twice; }

size_t fft_good_size(size_t size) {
    size_t best = 2;
    while (best < size)
        best *= 2;
    for (size_t fives = 2; fives < best; fives *= 5)
        for (size_t threes = fives; threes < best; threes *= 3) {
            size_t candidate = threes;
            while (candidate < size)
                candidate *= 2;
            if (candidate < best)
                best = candidate;
        }
    return best;
}

static void transform(fftw_plan plan, const float *signal, size_t frames, double *padded,
                      size_t size, double complex *spectrum) {
    for (size_t i = 0; i < size; i++)
        padded[i] = i < frames ? signal[i] : 0.0;
    fftw_execute_dft_r2c(plan, padded, spectrum);
}

Status fft_convolve(const float *a, size_t a_frames, const float *b, size_t b_frames, float *out,
                    Error *err) {
    const size_t frames = a_frames + b_frames - 1;
    // Powers of two only, so that signals of every length share a few plans.
    size_t size = 2;
    while (size < frames)
        size *= 2;
    AUTO_FREE double *time = NEW(double, size);
    AUTO_FREE double complex *first = NEW(double complex, size / 2 + 1);
    AUTO_FREE double complex *second = NEW(double complex, size / 2 + 1);
    fftw_plan forward = fft_plan_double(FFT_REAL, size);
    fftw_plan inverse = fft_plan_double(FFT_REAL_INVERSE, size);
    if (!time || !first || !second || !forward || !inverse)
        return FAIL_MEMORY(err);
    transform(forward, a, a_frames, time, size, first);
    transform(forward, b, b_frames, time, size, second);
    for (size_t k = 0; k <= size / 2; k++)
        first[k] *= second[k] / (double)size;
    fftw_execute_dft_c2r(inverse, first, time);
    for (size_t i = 0; i < frames; i++)
        out[i] = (float)time[i];
    return STATUS_OK;
}
