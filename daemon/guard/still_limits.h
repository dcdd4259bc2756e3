// The limits of loops that stand still. Each takes a worker some time, so they are kept: those of
// the presets, and of the last few other settings.
#pragma once

#include "store/setup.h"

// How far channels seem to be from the measurement, from listening and from JACK's connections.
// OFF_DB is a dead one. It can only lower the limit, since it may be mistaken.
typedef struct {
    double microphones_db[MAX_MICROPHONES];
    double loudspeakers_db[MAX_LOUDSPEAKERS];
} Suspicion;

bool suspicions_equal(const Suspicion *a, const Suspicion *b);
// The loop as it would be if the suspicion were true. False if that is the same loop.
bool suspected_settings(const ChainSettings *settings, const Suspicion *suspicion,
                        ChainSettings *out);
void limit_take_lower(Limit *limit, const Limit *suspected);

// The slow part of checking a loop, for a worker.
typedef struct {
    Setup *setup; // a reference, which transition_check_done releases
    ChainSettings settings;
    Suspicion suspicion;
    Limit limit;
} Check;

NODISCARD Status check_run(void *check, Progress *progress, Error *err);

typedef struct {
    enum { STILL_UNUSED, STILL_UNKNOWN, STILL_KNOWN, STILL_FAILED } state;
    bool expected; // a preset's
    ChainSettings settings;
    Limit limit; // with no rise
} StillLimit;

enum { STILL_LIMITS = MAX_PRESETS + 8 };

typedef struct {
    StillLimit entries[STILL_LIMITS];
    int oldest;
} StillLimits;

const StillLimit *still_limits_find(const StillLimits *limits, const ChainSettings *settings);
const StillLimit *still_limits_next_expected(const StillLimits *limits); // whose limit is unknown
void still_limits_expect(StillLimits *limits, const ChainSettings *presets, int count);
void still_limits_put(StillLimits *limits, const Check *check, bool failed);
void still_limits_forget(StillLimits *limits); // the presets stay expected
