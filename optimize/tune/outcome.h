// What became of each part of a target, and what would help.
#pragma once

#include "optimize/tune/plan.h"

// Fills in all but the takes and what goes with them.
void tuning_conclude(const Plan *plan, const Acoustics *acoustics, const Hearing *off,
                     const Hearing *on, Tuning *out);
