// The early paths of a routing.
#pragma once

#include "optimize/audience/precedence.h"
#include "optimize/audience/weights.h"

// Fills in the taps and their EQ. `band` says for each octave how much may play, from 0 to 1.
void taps_design(const AudienceRequest *request, const Spectra *room, const Weights *weights,
                 const Precedence *precedence, const double band[OCTAVE_BANDS], Routing *routing);
