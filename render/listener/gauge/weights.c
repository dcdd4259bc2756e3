#include "render/listener/gauge/weights.h"

#include <math.h>

enum { VALLEY_BANDS = 3 };

#define NEW_SHAPE_SHARE 0.3F
#define NEW_PHASE_SHARE 0.2F
#define NEW_TONALITY_SHARE 0.25F
#define ONSET 5.0F // a band with this much more power than was expected holds a new sound
#define MEAN_OVER_GEOMETRIC 1.25F // of a band's power, for noise
// The squared coherence of noise is about 0.13, and of a sine 1.
#define NOISY 0.2F
#define TONAL 0.45F
// A band that stands this far above both its sides holds a note too, perhaps with vibrato.
#define PROMINENT 3.0F
#define FLOOR_POWER 1e-20F

// Fills in each bin's power, and its trust from 0 to 1.
static void follow_tones(SharedSpectrum *shared, OwnSpectrum *own, const GaugeBins *heard,
                         float *powers, float *trusts) {
    for (int k = 0; k < GAUGE_BINS; k++) {
        const float old_re = own->coherence.re[k], old_im = own->coherence.im[k];
        shared->tonality[k] +=
            NEW_TONALITY_SHARE * (old_re * old_re + old_im * old_im - shared->tonality[k]);
        const float trust = (TONAL - shared->tonality[k]) / (TONAL - NOISY);
        trusts[k] = trust < 0.0F ? 0.0F : trust > 1.0F ? 1.0F : trust;
        powers[k] = heard->re[k] * heard->re[k] + heard->im[k] * heard->im[k] + FLOOR_POWER;
        const float scale = 1.0F / sqrtf(powers[k]);
        const float re = scale * heard->re[k], im = scale * heard->im[k];
        own->coherence.re[k] +=
            NEW_PHASE_SHARE * (re * own->phase.re[k] + im * own->phase.im[k] - old_re);
        own->coherence.im[k] +=
            NEW_PHASE_SHARE * (im * own->phase.re[k] - re * own->phase.im[k] - old_im);
        own->phase.re[k] = re;
        own->phase.im[k] = im;
    }
}

// The lowest of the bands on one side.
static float valley(const float *shape, int band, int direction) {
    float least = INFINITY;
    for (int i = 1, b = band + direction; i <= VALLEY_BANDS && b >= 0 && b < FIT_BANDS;
         i++, b += direction)
        least = shape[b] < least ? shape[b] : least;
    return isinf(least) ? -INFINITY : least;
}

float bin_weights_next(SharedSpectrum *shared, OwnSpectrum *own, const GaugeBins *heard,
                       float weights[GAUGE_BINS]) {
    float powers[GAUGE_BINS], band_powers[FIT_BANDS] = {0}, logs[FIT_BANDS], level = 0.0F;
    follow_tones(shared, own, heard, powers, weights);
    for (int k = 0; k < GAUGE_BINS; k++)
        band_powers[k / FIT_BAND_BINS] += powers[k] / FIT_BAND_BINS;
    for (int b = 0; b < FIT_BANDS; b++) {
        logs[b] = logf(band_powers[b]);
        level += logs[b] / FIT_BANDS;
    }
    for (int b = 0; b < FIT_BANDS; b++) {
        const float expected = MEAN_OVER_GEOMETRIC * expf(level + shared->shape[b]);
        const float around = fmaxf(valley(shared->shape, b, -1), valley(shared->shape, b, 1));
        const float trust = fminf(PROMINENT * expf(around - shared->shape[b]), 1.0F);
        const float weight = trust / fmaxf(expected, band_powers[b] / ONSET);
        for (int k = b * FIT_BAND_BINS; k < (b + 1) * FIT_BAND_BINS; k++)
            weights[k] *= weight;
    }
    for (int b = 0; b < FIT_BANDS; b++)
        shared->shape[b] += NEW_SHAPE_SHARE * (logs[b] - level - shared->shape[b]);
    return level;
}
