// Whether playback and recording have kept in step. The guard needs the phases between
// loudspeakers, so every sweep must see the same latency.
#pragma once

#include "measure/session/probe.h"

#define CREEP_FRAMES 1.5 // less is air that warms, not a jump

// Plays the probe's chord again, and gives how much later it arrives now: 0 within half a frame,
// and NAN if it no longer sounds the same.
// Fails if that comes from two clocks that drift apart. The room then has `rest` frames to decay.
NODISCARD Status timing_check(Survey *survey, const Probe *probe, size_t rest, double *shift_frames,
                              Error *err);
