// The benchmark's parts. Each prints its own table.
#pragma once

#include "bench/safety/stages.h"
#include "render/listener/listener.h"

typedef struct {
    uint64_t seed;
    int first, count;  // which of the seed's endless list of trials to run
    int programme;     // one ProgrammeKind, or -1 for all
    double seconds;    // of music on each stage
    const char *music; // a pattern of its files
    bool verbose;      // a line for every trial, not only for those that miss
} Selection;

#define CLIP_S 20.0

static inline const char *cause_name(HowlCause cause) {
    static const char *const names[] = {"growth", "louder", "new path", "line input"};
    return names[cause];
}

NODISCARD Status bench_faults(const Stages *stages, const Selection *selection, Error *err);
NODISCARD Status bench_programme(const Stages *stages, const Selection *selection, Error *err);
NODISCARD Status bench_channels(const Stages *stages, const Selection *selection, Error *err);
NODISCARD Status bench_music(const Stages *stages, const Selection *selection, Error *err);
NODISCARD Status bench_changes(const Stages *stages, const Selection *selection, Error *err);
NODISCARD Status bench_load(Error *err);
