// Looks for a path that was not measured: a microphone that hears some loudspeaker far more
// directly than it heard any, because one of them was moved or a cable now joins them.
//
// It correlates a third of a second of one microphone, made white, with each loudspeaker in turn.
// A direct path is a sharp peak at its delay. A performer gives none, however like a howl they
// sound.
#pragma once

#include <stdbool.h>

#include "core/matrix.h"
#include "render/listener/history.h"

#define NEW_PATH_HISTORY_S 0.62 // what both histories must hold

typedef struct {
    int microphone, loudspeaker;
    double over_db; // its energy over that of the microphone's strongest measured path
    double share;   // of all that the microphone holds
} NewPath;

typedef struct PathSearch PathSearch;

// Not for the audio thread. Borrows the histories.
NODISCARD Status path_search_new(const Matrix *room, const History *microphones,
                                 const History *loudspeakers, PathSearch **out, Error *err);
void path_search_free(PathSearch *search);
DEFINE_AUTO(PathSearch, path_search_free)

// The audio thread. False once it has tried all loudspeakers, and needs a microphone.
bool path_search_busy(const PathSearch *search);
void path_search_begin(PathSearch *search, int microphone);
// True if this was the last step, and some path stands clear of chance and over those measured.
bool path_search_step(PathSearch *search, NewPath *found);
