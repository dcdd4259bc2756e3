// Each path's energy per hertz in two rooms, in cells of a 24th of an octave, over the same time.
#pragma once

#include "core/gain_bands.h"
#include "core/matrix.h"

enum { BAND_CELLS = 8, CELLS = GAIN_BANDS * BAND_CELLS };

// How the later room was heard, if by overlapped sweeps. Its responses hold one stretch each, from
// `first` to their end, and in that stretch the decay of the loudspeaker before.
typedef struct {
    size_t first;
    double snr_db;
    double hum_hz;                             // 0 for none
    double noise[MAX_MICROPHONES][GAIN_BANDS]; // the power of white noise that has that density
} Hurry;

typedef struct {
    float before[CELLS], after[CELLS];
    float leak[CELLS]; // what the loudspeaker before is expected to add to `after`
    float floor;       // so far under the path's strongest octave that it does not count
} PathSpectra;

typedef struct {
    int microphones, loudspeakers;
    int cells; // under half the sample rate
    size_t frames;
    PathSpectra *paths; // [loudspeaker][microphone]
} SpectraPair;

// `after` is later by `latency_frames`, and its sound faster by the factor `speed`. `hurry` is null
// if it has whole responses.
NODISCARD Status spectra_pair_new(const Matrix *before, const Matrix *after, int microphones,
                                  long latency_frames, double speed, const Hurry *hurry,
                                  SpectraPair **out, Error *err);
void spectra_pair_free(SpectraPair *spectra);
DEFINE_AUTO(SpectraPair, spectra_pair_free)

static inline double cell_hz(int cell) { return 20.0 * exp2(cell / 24.0); }

// A short response resolves no more than a few hertz, so low cells overlap.
static inline double cell_width_hz(int cell) { return fmax(0.029 * cell_hz(cell), 5.0); }
