// Every reason for which the whole system must be silent.
#pragma once

#include "daemon/control/controller.h"

typedef struct {
    const char *state; // for the status; null if nothing holds
    Error reason;
} Hold;

// The first that applies.
Hold hold_find(const Controller *controller);

// True, with the reason, if JACK's sample rate is not the venue's or the measurement's.
bool hold_wrong_rate(const Controller *controller, Error *why);
