// The room parameters of ISO 3382-1, per band. Any thread but the audio thread.
//
//     RoomParameters p;
//     TRY(parameters_in_band(response, frames, rate_hz, band_at(1000, BANDS_OCTAVE), &p, err));
//
// Leading silence, harmonics, a DC offset and a faded end are passed over, and noise is
// compensated. A parameter is NAN where the decay has too
// little range for it, or the band does not fit the rate; neither is a failure.
#pragma once

#include "core/units.h"
#include "measure/analysis/decay.h"

// The range that each parameter needs: its lowest level lies 10 dB above the noise.
#define EDT_RANGE_DB 20.0
#define T20_RANGE_DB 35.0
#define T30_RANGE_DB 45.0

// Below this product of bandwidth and decay time, the band filter's delay is more than an eighth of
// the time that the first 10 dB take, and there is no EDT.
#define EDT_BANDWIDTH_TIME 35.0

typedef struct {
    double hz; // the band's name; 0 for the whole spectrum
    double edt_s, t20_s, t30_s;
    double c50_db, c80_db;
    double d50;        // 0 to 1
    double ts_s;       // centre time
    double level_db;   // the sum of the squared samples, less the noise
    double noise_db;   // the mean square of the noise, per sample
    double range_db;   // how far the decay can be followed; 0 where nothing decays
    double crossing_s; // from the onset to where the decay meets the noise, or the response ends
} RoomParameters;

// `band` may be BROADBAND.
NODISCARD Status parameters_in_band(const float *response, size_t frames, int rate_hz, Band band,
                                    RoomParameters *out, Error *err);
NODISCARD Status parameters_in_bands(const float *response, size_t frames, int rate_hz,
                                     const Band *bands, int count, RoomParameters *out, Error *err);

// The octaves of core/units.h, from 31.5 Hz to 16 kHz.
NODISCARD Status parameters_in_octaves(const float *response, size_t frames, int rate_hz,
                                       RoomParameters out[OCTAVE_BANDS], Error *err);

// For callers that choose their own time zero, or keep the curve.
RoomParameters parameters_of_decay(const Envelope *envelope, const DecayCurve *curve);

// T30, or T20 where the range allows no more; else NAN.
double parameters_reverberation_s(const RoomParameters *parameters);

// The mean of that over the 500 Hz and 1 kHz octaves: the one figure that is quoted for a hall.
NODISCARD Status parameters_mid_reverberation_s(const float *response, size_t frames, int rate_hz,
                                                double *out, Error *err);

// Each parameter's mean over those of the `count` entries, `stride` apart, that have it.
RoomParameters parameters_mean(const RoomParameters *entries, size_t count, size_t stride);
