// How far a set of decay curves lies from the target's, as weighted residuals.
#pragma once

#include "optimize/fit/target.h"

enum {
    MISMATCH_POINTS = 12, // on each curve
    MISMATCH_PER_BAND = MISMATCH_POINTS + 4,
    MISMATCH_MAX_RESIDUALS = PROFILE_MAX_BANDS * MISMATCH_PER_BAND,
};

typedef struct {
    int time[MISMATCH_POINTS]; // indices into the grid, evenly spaced in level
    double curve_weight;       // per dB; 0 where the target shows no decay
    double level_weight, c80_weight, t30_weight;
    int ceiling_time;  // past what the target shows, a curve is only kept from rising above
    double ceiling_db; // this
} BandAim;

typedef struct {
    const FitTarget *target;
    BandAim band[PROFILE_MAX_BANDS];
} Mismatch;

void mismatch_init(Mismatch *mismatch, const FitTarget *target);

// Writes MISMATCH_PER_BAND residuals. `t30_s` and `c80_db` count only in octaves.
void mismatch_of_band(const Mismatch *mismatch, int band, const double curve_db[PROFILE_TIMES],
                      double t30_s, double c80_db, double *residuals);

// The largest error in T30, C80 or level from 125 Hz to 4 kHz, in just-noticeable differences.
double mismatch_worst(const Mismatch *mismatch, const Profile *profile);

// The RMS distance between the curves of the octaves from 250 Hz to 4 kHz.
double mismatch_shape_db(const Mismatch *mismatch, const Profile *profile);
