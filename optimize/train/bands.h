// The frequency bands within which training weighs level against feedback: about a third of an
// octave, and never much wider than 400 Hz or narrower than the filters can tell apart.
#pragma once

#include "optimize/train/bank.h"

typedef struct {
    int first_cell, cells;
    double hz;      // the middle
    double octaves; // the width
    double outside; // 0 within the wanted band, rising to 1 beyond its edges; 1 if not heard
    int nearest;    // the nearest band that is not outside
    double target;  // the logarithm of the wanted amplitude; 0 at its highest
    double doubt;   // the part of any level above the loop's own, in dB, that a seat will not get
    double pickup;  // the level that filters of unit gain on every route give
} Band;

// The level of a band is the sum over paths of |V|^2 times the microphone's and the loudspeaker's
// weight: what a listener in the diffuse field hears of one pass, over the natural level.
typedef struct {
    int count;
    Band *list;
    int *of_cell;
    int loop_cells; // above these the filters are silent, and the loop is not looked at
    // A row per band: microphones, then loudspeakers, in the real parts. A loudspeaker's imaginary
    // part says how far the band is outside for it, and where that is above 0 it has no weight.
    Table weights;
    double together; // how far the microphones stand in one place, from 0 to 1
    // A row for each of the first `coherent` bands, and then one of zeros: the loudspeakers' cross
    // terms in the level, two to a complex number.
    int coherent;
    Table cross;
    float mean_pickup[MAX_MICROPHONES]; // each microphone's weight over the wanted band
    float *routes;                      // per path: 1 or 0
} Bands;

// The highest frequency at which training looks at the room.
double bands_top_hz(const TrainOptions *options, int rate_hz);

NODISCARD Status bands_new(const Plant *plant, const Bank *bank, const TrainOptions *options,
                           Bands **out, Error *err);
void bands_free(Bands *bands);
DEFINE_AUTO(Bands, bands_free)

static inline bool band_inside(const Band *band) { return band->outside == 0.0; }

static inline float bands_outside_for(const Bands *bands, int band, int transducer) {
    return table_row(&bands->weights, (size_t)band)[2 * transducer + 1];
}

// The octave (of core/units.h) in which a band's middle lies.
static inline int band_octave(const Band *band) {
    return (int)clamp(round(log2(band->hz / 1000.0)) + OCTAVE_1KHZ, 0, OCTAVE_BANDS - 1);
}
