// Least squares of what a microphone holds on what the measured room predicts: the sums over the
// last moments, and the gain that they show. A gain of 1 is as measured. A zeroed fit is empty.
#pragma once

#include "render/listener/gauge/bins.h"

enum { FIT_BAND_BINS = 4, FIT_BANDS = GAUGE_BINS / FIT_BAND_BINS };

// Weighted inner products of the microphone's signal y, and of the predictions from the direct
// sounds d and from the reflections r.
enum { FIT_YD, FIT_YR, FIT_DD, FIT_RR, FIT_DR, FIT_PRODUCTS };

typedef struct {
    float products[FIT_PRODUCTS][FIT_BANDS];
    float level, frames; // the microphone's over the others', in nepers of power; 0 frames if alone
} FitSums;

void fit_sums_add(FitSums *sums, float kept, const FitSums *more);

typedef struct {
    float gain;
    float error; // its standard error; 0 where nothing is known
} Estimate;

// A large change shows within a short window, and a slight one within a long. Windows end
// abruptly, since frames from before a microphone got louder would outweigh those after.
enum { FIT_SHORT_HOPS = 8, FIT_LONG_HOPS = 64, FIT_ROUNDS = FIT_LONG_HOPS / 2 };

typedef struct {
    FitSums rounds[FIT_ROUNDS]; // a ring
    int newest;
    FitSums lasting; // slowly forgotten, over several seconds
    float usual_level, usual_frames;
    float least_gain; // the gain is at least this; 0 where nothing is sure
    Estimate recent;  // of the direct sounds, in the long window
    Estimate steady;  // from `lasting`
} Fit;

// Rounds last `round_hops`, which is at least 2.
void fit_add(Fit *fit, const FitSums *round, int round_hops);

// As least_gain, for each band alone at all the fits' microphones, over several seconds.
void fit_least_band_gains(const Fit *fits, int count, float gains[FIT_BANDS]);
