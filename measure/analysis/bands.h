// Octave and third-octave bands, on base two around 1 kHz. Any thread.
#pragma once

#include <stdbool.h>

// The third octaves from 20 Hz to 20 kHz.
enum { MAX_BANDS = 31 };

typedef enum { BANDS_OCTAVE, BANDS_THIRD } BandWidth;

typedef struct {
    double hz;              // the name of the band: 63 for the one around 62.5 Hz
    double low_hz, high_hz; // -3 dB edges; both 0 for the whole spectrum
} Band;

#define BROADBAND ((Band){0})

// The band of that width in which `hz` lies.
Band band_at(double hz, BandWidth width);

double band_centre_hz(Band band);

// Whether the band lies below half the sample rate.
bool band_fits(Band band, int rate_hz);

// The bands from the one that holds `low_hz` to the one that holds `high_hz`, as far as they fit.
int bands_between(double low_hz, double high_hz, BandWidth width, int rate_hz, Band out[MAX_BANDS]);
