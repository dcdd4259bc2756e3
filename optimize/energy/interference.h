// How far the loudspeakers' sounds cancel or add in phase at the microphones. Filters that were
// fitted to a room's phases make them cancel, and turning one loudspeaker down undoes some of that.
#pragma once

#include "optimize/energy/spectra.h"
#include "render/settings.h"

typedef struct Interference Interference;

NODISCARD Status interference_new(const Spectra *room, const Spectra *filters, Interference **out,
                                  Error *err);
void interference_free(Interference *interference);
DEFINE_AUTO(Interference, interference_free)

// For one that was made from a part of the room: the rest has its energy, but no known phase.
void interference_take_own(Interference *part, const Interference *whole);

// Quick. The energy that comes back in one of the GAIN_BANDS, over the sum of the loudspeakers' own
// energies, when they play at these gains and with the delays of `channels`.
double interference_factor(const Interference *interference, int band, const float *gains,
                           const ChannelSettings *channels);
