// Fades between settings, as steps for the engine.
#pragma once

#include "core/memory.h"
#include "render/settings.h"

// A level on its way: even in decibels, and like a fader to and from silence.
double level_approach(double from_db, double to_db, double share);

// Moves a `share` of the way. Delays and the high-pass change at once, and the variation is the
// faster of the two until the end.
void chain_settings_approach(ChainSettings *settings, const ChainSettings *to, double share);

// The largest share of the way that one crossfade of the engine can take without a swell.
double chain_settings_longest_step(const ChainSettings *from, const ChainSettings *to,
                                   double master_move_db, int microphones, int loudspeakers);
