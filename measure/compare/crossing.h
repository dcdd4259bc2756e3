// Finds crossed cables: channels whose paths are those that another channel had.
#pragma once

#include "core/json.h"
#include "measure/compare/paths.h"

// For each channel of the earlier room, the one that has its transducer now.
typedef struct {
    ChannelList microphones, loudspeakers;
    bool any; // differs from the channel itself
} Crossing;

// A guess, which the caller should try. With the latency and warming of `times`, which may be
// null, it tells even neighbouring transducers apart.
NODISCARD Status crossing_find(const Matrix *before, const Matrix *after, int microphones,
                               const PathChanges *times, Crossing *out, Error *err);

// Adds sentences to `findings`, and marks the channels in the result of a comparison.
void crossing_describe(const Crossing *crossing, json_t *result, json_t *findings);
