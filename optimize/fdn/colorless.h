// The default design: the matrix and gains that excite all modes most nearly alike.
#pragma once

#include "core/progress.h"
#include "render/reverb/design/fdn_design.h"

// Of the matrix (see square.h). Sparser ones excite their modes more evenly, but build up echoes
// too slowly.
#define COLORLESS_DENSITY 0.79

#define COLORLESS_MAX_DENSITY 0.9 // within reach for any number of lines

typedef struct {
    uint64_t seed;
    double density; // the least that the matrix may have
    double effort;  // scales the search; 1 takes up to three seconds of processor time
} ColorlessOptions;

// Sets the matrix, input and output of a plain network whose delays are given.
NODISCARD Status colorless_train(FdnNetwork *network, ColorlessOptions options, Progress *progress,
                                 Error *err);
