// By how much each channel has grown louder in each band.
#pragma once

#include <stdbool.h>

#include "core/room_rise.h"
#include "measure/compare/spectra.h"

typedef struct {
    RoomRise rise; // 0 or more; within a band, that of the narrow part that rose most
    // Silent, or hidden by noise, where the earlier room had sound.
    bool microphones_untested[GAIN_BANDS][MAX_MICROPHONES];
    bool loudspeakers_untested[GAIN_BANDS][MAX_LOUDSPEAKERS];
} Rises;

NODISCARD Status rises_find(const SpectraPair *spectra, const Hurry *hurry, Rises *out, Error *err);

// Raises what was not tested, so that its paths keep the rise that they had in `earlier`.
void rises_keep_untested(Rises *rises, const RoomRise *earlier, int microphones, int loudspeakers);
