#include "optimize/fit/spectral_loss.h"

#include <string.h>

#include "core/maths/fft.h"
#include "core/units.h"

#define LOW_HZ 20.0
#define HIGH_HZ 20000.0
#define FLAT_BELOW_HZ 100.0 // where the weight of a bin stops rising
#define SHORTEST_S (256.0 / 48000.0)
#define DEEPEST_FLOOR 1e-9 // of the loudest power

enum { SCALES = 5 };

typedef struct {
    int point;
    float noise; // power
    double linear_weight, log_weight;
} Bin;

typedef struct {
    size_t size, windows, bins; // the first bin is the one above 0 Hz
    fftwf_plan plan;
    Bin *bin;
    float *window;
    float *wanted, *candidate; // magnitudes, [bin][window]
} Scale;

struct SpectralLoss {
    size_t frames;
    int rate_hz;
    Scale scale[SCALES];
    float *block;
    fftwf_complex *spectrum;
};

double spectral_point_hz(int point) {
    return LOW_HZ * pow(HIGH_HZ / LOW_HZ, point / (SPECTRAL_POINTS - 1.0));
}

// Windows overlap by half, and the first is centred on time zero.
static void transform(SpectralLoss *loss, const Scale *s, const float *signal, float *magnitudes) {
    const size_t hop = s->size / 2;
    for (size_t window = 0; window < s->windows; window++) {
        for (size_t i = 0; i < s->size; i++) {
            const size_t at = window * hop + i;
            loss->block[i] =
                at >= hop && at - hop < loss->frames ? s->window[i] * signal[at - hop] : 0.0F;
        }
        fftwf_execute_dft_r2c(s->plan, loss->block, loss->spectrum);
        for (size_t bin = 0; bin < s->bins; bin++) {
            const fftwf_complex z = loss->spectrum[bin + 1];
            magnitudes[bin * s->windows + window] =
                sqrtf(crealf(z) * crealf(z) + cimagf(z) * cimagf(z));
        }
    }
}

// Scales both terms to the order of 1.
static void weigh_bins(Scale *s, int rate_hz, const double noise[SPECTRAL_POINTS]) {
    double magnitude = 1e-30;
    double cells = 0.0;
    double loudest = 1e-15;
    for (size_t b = 0; b < s->bins; b++) {
        const double hz = (double)(b + 1) * rate_hz / (double)s->size;
        const double at = (SPECTRAL_POINTS - 1) * log(hz / LOW_HZ) / log(HIGH_HZ / LOW_HZ);
        s->bin[b].point = (int)lround(clamp(at, 0, SPECTRAL_POINTS - 1));
        s->bin[b].log_weight = 1.0 / fmax(hz, FLAT_BELOW_HZ);
        for (size_t window = 0; window < s->windows; window++) {
            magnitude += s->bin[b].log_weight * s->wanted[b * s->windows + window];
            cells += s->bin[b].log_weight;
            loudest = fmax(loudest, s->wanted[b * s->windows + window]);
        }
    }
    const double hann_energy = 0.375 * (double)s->size;
    for (size_t b = 0; b < s->bins; b++) {
        s->bin[b].noise =
            (float)fmax(noise[s->bin[b].point] * hann_energy, DEEPEST_FLOOR * loudest * loudest);
        s->bin[b].linear_weight = s->bin[b].log_weight / (magnitude * SCALES);
        s->bin[b].log_weight /= cells * SCALES;
    }
}

static Status scale_init(Scale *s, size_t size, size_t frames, int rate_hz, Error *err) {
    s->size = size;
    s->windows = frames / (size / 2) + 1;
    s->bins = (size_t)(fmin(HIGH_HZ / rate_hz, 0.45) * (double)size);
    s->plan = fft_plan(FFT_REAL, size);
    s->bin = NEW(Bin, s->bins);
    s->window = NEW(float, size);
    s->wanted = NEW(float, s->bins * s->windows);
    s->candidate = NEW(float, s->bins * s->windows);
    if (!s->plan || !s->bin || !s->window || !s->wanted || !s->candidate)
        return FAIL_MEMORY(err);
    for (size_t i = 0; i < size; i++)
        s->window[i] = (float)(0.5 - 0.5 * cos(2.0 * M_PI * (double)i / (double)size));
    return STATUS_OK;
}

Status spectral_loss_new(const float *target, size_t frames, int rate_hz,
                         const double noise[SPECTRAL_POINTS], SpectralLoss **out, Error *err) {
    AUTO(SpectralLoss) loss = NEW(SpectralLoss, 1);
    if (!loss)
        return FAIL_MEMORY(err);
    const size_t shortest = (size_t)1 << lround(log2(SHORTEST_S * rate_hz));
    loss->frames = frames;
    loss->rate_hz = rate_hz;
    loss->block = NEW(float, shortest << (SCALES - 1));
    loss->spectrum = NEW(fftwf_complex, shortest << (SCALES - 1));
    if (!loss->block || !loss->spectrum)
        return FAIL_MEMORY(err);
    for (int i = 0; i < SCALES; i++) {
        Scale *s = &loss->scale[i];
        TRY(scale_init(s, shortest << i, frames, rate_hz, err));
        transform(loss, s, target, s->wanted);
        weigh_bins(s, rate_hz, noise);
    }
    *out = STEAL(loss);
    return STATUS_OK;
}

void spectral_loss_free(SpectralLoss *loss) {
    if (!loss)
        return;
    for (int i = 0; i < SCALES; i++) {
        mem_free(loss->scale[i].bin);
        mem_free(loss->scale[i].window);
        mem_free(loss->scale[i].wanted);
        mem_free(loss->scale[i].candidate);
    }
    mem_free(loss->block);
    mem_free(loss->spectrum);
    mem_free(loss);
}

void spectral_loss_set(SpectralLoss *loss, const float *response) {
    for (int i = 0; i < SCALES; i++)
        transform(loss, &loss->scale[i], response, loss->scale[i].candidate);
}

static double hop_s(const SpectralLoss *loss, const Scale *s) {
    return 0.5 * (double)s->size / loss->rate_hz;
}

double spectral_loss_value(const SpectralLoss *loss, const SpectralShift *shift) {
    double sum = 0.0;
    for (const Scale *s = loss->scale; s < loss->scale + SCALES; s++) {
        for (size_t b = 0; b < s->bins; b++) {
            const Bin *bin = &s->bin[b];
            const double growth = exp(shift->growth[bin->point] * hop_s(loss, s));
            double gain = exp(shift->level[bin->point]);
            for (size_t at = b * s->windows; at < (b + 1) * s->windows; at++, gain *= growth) {
                const double own = gain * s->candidate[at];
                const double heard = sqrt(own * own + bin->noise);
                sum += bin->linear_weight * fabs(heard - s->wanted[at]) +
                       bin->log_weight * fabs(log(heard / (s->wanted[at] + 1e-30)));
            }
        }
    }
    return sum;
}

void spectral_loss_gradient(const SpectralLoss *loss, const SpectralShift *shift,
                            SpectralShift *gradient) {
    memset(gradient, 0, sizeof *gradient);
    for (const Scale *s = loss->scale; s < loss->scale + SCALES; s++) {
        for (size_t b = 0; b < s->bins; b++) {
            const Bin *bin = &s->bin[b];
            const double growth = exp(shift->growth[bin->point] * hop_s(loss, s));
            double gain = exp(shift->level[bin->point]);
            double by_level = 0.0;
            double by_growth = 0.0;
            for (size_t window = 0; window < s->windows; window++, gain *= growth) {
                const double own = gain * s->candidate[b * s->windows + window];
                const double power = own * own + bin->noise;
                const double heard = sqrt(power);
                const double slope =
                    copysign((bin->linear_weight * heard + bin->log_weight) * own * own / power,
                             heard - s->wanted[b * s->windows + window]);
                by_level += slope;
                by_growth += slope * (double)window;
            }
            gradient->level[bin->point] += by_level;
            gradient->growth[bin->point] += by_growth * hop_s(loss, s);
        }
    }
}
