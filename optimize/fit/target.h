// The response that is to be imitated, made ready for every method.
#pragma once

#include "optimize/fit/profile.h"
#include "render/reverb/design/fdn_design.h"

typedef struct {
    float *samples; // from just ahead of the onset, where the design's time begins; no DC offset
    size_t frames;
    int rate_hz;
    size_t onset;         // in `samples`
    size_t early_frames;  // of the FIR
    size_t handover;      // the frame at which a network should start to sound
    size_t usable_frames; // until the last octave has met its noise or fallen by 65 dB
    double longest_t60_s; // among the octaves
    ProfileGrid grid;
    Profile profile; // from the onset
} FitTarget;

NODISCARD Status fit_target_new(const float *response, size_t frames, int rate_hz, double early_ms,
                                FitTarget **out, Error *err);
void fit_target_free(FitTarget *target);
DEFINE_AUTO(FitTarget, fit_target_free)

// Copies the early part into the design's FIR, faded at both ends.
void fit_target_keep_early(const FitTarget *target, FdnDesign *design);

// The longest T60 or the usable part, which is the longer where there is a second slope.
static inline double fit_target_span_s(const FitTarget *target) {
    return fmax(target->longest_t60_s, (double)target->usable_frames / target->rate_hz);
}

// Fills each NAN of a curve from its nearest known neighbours. False if none is known.
bool fit_fill_gaps(double *curve, int count);
