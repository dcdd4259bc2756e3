// Exponential sine sweeps, and the responses that their recordings hold.
#pragma once

#include "core/audio.h"
#include "core/maths/fft.h"

#define MIN_SWEEP_S 0.05
#define MAX_SWEEP_S 60.0

// From 10 Hz, faded in over the first octave, to half the sample rate, with a peak of 1.
typedef struct {
    float *signal;
    size_t frames;
    int rate_hz;
    double rise_frames; // in which the frequency grows by the factor e
} Sweep;

NODISCARD Status sweep_new(double seconds, int rate_hz, Sweep **out, Error *err);
void sweep_free(Sweep *sweep);
DEFINE_AUTO(Sweep, sweep_free)

// How far ahead of the linear response the response of a harmonic lies.
double sweep_harmonic_frames(const Sweep *sweep, int harmonic);

// Turns recordings of one sweep into responses of `lead` frames before the sweep's start, where
// distortion goes, and `frames` after it.
typedef struct {
    size_t lead, frames;
    size_t span; // of the recording, from the sweep's start
    size_t size; // of the transform
    int rate_hz;
    fftwf_complex *inverse; // size / 2 + 1 bins, divided by size
    fftwf_plan forward, backward;
} Deconvolver;

NODISCARD Status deconvolver_new(const Sweep *sweep, size_t lead, size_t frames, Deconvolver **out,
                                 Error *err);
void deconvolver_free(Deconvolver *deconvolver);
DEFINE_AUTO(Deconvolver, deconvolver_free)

// One response for each channel of a recording in which the sweep, times `gain`, began at
// `start_frame`. Uses all cores.
NODISCARD Status deconvolver_run(const Deconvolver *deconvolver, const Audio *recording,
                                 size_t start_frame, double gain, Audio **out, Error *err);

// The same in one call, with no lead.
NODISCARD Status sweep_deconvolve(const Sweep *sweep, const Audio *recording, size_t start_frame,
                                  double gain, size_t frames, Audio **out, Error *err);
