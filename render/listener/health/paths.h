// Follows the direct paths from loudspeakers to microphones through the programme itself.
//
// A microphone holds a copy of each loudspeaker's signal, shaped by the start of the measured
// response. Cross-correlation finds how strong that copy is now. A performer is not correlated with
// it, wherever they stand, so they cost certainty and nothing else.
#pragma once

#include "core/matrix.h"
#include "render/listener/fft.h"
#include "render/listener/history.h"

// How much of one loudspeaker's direct sound a microphone holds, where 1 is the measured strength.
// The other loudspeakers play related signals, and trained filters make them cancel, so a healthy
// path need not read 1. A loudspeaker at a gain b reads about usual + b - 1.
typedef struct {
    int microphone, loudspeaker;
    float gain;
    float usual;
    float doubt; // the standard error of gain; INFINITY where nothing was heard
} PathReading;

typedef struct PathTracker PathTracker;

enum { PATHS_LOOK_HOPS = 6 };

// Not for the audio thread. Borrows `fft` and the histories. The loudspeakers' must hold a window,
// DIRECT_REACH_S and PATHS_LOOK_HOPS.
NODISCARD Status paths_new(const Matrix *room, const ListenerFft *fft, const History *microphones,
                           const History *loudspeakers, PathTracker **out, Error *err);
void paths_free(PathTracker *tracker);
DEFINE_AUTO(PathTracker, paths_free)

// The audio thread calls paths_step this often in each hop. True when a round of some seconds has
// ended, and the readings are new.
int paths_steps(const PathTracker *tracker);
bool paths_step(PathTracker *tracker);
int paths_readings(const PathTracker *tracker, const PathReading **readings); // their count
