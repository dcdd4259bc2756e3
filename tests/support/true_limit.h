// The gain at which a loop neither grows nor dies, found by playing it: a servo holds the level of
// the closed loop, and its mean gain is the answer. It knows nothing of the models that it checks.
#pragma once

#include "core/matrix.h"
#include "render/settings.h"

typedef struct {
    const Matrix *room, *filters;
    const ChainSettings *settings;
} PlayedLoop;

// Plays for so long, from a guess that is within about 10 dB. Good to 0.2 dB in half a minute.
double test_true_limit_db(PlayedLoop loop, double guess_db, double seconds);

// How much the level at the loudspeakers changes, in decibels a second, after a burst of noise.
double test_growth_db_per_s(PlayedLoop loop, double gain_db, double seconds);
