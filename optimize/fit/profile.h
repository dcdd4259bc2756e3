// The decay curves of a response in octaves and third octaves, on a common grid of times: what the
// fit compares. Not for the audio thread.
#pragma once

#include "core/capacity.h"
#include "measure/analysis/parameters.h"

enum {
    PROFILE_MAX_BANDS = MAX_BANDS + OCTAVE_BANDS,
    PROFILE_TIMES = 64,
    PROFILE_80_MS = 10, // the grid's index of the limit of clarity
};

typedef struct {
    int octaves; // from 63 Hz to 8 kHz, as far as they fit; the third octaves follow them
    int bands;
    Band band[PROFILE_MAX_BANDS];
    double time_s[PROFILE_TIMES];
} ProfileGrid;

typedef struct {
    RoomParameters parameters;
    double t30_s;                   // extrapolated where the range is too small
    double early_db, late_db;       // split at 80 ms before filtering
    double curve_db[PROFILE_TIMES]; // the energy still to come
} BandProfile;

typedef struct {
    BandProfile band[PROFILE_MAX_BANDS];
} Profile;

void profile_grid_init(ProfileGrid *grid, int rate_hz, double length_s);

// Time zero is response[0]. Where a band has no decay, its curve is the plain backward integral.
NODISCARD Status profile_measure(const ProfileGrid *grid, const float *response, size_t frames,
                                 int rate_hz, Profile *out, Error *err);

// T30 of a curve that runs straight between the grid's times. Unlike a regression over whole
// steps, it varies smoothly with the curve.
double profile_t30_s(const ProfileGrid *grid, const double curve_db[PROFILE_TIMES]);

static inline double profile_c80_db(const BandProfile *p) { return p->early_db - p->late_db; }

// C80 as a curve gives it, with the band filter's delay.
double profile_curve_c80_db(const double curve_db[PROFILE_TIMES]);

// The first index, from `from` on, at which the curve has fallen to a level; else the last.
int profile_time_below(const double curve_db[PROFILE_TIMES], int from, double level_db);
