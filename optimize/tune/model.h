// The hall with the system on, as energy over time in one octave. Sounds from different paths add
// in energy, so this is the mean of what the engine would give, and takes a millisecond.
//
// The chain is four routes side by side: through the filters, and through each kind of early tap.
// Each sums its microphones, and spreads that sum over its loudspeakers.
#pragma once

#include "optimize/energy/spectra.h"
#include "optimize/seating.h"
#include "optimize/tune/figures.h"
#include "render/settings.h"

typedef struct {
    const Seating *seating;
    const Envelopes *room, *sources; // the second is the stage's, or else the room's again
    const Matrix *filters;
    const Spectra *filter_spectra;
} Acoustics;

typedef struct {
    double drive_db; // the master gain, with the EQ and the high-pass in this octave
    double reverb_s; // the reverberator's decay there
} BandControls;

typedef struct BandModel BandModel;

// Of the settings it keeps the channels' levels and delays.
NODISCARD Status band_model_new(const Acoustics *acoustics, const ChainSettings *settings, int band,
                                double seconds, BandModel **out, Error *err);
void band_model_free(BandModel *model);
DEFINE_AUTO(BandModel, band_model_free)

// Means over the sources and the listeners, with the levels as added to the hall's own. The first
// takes the routes' levels from the settings. Support is NAN unless asked for.
Figures band_model_play(BandModel *model, const ChainSettings *settings, BandControls controls,
                        bool with_support);
// The hall alone, with its decay changed as harder walls would change it.
Figures band_model_natural(BandModel *model, double from_s, double to_s);
Figures band_model_off(const BandModel *model);

// The mean energy gain of one trip at a drive of 0 dB, or a little more.
double band_model_loop_gain(const BandModel *model, const ChainSettings *settings);
void band_model_scale_feedback(BandModel *model, double factor);
