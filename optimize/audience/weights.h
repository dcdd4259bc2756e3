// How much each microphone and loudspeaker is used.
#pragma once

#include "optimize/audience.h"
#include "optimize/energy/spectra.h"

// As powers.
typedef struct {
    bool on_stage[MAX_MICROPHONES]; // said so, or found to hear the performers well
    double microphones[MAX_MICROPHONES];
    double loudspeakers[OCTAVE_BANDS][MAX_LOUDSPEAKERS]; // 0 outside each one's own band
} Weights;

// `room` has the audience's microphones too.
NODISCARD Status weights_train(const AudienceRequest *request, const Spectra *room,
                               Progress *progress, Weights *out, Error *err);

// The power that the settings' trims give a path.
double trimmed_power(const AudienceRequest *request, int microphone, int loudspeaker);
