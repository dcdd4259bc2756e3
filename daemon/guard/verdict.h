// How a transition judges the settings on its way.
#pragma once

#include "daemon/guard/transition.h"

#define CHANGE_VARIATION_HZ 1.0 // of a loop that varies only to change

// The limit of the settings when they vary, with all that is known or suspected of the room, for
// each set of filters in play.
void verdict_by_energy(const Transition *transition, const ChainSettings *settings, Limit *out);

// Keeps the verdict's gap, unless the settings stand still and their eigenvalues are known.
void verdict_find(const Transition *transition, const ChainSettings *settings, Verdict *verdict);

// The gap that chance phases would give, for a loop whose own is not known yet.
double verdict_likely_gap_db(const Transition *transition, const ChainSettings *settings);
