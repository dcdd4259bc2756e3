#include "measure/analysis/bands.h"

#include "core/units.h"

static int thirds_from_1khz(double hz, BandWidth width) {
    const double octaves = log2(hz / 1000.0);
    return (int)(width == BANDS_OCTAVE ? 3 * lround(octaves) : lround(3.0 * octaves));
}

// The preferred numbers of ISO 266: ten to a decade.
static double nominal_hz(int third) {
    static const double decade[] = {1000, 1250, 1600, 2000, 2500, 3150, 4000, 5000, 6300, 8000};
    const int power = (int)floor(third / 10.0);
    const double digits = decade[third - 10 * power];
    return power < 0 ? digits / pow(10.0, -power) : digits * pow(10.0, power);
}

static Band band_of_third(int third, BandWidth width) {
    const double centre_hz = 1000.0 * exp2(third / 3.0);
    const double half = exp2(width == BANDS_OCTAVE ? 1.0 / 2.0 : 1.0 / 6.0);
    return (Band){nominal_hz(third), centre_hz / half, centre_hz * half};
}

Band band_at(double hz, BandWidth width) {
    return band_of_third(thirds_from_1khz(hz, width), width);
}

double band_centre_hz(Band band) { return sqrt(band.low_hz * band.high_hz); }

bool band_fits(Band band, int rate_hz) { return band.high_hz < 0.49 * rate_hz; }

int bands_between(double low_hz, double high_hz, BandWidth width, int rate_hz,
                  Band out[MAX_BANDS]) {
    const int step = width == BANDS_OCTAVE ? 3 : 1;
    const int last = thirds_from_1khz(high_hz, width);
    int count = 0;
    for (int third = thirds_from_1khz(low_hz, width); third <= last && count < MAX_BANDS;
         third += step) {
        const Band band = band_of_third(third, width);
        if (band_fits(band, rate_hz))
            out[count++] = band;
    }
    return count;
}
