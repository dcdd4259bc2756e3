// The energy of an impulse response over time, in one band. Any thread but the audio thread.
#pragma once

#include "core/error.h"
#include "core/memory.h"
#include "measure/analysis/bands.h"

enum { ENVELOPE_RATE_HZ = 2000 };

// The limits between early and late sound.
typedef enum { SPLIT_50_MS, SPLIT_80_MS, SPLITS } Split;

static inline double split_s(Split split) { return split == SPLIT_50_MS ? 0.050 : 0.080; }

typedef struct {
    Band band;
    int rate_hz;    // of the response
    size_t steps;   // of 1 / ENVELOPE_RATE_HZ, up to the last sample that is not zero
    double ringing; // the energy that the band filter gives after the last step
    double delay_s; // the centre time of the band filter itself
    // What the energy before and after each limit gains when the response is split there first, and
    // each part is filtered alone (ISO 3382-1, A.3.4).
    double early_gain[SPLITS], late_gain[SPLITS];
    double *energy; // the sum of the squared samples in each step
    double *treble; // likewise of the differences between samples, unfiltered; may be null
} Envelope;

// The first frame within 20 dB of the peak (ISO 3382-1, A.3.4), passing over stray peaks of noise
// well ahead of the sound. 0 for silence.
size_t response_onset(const float *response, size_t frames);

// The same, but passing also over the harmonics that a deconvolved sweep leaves ahead of the sound.
size_t response_start(const float *response, size_t frames, int rate_hz);

// Time zero is response[0], and a DC offset is taken out. The filter is a causal sixth-order
// Butterworth band-pass. A band that does not fit the rate, like a silent response, gives no steps.
NODISCARD Status envelope_new(const float *response, size_t frames, int rate_hz, Band band,
                              Envelope **out, Error *err);
void envelope_free(Envelope *envelope);
DEFINE_AUTO(Envelope, envelope_free)

// The energy from step `first` up to, but not including, `end`. Either may lie past the last step.
double envelope_sum(const Envelope *envelope, size_t first, size_t end);

static inline size_t envelope_step_at(double seconds) {
    return seconds > 0.0 ? (size_t)(seconds * ENVELOPE_RATE_HZ + 0.5) : 0;
}
