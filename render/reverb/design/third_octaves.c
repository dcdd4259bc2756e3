#include "render/reverb/design/third_octaves.h"

// The harmonic mean of the two secants keeps a cubic between its end values.
static double slope_at(const double octaves[OCTAVE_BANDS], int band) {
    if (band == 0 || band == OCTAVE_BANDS - 1)
        return 0.0;
    const double left = octaves[band] - octaves[band - 1];
    const double right = octaves[band + 1] - octaves[band];
    return left * right > 0.0 ? 2.0 * left * right / (left + right) : 0.0;
}

void third_curve_from_octaves(const double octaves[OCTAVE_BANDS], double curve[THIRD_BANDS]) {
    for (int band = 0; band < THIRD_BANDS; band++) {
        const double at = clamp((band - THIRD_FIRST_OCTAVE) / 3.0, 0, OCTAVE_BANDS - 1);
        const int low = min_int((int)at, OCTAVE_BANDS - 2);
        const double t = at - low;
        const double rest = 1.0 - t;
        curve[band] = octaves[low] + t * t * (3.0 - 2.0 * t) * (octaves[low + 1] - octaves[low]) +
                      t * rest * (rest * slope_at(octaves, low) - t * slope_at(octaves, low + 1));
    }
}
