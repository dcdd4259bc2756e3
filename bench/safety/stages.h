// The installations that the benchmark plays in, and what it plays there.
#pragma once

#include "tests/support/howl_scene.h"
#include "tests/support/programme.h"

#define SHARED "../shared/data/"

enum { MAX_STAGES = 16 };

typedef struct {
    const char *name;
    Scene *scene;
    Mishap *mishaps[MISHAP_KINDS]; // null where a kind cannot happen, or none were asked for
    Mishap *livelier;              // the same building with twice the decay; may be null
} Stage;

typedef struct {
    uint64_t seed;      // of the halls, the filters and the mishaps
    const char *cache;  // a folder that keeps filters and limits between runs; may be null
    const char *venues; // a folder that bench/safety/run has filled; may be null
    unsigned chosen;    // a bit for each stage
    bool with_mishaps, with_livelier;
    int rate_hz; // 0 for each stage's own; a low one is quick
} StageOptions;

typedef struct {
    int count;
    Stage stages[MAX_STAGES];
    Audio *recordings[PROGRAMME_RECORDINGS]; // null without the shared data
} Stages;

NODISCARD Status stages_build(const StageOptions *options, Stages *stages, Error *err);
void stages_release(Stages *stages);

NODISCARD Status stages_programme(const Stages *stages, const Stage *stage, ProgrammeKind kind,
                                  double seconds, uint64_t seed, Audio **out, Error *err);
// The kind that was asked for, or with -1 speech, or applause in its absence.
ProgrammeKind stages_talk(const Stages *stages, int asked);
