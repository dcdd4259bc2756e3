// What a measurement needs from the outside: something that plays and records on one clock. The
// daemon provides it through JACK, and tests through a modelled room.
#pragma once

#include <stdbool.h>

#include "core/audio.h"

typedef struct {
    int loudspeaker; // those at the performers' places follow the rig's own
    size_t start_frame;
    const float *signal;
    size_t frames;
    float gain;
} Cue;

typedef struct {
    const Cue *cues; // summed; none records the noise
    size_t cue_count;
    bool system_on;   // false opens the loop; true adds the cues to what the system plays
    Audio *recording; // one channel per microphone, from frame 0; its length is the take's
    bool interrupted; // set by the rig: an xrun may have left a gap
} Take;

typedef struct {
    int microphones; // the system's, then the audience's
    int loudspeakers;
    int rate_hz;
    // Blocks until the recording is full. Fails with STATUS_CANCELLED after a cancel or a panic.
    Status (*run)(void *context, Take *take, Error *err);
    void *context;
} Rig;
