// What a set of responses sounds like, as the mean over its listeners.
#pragma once

#include "core/audio.h"
#include "measure/analysis/parameters.h"
#include "measure/analysis/sti.h"
#include "optimize/seating.h"

// The octaves from 250 Hz to 4 kHz, over which single figures are taken.
enum { FIRST_CORE_BAND = OCTAVE_1KHZ - 2, LAST_CORE_BAND = OCTAVE_1KHZ + 2 };

typedef struct {
    RoomParameters bands[OCTAVE_BANDS]; // range_db is the lowest of any listener
    double colouration;
    double support_db; // the reflected energy at the stage's microphones
    // At the half of the listeners that is furthest from each source.
    double sti, c50_db;
    double back_db[STI_BANDS];
} Hearing;

// For the STI, the talker's own voice is this far above the noise in every octave: a normal voice
// at the back of a theatre, over an audience of 42 dB(A).
#define SPEECH_OVER_NOISE_DB 6.0

// The responses are in the order of optimize/predict.h. `off` is the hall alone; null if these are.
NODISCARD Status hearing_of(const Seating *seating, const Audio *responses, const Hearing *off,
                            Hearing *out, Error *err);

// The mean of the 500 Hz and 1 kHz octaves.
RoomParameters hearing_middle(const Hearing *hearing);

// T30, or T20 where the range allows no more; else NAN.
double hearing_decay_s(const Hearing *hearing, int band);

// The level of `on` over that of `off`: in one band, and as the mean of the core bands.
double hearing_band_added_db(const Hearing *on, const Hearing *off, int band);
double hearing_added_db(const Hearing *on, const Hearing *off);

// How uneven the spectrum of the late decay is from 250 Hz to 4 kHz: the deviation of its magnitude
// around the local mean, over that of a diffuse field (Rayleigh's, 0.523). So it is 1 for a natural
// hall, and rises when single frequencies ring on. NAN if the response is too short.
NODISCARD Status colouration_of(const float *response, size_t frames, int rate_hz, double t60_s,
                                double *out, Error *err);
