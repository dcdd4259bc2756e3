#include "render/reverb/design/peak.h"

#include <math.h>

// From 1 Hz at 192 kHz to within 0.04 % of half the rate.
static const double LOWEST = 1.6e-5;
static const double HIGHEST = 2e3;

// A golden-section search, which leaves 0.01 % of the bracket.
static double refine(GainAt gain_at, const void *filter, double low, double high) {
    const double golden = 0.6180339887498949;
    double left = high - golden * (high - low);
    double right = low + golden * (high - low);
    double left_gain = gain_at(filter, left);
    double right_gain = gain_at(filter, right);
    for (int round = 0; round < 19; round++) {
        if (left_gain < right_gain) {
            low = left;
            left = right;
            left_gain = right_gain;
            right = low + golden * (high - low);
            right_gain = gain_at(filter, right);
        } else {
            high = right;
            right = left;
            right_gain = left_gain;
            left = high - golden * (high - low);
            left_gain = gain_at(filter, left);
        }
    }
    return fmax(left_gain, right_gain);
}

double peak_search(GainAt gain_at, const void *filter, int points_per_octave) {
    const double ratio = exp2(1.0 / points_per_octave);
    const int points = (int)(log2(HIGHEST / LOWEST) * points_per_octave);
    double warped = LOWEST;
    double before = gain_at(filter, 0.0);
    double here = gain_at(filter, warped);
    double peak = fmax(before, gain_at(filter, 1e7));
    for (int point = 0; point < points; point++) {
        const double after = gain_at(filter, warped * ratio);
        if (here > before && here >= after)
            peak = fmax(peak, refine(gain_at, filter, warped / ratio, warped * ratio));
        peak = fmax(peak, here);
        before = here;
        here = after;
        warped *= ratio;
    }
    return peak;
}
