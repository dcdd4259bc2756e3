// How far each bin of a microphone can be trusted. A bin counts inversely to its power, so faint
// noise between the notes tells as much as they do. A held note counts for nothing: it is
// correlated with its own past, which is what the loudspeakers play.
//
// The weights come mostly from earlier frames and other microphones. Weights that followed a
// microphone closely would favour the places where the performer happens to cancel the
// loudspeakers, and the gauge would read low. Both states start zeroed.
#pragma once

#include "render/listener/gauge/fit.h"

// Of all microphones together.
typedef struct {
    float shape[FIT_BANDS];     // the logarithm of each band's power, less its mean over the bands
    float tonality[GAUGE_BINS]; // the squared coherence
} SharedSpectrum;

typedef struct {
    GaugeBins phase;     // of the last frame
    GaugeBins coherence; // of each frame's phase with the one before
} OwnSpectrum;

// Returns the frame's level: the mean over the bands of the logarithm of their power.
float bin_weights_next(SharedSpectrum *shared, OwnSpectrum *own, const GaugeBins *heard,
                       float weights[GAUGE_BINS]);
