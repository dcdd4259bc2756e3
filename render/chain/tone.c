#include "render/chain/tone.h"

#include <complex.h>
#include <stdlib.h>

#define TOP_BAND_SHARE 0.42

// A band's gain in decibels at the centre of the band below, over that at its own. Holding this for
// every gain keeps the bands' interaction nearly linear (Valimaki and Liski, "Accurate cascade
// graphic equalizer", 2017).
#define NEIGHBOUR_SHARE 0.3

static double warp(double hz, int rate_hz) {
    return tan(M_PI * clamp(hz / rate_hz, 0.0, 0.499999));
}

static double warped_gain(const Tone *tone, double warped) {
    double power = 1.0;
    for (int i = 0; i < tone->count; i++) {
        const ToneSection *section = &tone->sections[i];
        const double w = warped / section->warp;
        const double real = 1.0 - w * w, imaginary = section->damping * w;
        const double top_real = real + section->low, top_imaginary = imaginary + section->band * w;
        power *= (top_real * top_real + top_imaginary * top_imaginary) /
                 (real * real + imaginary * imaginary);
    }
    return tone->gain * sqrt(power);
}

Tone tone_highpass(double hz, int rate_hz) {
    Tone tone = {.gain = 1.0F};
    if (hz > 0.0) {
        const float damping = (float)M_SQRT2;
        tone.sections[tone.count++] =
            (ToneSection){(float)warp(fmax(hz, 1.0), rate_hz), damping, -damping, -1.0F};
    }
    return tone;
}

// |H|^2 = (x^2 + G) / (x^2 + 1/G) for a peak of gain G, where x = Q (w - 1/w).
static ToneSection peak_section(int band, double gain_db, int rate_hz) {
    const double centre = warp(octave_hz(band), rate_hz);
    const double below = warp(octave_hz(band - 1), rate_hz) / centre;
    const double peak = db_to_gain(fmax(fabs(gain_db), 1e-3));
    const double edge_power = pow(peak, 2.0 * NEIGHBOUR_SHARE);
    const double q = sqrt((peak - edge_power / peak) / (edge_power - 1.0)) / (1.0 / below - below);
    const double gain = db_to_gain(gain_db), damping = 1.0 / (q * sqrt(gain));
    return (ToneSection){(float)centre, (float)damping, (float)(damping * (gain - 1.0)), 0.0F};
}

static double median(const double *values, int count) {
    double sorted[OCTAVE_BANDS] = {0};
    for (int i = 0; i < count; i++) {
        int place = i;
        for (; place > 0 && sorted[place - 1] > values[i]; place--)
            sorted[place] = sorted[place - 1];
        sorted[place] = values[i];
    }
    return sorted[count / 2];
}

Tone tone_equaliser(const double gains_db[OCTAVE_BANDS], int rate_hz) {
    int bands = OCTAVE_BANDS;
    while (bands > 1 && octave_hz(bands - 1) > TOP_BAND_SHARE * rate_hz)
        bands--;

    // A plain gain takes what the bands share, so equal settings give a flat response.
    Tone tone = {.gain = (float)db_to_gain(median(gains_db, bands))};
    double peaks_db[OCTAVE_BANDS] = {0};
    // The interaction matrix has eigenvalues from 0.5 to 1.8, so steps of 0.8 converge.
    for (int step = 0; step < 60; step++) {
        double worst_db = 0.0;
        for (int band = 0; band < bands; band++) {
            const double miss_db =
                gains_db[band] - gain_to_db(tone_gain(&tone, octave_hz(band), rate_hz));
            peaks_db[band] += 0.8 * miss_db;
            worst_db = fmax(worst_db, fabs(miss_db));
        }
        if (worst_db < 1e-3)
            break;
        tone.count = bands;
        for (int band = 0; band < bands; band++)
            tone.sections[band] = peak_section(band, peaks_db[band], rate_hz);
    }
    return tone;
}

// Real poles in a geometric series, dealt out to the two filters in turn. A section holds two.
void tone_quadrature(int rate_hz, Tone *in_phase, Tone *quadrature) {
    const double ratio = 2.7, damping = ratio + 1.0 / ratio;
    *in_phase = *quadrature = (Tone){.count = 3, .gain = 1.0F};
    for (int i = 0; i < in_phase->count; i++) {
        const double centre = warp(5.0, rate_hz) * pow(ratio, 4 * i + 1);
        in_phase->sections[i] =
            (ToneSection){(float)centre, (float)damping, (float)(-2.0 * damping), 0.0F};
        quadrature->sections[i] = in_phase->sections[i];
        quadrature->sections[i].warp *= (float)ratio;
    }
}

bool tone_equal(const Tone *a, const Tone *b) {
    bool equal = a->count == b->count && a->gain == b->gain;
    for (int i = 0; equal && i < a->count; i++) {
        const ToneSection *x = &a->sections[i], *y = &b->sections[i];
        equal = x->warp == y->warp && x->damping == y->damping && x->band == y->band &&
                x->low == y->low;
    }
    return equal;
}

double tone_gain(const Tone *tone, double hz, int rate_hz) {
    return warped_gain(tone, warp(hz, rate_hz));
}

double tone_peak_gain(const Tone *tone, double low_hz, double high_hz, int rate_hz) {
    const double low = warp(low_hz, rate_hz), high = warp(high_hz, rate_hz);
    double peak = fmax(warped_gain(tone, low), warped_gain(tone, high));
    if (tone->count < 2) // a plain gain or the high-pass, which has no maximum inside
        return peak;

    // Sharp maxima lie at the centres; a 48th of an octave finds the others within 0.01 dB.
    for (int i = 0; i < tone->count; i++)
        peak = fmax(peak, warped_gain(tone, clamp(tone->sections[i].warp, low, high)));
    const double first = fmax(low, tone->sections[0].warp / 64.0);
    const double last = fmin(high, tone->sections[tone->count - 1].warp * 64.0);
    const int points = last > first ? (int)(48.0 * log2(last / first)) : 0;
    for (int point = 1; point <= points; point++)
        peak = fmax(peak, warped_gain(tone, first * exp2(point / 48.0)));
    return peak * db_to_gain(0.01);
}

size_t tone_tail_frames(const Tone *tone) {
    double radius = 0.0;
    for (int i = 0; i < tone->count; i++) {
        const ToneSection *section = &tone->sections[i];
        const double half = section->damping / 2.0;
        for (int sign = -1; sign <= 1; sign += 2) {
            const double complex pole = section->warp * (sign * csqrt(half * half - 1.0) - half);
            radius = fmax(radius, cabs(1.0 + pole) / cabs(1.0 - pole));
        }
    }
    return radius > 0.0 ? (size_t)ceil(log(1e-5) / log(radius)) + 2 : 0;
}
