// The first 100 ms of each path in two rooms, laid over each other.
//
// A time t in the first room is latency + t / speed in the second: the audio interface shifts all
// paths alike, and warmer air shrinks them.
#pragma once

#include "core/matrix.h"

typedef struct {
    double energy[2];  // before and after, from 150 Hz to 2 kHz
    double treble[2];  // above 3 kHz
    double similarity; // -1 to 1
} PathChange;

typedef struct {
    double latency_frames; // NAN if no path is heard in both rooms
    double warmer_c;       // NAN if the rooms are too unlike
    double doubt_frames;   // of the latency, since its electronic part does not shrink with the air
    PathChange *paths;     // [loudspeaker][microphone]
} PathChanges;

NODISCARD Status path_changes_new(const Matrix *before, const Matrix *after, int microphones,
                                  PathChanges **out, Error *err);
double path_changes_speed(const PathChanges *changes); // 1 if it is not known
void path_changes_free(PathChanges *changes);
DEFINE_AUTO(PathChanges, path_changes_free)
