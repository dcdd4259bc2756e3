// Turns the channels that the listener finds too loud into evidence, which outlasts the listener.
#pragma once

#include "daemon/guard/watch.h"

// Starts zeroed.
typedef struct {
    Suspects told; // the rise that was last reported for each channel
} SuspectReporter;

// Gives the listener's new opinions, and NAN where it has none. False if it has none at all.
bool suspects_report(SuspectReporter *reporter, const Watch *watch, const LinkStatus *jack,
                     Suspects *out);

// The rest of the listener's suspicion: channels that seem quiet or dead.
void suspects_quieter(const Watch *watch, Suspicion *out);
