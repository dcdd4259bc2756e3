// The gain before instability of a loop.
#pragma once

#include "core/gain_bands.h"
#include "core/matrix.h"
#include "core/progress.h"
#include "render/settings.h"

// How far a measurement is trusted. Each limit is at most the one before it.
typedef enum {
    TRUST_MEASURED, // the room stays as it was measured
    TRUST_DRIFT,    // the air gets up to 2 degrees warmer or cooler
    TRUST_CHANGE,   // only the direct sound stays, and the room may be livelier (room_change.h)
    TRUST_LEVELS,
} Trust;

typedef struct {
    const Matrix *room;            // the system's microphones only
    const Matrix *filters;         // the same shape and rate
    const ChainSettings *settings; // null for the filters alone
} Loop;

enum { GBI_CURVE_POINTS = 240 };

// A reverberator ahead of the filters enters the measured limit with its real response if that does
// not vary in time and has at most this many samples. Otherwise, and for drift and change, the
// limit holds for any mixer with its peak gain.
#define GBI_MIXER_SAMPLES ((size_t)1 << 26)

typedef struct {
    double gbi_db[TRUST_LEVELS]; // NAN past the trust asked for; at most -OFF_DB, for an open loop
    double critical_hz;          // where the limit that was asked for lies
    // The largest eigenvalue as measured, at a master gain of 1, around gbi_curve_hz(point).
    float curve_db[GBI_CURVE_POINTS];
} Gbi;

double gbi_curve_hz(int point); // 24 points to the octave from 20 Hz

// Slow; uses all cores. The same loop always gives the same result.
NODISCARD Status gbi_compute(const Loop *loop, Trust trust, Progress *progress, Gbi *out,
                             Error *err);

enum { GAIN_BAND_POINTS = GBI_CURVE_POINTS / GAIN_BANDS }; // of a Gbi's curve

// Widened by what drift can move a frequency. False if the band lies above half the rate.
bool gain_band_edges(int band, int rate_hz, double *low_hz, double *high_hz);

// The limit that each band would set alone: exact within 9 dB of the lowest, and otherwise to 1 dB.
NODISCARD Status gbi_in_bands(const Loop *loop, Trust trust, Progress *progress,
                              double out_db[GAIN_BANDS], Error *err);

// Both from one search. Either may be null.
NODISCARD Status gbi_with_bands(const Loop *loop, Trust trust, Progress *progress, Gbi *gbi,
                                double *bands_db, Error *err);
