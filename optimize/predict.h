// What a hall's listeners would hear of its performers with the system on, feedback included. The
// daemon's own engine plays in the measured room, so time variation is predicted as it sounds.
#pragma once

#include "core/audio.h"
#include "core/progress.h"
#include "optimize/seating.h"
#include "render/settings.h"

typedef struct {
    const Matrix *filters;
    const ChainSettings *settings;
    double gain_db;
} Sound;

// These give a response for each of the seating's ears, for one source after the other. The first
// is with the system off.
NODISCARD Status predict_natural(const Seating *seating, Audio **out, Error *err);
// Slow. No guard or limiter acts, so keep the gain below the loop's limit.
NODISCARD Status predict_response(const Seating *seating, Sound sound, double seconds,
                                  Progress *progress, Audio **out, Error *err);
