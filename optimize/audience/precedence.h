// The delays that keep the system's sound behind the performer's own, at every seat.
#pragma once

#include "optimize/audience.h"

typedef struct {
    float delay_ms[MAX_LOUDSPEAKERS][MAX_MICROPHONES]; // the least, from each stage microphone
    double distance_ms[MAX_LOUDSPEAKERS];              // to the stage microphones, as measured
} Precedence;

void precedence_find(const AudienceRequest *request, const bool *on_stage, Precedence *out);
