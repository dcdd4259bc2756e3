// The direct sound of each path, and which paths are worth following: for each channel, the few
// where it is strongest. Not for the audio thread.
#pragma once

#include <stdbool.h>

#include "core/matrix.h"

#define DIRECT_LEAD_S 0.0005 // a direct sound starts this long before its onset
#define DIRECT_S 0.0045      // and lasts this long
// One that takes longer to arrive, the sound card's round trip included, is not followed.
#define DIRECT_REACH_S 0.22

typedef struct {
    size_t start;
    double strength; // its share of all the direct sound that the microphone hears
    bool chosen;
} DirectSound;

// The frame at which a path's first sound arrives.
size_t path_onset(const float *path, size_t frames);
// The share of a response that counts as direct sound, `frame` frames after that starts.
float direct_window(size_t frame, size_t length);

// Fills all[microphone][loudspeaker] for the first `microphones`, from the first `reach` frames.
// Returns how many are chosen.
int choose_paths(const Matrix *room, int microphones, size_t reach, DirectSound *all);
