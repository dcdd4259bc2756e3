#include "render/reverb/design/decay_curve.h"

static double smooth_step(double x) {
    x = clamp(x, 0.0, 1.0);
    return x * x * (3.0 - 2.0 * x);
}

// 0 up to 1 kHz and 1 at 4 kHz. A falling treble goes on falling, as it does in air, to 1.5.
static double treble_share(double hz, bool falling) {
    const double x = clamp(log2(hz / 1000.0) / 2.0, 0.0, 2.0);
    if (!falling)
        return smooth_step(x);
    return x < 1.0 ? x * x * (2.0 - x) : x - 0.5 * (x - 1.0) * (x - 1.0);
}

static void unlimited_curve(const ReverbSettings *settings, double t60_s[THIRD_BANDS]) {
    double trims[OCTAVE_BANDS];
    for (int band = 0; band < OCTAVE_BANDS; band++)
        trims[band] = log(clamp(settings->t60_trim[band], 0.01, 100.0));
    third_curve_from_octaves(trims, t60_s);
    const double middle = log(clamp(settings->t60_s, MIN_T60_S, MAX_T60_S));
    const double bass = log(clamp(settings->bass_ratio, MIN_T60_RATIO, MAX_T60_RATIO));
    const double treble = log(clamp(settings->treble_ratio, MIN_T60_RATIO, MAX_T60_RATIO));
    for (int band = 0; band < THIRD_BANDS; band++) {
        const double hz = third_hz(band);
        t60_s[band] = exp(t60_s[band] + middle + bass * smooth_step(log2(500.0 / hz) / 2.0) +
                          treble * treble_share(hz, treble < 0.0));
    }
}

void decay_curve(const ReverbSettings *settings, double t60_s[THIRD_BANDS]) {
    unlimited_curve(settings, t60_s);
    for (int band = 0; band < THIRD_BANDS; band++)
        t60_s[band] = clamp(t60_s[band], FDN_MIN_T60_S, FDN_MAX_T60_S);
}

void decay_stretch(const ReverbSettings *settings, const FdnDesign *design,
                   double stretch[THIRD_BANDS]) {
    ReverbSettings own = *settings;
    fdn_design_decay(design, &own);
    double own_s[THIRD_BANDS];
    unlimited_curve(&own, own_s);
    unlimited_curve(settings, stretch);
    for (int band = 0; band < THIRD_BANDS; band++)
        stretch[band] /= own_s[band];
}

void decay_asked(const ReverbSettings *settings, double t60_s[THIRD_BANDS]) {
    if (!settings->design) {
        decay_curve(settings, t60_s);
        return;
    }
    decay_stretch(settings, settings->design, t60_s);
    for (int band = 0; band < THIRD_BANDS; band++)
        t60_s[band] = clamp(t60_s[band] * fdn_design_tail(settings->design, third_hz(band)).t60_s,
                            FDN_MIN_T60_S, FDN_MAX_T60_S);
}

void decay_no_stretch(double stretch[THIRD_BANDS]) {
    for (int band = 0; band < THIRD_BANDS; band++)
        stretch[band] = 1.0;
}
