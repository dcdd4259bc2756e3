#include "render/listener/gauge/fit.h"

#include <stdbool.h>
#include <string.h>

#include "core/units.h"

#define LASTING_HOPS 750.0F // about 8 s
#define USUAL_HOPS 3000.0F
#define LEVEL_SLACK 1.1F
#define CERTAINTY 4.0F       // standard errors
#define LEAST_PRECISION 7.0F // a reading that is fewer standard errors from 0 may be anything
#define LEAST_BANDS 10.0F    // a few lines can agree by chance
#define BAND_CERTAINTY 6.0F
#define LARGEST_CHECK_ERROR 0.15F
// The weights make each bin's noise about 1, so a band's gain has about this variance over its
// norm.
#define NOISE_VARIANCE 0.6F
#define TINY 1e-12F

// A band reads cross / norm.
typedef struct {
    float cross[FIT_BANDS], norm[FIT_BANDS];
} Bands;

void fit_sums_add(FitSums *sums, float kept, const FitSums *more) {
    for (int p = 0; p < FIT_PRODUCTS; p++)
        for (int b = 0; b < FIT_BANDS; b++)
            sums->products[p][b] = kept * sums->products[p][b] + more->products[p][b];
    sums->level = kept * sums->level + more->level;
    sums->frames = kept * sums->frames + more->frames;
}

// The reflections get a gain of their own, so it does not matter what has become of them.
static void direct_alone(const FitSums *sums, Bands *out) {
    const float(*p)[FIT_BANDS] = sums->products;
    for (int b = 0; b < FIT_BANDS; b++) {
        const float shared = p[FIT_DR][b] / (p[FIT_RR][b] + TINY);
        out->cross[b] = p[FIT_YD][b] - shared * p[FIT_YR][b];
        out->norm[b] = p[FIT_DD][b] - shared * p[FIT_DR][b];
    }
}

// This is the more precise, but reads low where the reflections have changed.
static void with_reflections(const FitSums *sums, Bands *out) {
    const float(*p)[FIT_BANDS] = sums->products;
    for (int b = 0; b < FIT_BANDS; b++) {
        out->cross[b] = p[FIT_YD][b] + p[FIT_YR][b];
        out->norm[b] = p[FIT_DD][b] + 2.0F * p[FIT_DR][b] + p[FIT_RR][b];
    }
}

// The error comes from how the bands disagree, not only from how long they were heard: a held note
// gives the same wrong reading again and again.
static Estimate estimate(const Bands *bands) {
    float cross = 0.0F, norm = 0.0F, norm_squares = 0.0F, misfit = 0.0F;
    for (int b = 0; b < FIT_BANDS; b++) {
        cross += bands->cross[b];
        norm += bands->norm[b];
        norm_squares += bands->norm[b] * bands->norm[b];
    }
    if (!(norm > TINY && norm * norm > LEAST_BANDS * norm_squares))
        return (Estimate){0};
    const float gain = cross / norm;
    for (int b = 0; b < FIT_BANDS; b++) {
        const float off = bands->cross[b] - gain * bands->norm[b];
        misfit += off * off;
    }
    return (Estimate){gain, sqrtf(fmaxf(misfit, NOISE_VARIANCE * norm)) / norm};
}

static float least(Estimate reading) {
    const bool precise = reading.error > 0.0F && reading.gain > LEAST_PRECISION * reading.error;
    return precise ? reading.gain - CERTAINTY * reading.error : 0.0F;
}

// A chord's first moments can agree with the prediction by chance at one microphone. One that has
// really gained is also louder than it was beside the others.
static float level_bound(const Fit *fit, const FitSums *window) {
    return window->frames > 0.0F
               ? LEVEL_SLACK * expf(0.5F * (window->level / window->frames - fit->usual_level))
               : INFINITY;
}

// A rise that has been read never becomes usual.
static void follow_level(Fit *fit, const FitSums *round, int round_hops) {
    if (round->frames == 0.0F || fit->least_gain > LEVEL_SLACK)
        return;
    fit->usual_frames = fminf(fit->usual_frames + 1.0F, USUAL_HOPS / (float)round_hops);
    fit->usual_level += (round->level / round->frames - fit->usual_level) / fit->usual_frames;
}

// Returns the least that the gain can be.
static float read_sums(const FitSums *sums, Estimate *whole, Estimate *direct) {
    Bands bands;
    with_reflections(sums, &bands);
    *whole = estimate(&bands);
    direct_alone(sums, &bands);
    *direct = estimate(&bands);
    return fmaxf(least(*whole), least(*direct));
}

static void read_window(Fit *fit, const FitSums *window, Estimate *direct) {
    Estimate whole;
    const float gain = fminf(read_sums(window, &whole, direct), level_bound(fit, window));
    fit->least_gain = fmaxf(fit->least_gain, gain);
}

void fit_add(Fit *fit, const FitSums *round, int round_hops) {
    fit->newest = (fit->newest + 1) % FIT_ROUNDS;
    fit->rounds[fit->newest] = *round;
    fit->least_gain = 0.0F;
    FitSums window = {0};
    Estimate whole, direct;
    for (int age = 0; age < FIT_LONG_HOPS / round_hops; age++) {
        fit_sums_add(&window, 1.0F, &fit->rounds[(FIT_ROUNDS + fit->newest - age) % FIT_ROUNDS]);
        if (age + 1 == FIT_SHORT_HOPS / round_hops || age + 1 == 3 * FIT_SHORT_HOPS / round_hops)
            read_window(fit, &window, &direct);
    }
    read_window(fit, &window, &fit->recent);
    follow_level(fit, round, round_hops);
    fit_sums_add(&fit->lasting, 1.0F - (float)round_hops / LASTING_HOPS, round);
    fit->least_gain = fmaxf(fit->least_gain, read_sums(&fit->lasting, &whole, &direct));
    // The whole is taken unless the direct sounds show that it reads low.
    const bool kept = direct.error > 0.0F && direct.error < LARGEST_CHECK_ERROR * whole.gain &&
                      whole.gain > direct.gain - 2.0F * direct.error;
    fit->steady =
        kept ? (Estimate){fmaxf(whole.gain, direct.gain - direct.error), whole.error} : direct;
}

// A held note misleads each microphone in another way, and a louder band is louder at all.
static void raise_band_gains(const Fit *fits, int count, void (*model)(const FitSums *, Bands *),
                             float gains[FIT_BANDS]) {
    Bands sum = {0};
    float cross_squares[FIT_BANDS] = {0}, products[FIT_BANDS] = {0}, norm_squares[FIT_BANDS] = {0};
    for (const Fit *fit = fits; fit < fits + count; fit++) {
        Bands bands;
        model(&fit->lasting, &bands);
        for (int b = 0; b < FIT_BANDS; b++) {
            sum.cross[b] += bands.cross[b];
            sum.norm[b] += bands.norm[b];
            cross_squares[b] += bands.cross[b] * bands.cross[b];
            products[b] += bands.cross[b] * bands.norm[b];
            norm_squares[b] += bands.norm[b] * bands.norm[b];
        }
    }
    for (int b = 0; b < FIT_BANDS; b++) {
        const float norm = sum.norm[b];
        if (!(norm > TINY))
            continue;
        const float gain = sum.cross[b] / norm;
        const float misfit =
            cross_squares[b] - 2.0F * gain * products[b] + gain * gain * norm_squares[b];
        const float doubt =
            BAND_CERTAINTY * sqrtf(NOISE_VARIANCE * norm) + CERTAINTY * sqrtf(fmaxf(misfit, 0.0F));
        gains[b] = fmaxf(gains[b], gain - doubt / norm);
    }
}

void fit_least_band_gains(const Fit *fits, int count, float gains[FIT_BANDS]) {
    memset(gains, 0, FIT_BANDS * sizeof(float));
    raise_band_gains(fits, count, with_reflections, gains);
    raise_band_gains(fits, count, direct_alone, gains);
}
