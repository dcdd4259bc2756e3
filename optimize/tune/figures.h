// The figures that the tuner steers, and how they are read from an envelope.
#pragma once

#include "optimize/tune/envelopes.h"

// Decay times are in decibels too, of a second, so that all of them average and subtract alike.
typedef enum { FIGURE_T30, FIGURE_EDT, FIGURE_C80, FIGURE_LEVEL, FIGURE_SUPPORT, FIGURES } Figure;

typedef struct {
    double db[FIGURES];
} Figures;

// A just-noticeable difference: 5 % of a time, and otherwise 1 dB.
static inline double figure_jnd_db(Figure figure) { return figure <= FIGURE_EDT ? 0.212 : 1.0; }

static inline double seconds_db(double seconds) {
    return seconds > 0.0 ? 10 * log10(seconds) : NAN;
}
static inline double db_seconds(double db) { return pow(10.0, db / 10.0); }

// Support is the energy that follows the direct sound by this much.
#define SUPPORT_AFTER_S 0.02

// The levels are those of the envelope itself.
Figures figures_of(const float *energy, int steps, double onset_s);

typedef struct {
    double onset_s, latency_s;
    double from_s, to_s; // the reverberation times
} Hardening;

// The envelope that a path would have in the same building with harder walls: the direct sound
// stays, and the rest has lost less for the time that it has been on its way.
void envelope_hardened(const float *energy, int steps, Hardening hardening, float *out,
                       int out_steps);
