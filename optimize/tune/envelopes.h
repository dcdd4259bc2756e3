// The paths of a matrix as energy over time, in each octave. A unit impulse has 1 in each.
#pragma once

#include "core/matrix.h"
#include "core/progress.h"
#include "core/units.h"

// Step n is centred on n times this.
#define STEP_S 0.005

// The octaves from 63 Hz to 8 kHz. The outer two follow their neighbours.
enum { FIRST_TUNED_BAND = 1, LAST_TUNED_BAND = 8 };

typedef struct {
    int microphones, loudspeakers, steps;
    float *energy;  // [band][loudspeaker][microphone][step]; zeros in a band above the rate's
    float *onset_s; // [loudspeaker][microphone]; INFINITY for a silent path
} Envelopes;

NODISCARD Status envelopes_new(const Matrix *matrix, Progress *progress, Envelopes **out,
                               Error *err); // slow
void envelopes_free(Envelopes *envelopes);
DEFINE_AUTO(Envelopes, envelopes_free)

static inline float *envelopes_path(const Envelopes *envelopes, int band, int microphone,
                                    int loudspeaker) {
    const int row = (band - FIRST_TUNED_BAND) * envelopes->loudspeakers + loudspeaker;
    return envelopes->energy +
           (size_t)(row * envelopes->microphones + microphone) * (size_t)envelopes->steps;
}

static inline double envelopes_onset_s(const Envelopes *envelopes, int microphone,
                                       int loudspeaker) {
    return envelopes->onset_s[loudspeaker * envelopes->microphones + microphone];
}

double envelopes_total(const Envelopes *envelopes, int band, int microphone, int loudspeaker);

// The sound card's round trip, roughly: the first arrival, less two metres of air.
double envelopes_latency_s(const Envelopes *envelopes);
