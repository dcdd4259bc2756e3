// Reads how much louder the room answers than it was measured, from the programme itself.
//
// The start of the measured responses says what the loudspeakers' signals should bring to a
// microphone. Least squares finds the factor by which it really holds that. A performer is not
// correlated with it, so a high reading has one cause: more gain in the loop.
#pragma once

#include <stdbool.h>

#include "core/matrix.h"
#include "render/listener/fft.h"
#include "render/listener/gauge/fit.h"
#include "render/listener/history.h"

typedef struct Gauge Gauge;

// Factors on the measured amplitudes. Each `least` is beyond doubt, and 0 where nothing is sure.
typedef struct {
    float least;     // at all microphones together, within a fraction of a second
    Estimate recent; // the same over about a second
    Estimate steady; // the same over several seconds
    float microphone_least[MAX_MICROPHONES];
    Estimate microphone_steady[MAX_MICROPHONES];
    float band_least[FIT_BANDS]; // over several seconds
    float liveliness;            // a further factor, from a longer decay; at least 1
} GaugeReading;

// Not for the audio thread. Borrows `fft` and the histories, which must hold a window and two hops;
// the loudspeakers' must hold DIRECT_REACH_S besides.
NODISCARD Status gauge_new(const Matrix *room, const ListenerFft *fft, const History *microphones,
                           const History *loudspeakers, Gauge **out, Error *err);
void gauge_free(Gauge *gauge);
DEFINE_AUTO(Gauge, gauge_free)

// The audio thread takes these steps after each hop, from the histories' first on. Muted
// microphones are left out. The liveliness is read only while the loop varies in time.
int gauge_steps(const Gauge *gauge);
void gauge_step(Gauge *gauge, int step, const bool *muted, bool varying);

const GaugeReading *gauge_reading(const Gauge *gauge);
// For a room that has just changed.
void gauge_forget(Gauge *gauge);
