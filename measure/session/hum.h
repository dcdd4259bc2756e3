// Mains hum: found in a silent recording, and taken out of every later one.
#pragma once

#include <stdint.h>

#include "core/audio.h"
#include "core/capacity.h"

enum { HUM_HARMONICS = 24 };

typedef struct {
    double hz;                           // of the mains; 0 if there is no hum
    uint32_t harmonics[MAX_MICROPHONES]; // bit k - 1 for each that was heard
    double power[MAX_MICROPHONES];       // per sample
} Hum;

// Looks near 50 and 60 Hz. A third of a second shows that there is hum, and a second or more gives
// its frequency well enough to remove it. `out` is zero, or an earlier finding to improve.
NODISCARD Status hum_find(const Audio *silence, Hum *out, Error *err);

// Follows the mains as they wander, and leaves what a sweep and the room put at their frequencies.
NODISCARD Status hum_remove(Hum *hum, Audio *recording, Error *err);
