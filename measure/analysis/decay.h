// Schroeder's decay curve, freed of noise. Any thread but the audio thread.
//
// Lundeby's iteration finds the noise floor and the point where the decay meets it. The curve is
// integrated backwards from there, with the noise subtracted and the lost tail extrapolated.
#pragma once

#include "measure/analysis/envelope.h"

typedef struct {
    size_t steps;        // of the envelope, up to the crossing point; 0 where nothing decays
    size_t steady_steps; // of the envelope, up to where its noise fades
    double *remaining;   // [steps + 1]: the energy still to come at the start of each step
    double late_rate;    // past the last step, energy falls by exp(-late_rate) a step
    double noise;        // energy per step; for a response that ends first, its level at the end
    double peak;         // energy per step in the loudest 10 to 50 ms
} DecayCurve;

NODISCARD Status decay_curve_new(const Envelope *envelope, DecayCurve **out, Error *err);
void decay_curve_free(DecayCurve *curve);
DEFINE_AUTO(DecayCurve, decay_curve_free)

// The energy still to come at any step, extrapolated past the crossing point.
double decay_remaining(const DecayCurve *curve, size_t step);

// How far the curve has fallen at the crossing point, as a positive number.
double decay_depth_db(const DecayCurve *curve);

// The time for 60 dB, from the line through the curve between two levels such as -5 and -35. It
// extrapolates where the curve ends early: the caller judges the range. NAN where nothing decays.
double decay_time_s(const DecayCurve *curve, double from_db, double to_db);

typedef struct {
    double early, late;
} EnergySplit;

// The energy on either side of a limit, free of the band filter's delay. NAN where nothing decays.
EnergySplit decay_split(const Envelope *envelope, const DecayCurve *curve, Split split);

// The band filter's delay is still in it.
double decay_centre_time_s(const DecayCurve *curve);

// The standard deviation of the curve of a perfectly diffuse decay about its straight line.
double decay_chance_db(Band band, double t60_s);

// Between a reverberation time and the rate at which energy falls per second: 6 ln 10 / x.
static inline double decay_reciprocal(double x) { return 13.815510557964274 / x; }
