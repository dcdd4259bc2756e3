// Takes every change of the loop to the engine, through the guard, in steps of 40 ms. The gain is
// under the limit of both ends of a step before that step starts. A loop that stands still is made
// to vary while it changes, so that its limit is known at once, and comes to rest when a worker has
// found its eigenvalues. It has no clock and no threads, and belongs to the control thread.
#pragma once

#include "daemon/guard/guard.h"
#include "daemon/guard/still_limits.h"
#include "daemon/guard/tail.h"
#include "render/engine.h"

// What is known of one set of settings on the way.
typedef struct {
    Limit limit;
    double varying_db; // its limit when it varies
    bool estimated;    // it stands still, and its eigenvalues are not known
    // How far the limit at rest lies under that of the same loop when it varies. It is taken off
    // while the loop varies only to change, so that the gain does not rise for that time.
    double gap_db;
} Verdict;

typedef struct {
    Guard guard;
    GuardOutput decision;

    Engine *engine; // null while there is none
    Setup *setup;   // playing, or fading in
    Setup *leaving; // fading out
    Setup *waiting; // with waiting_filters
    EngineFilters *waiting_filters;

    // A step goes from `before` to `playing`. The one after it goes to `next` once the gain is low
    // enough for that, and so on until the settings are as `wanted`.
    ChainSettings before, playing, next, wanted;
    Verdict on_before, on_playing, on_next, on_wanted;
    bool stale;                // those verdicts
    bool fresh;                // `wanted` has changed since the last transition_step
    bool armed, blind;         // `next` is set; it is a jump that only silence allows
    bool fading, unseen;       // a step is under way; it is such a jump
    bool refused;              // the engine cannot play `wanted`
    double glide_s;            // left of the fade to `wanted`
    double stepped_s, pace_s;  // since the last step began, and how long steps take
    double wanted_s, waited_s; // since `wanted` changed; in silence, for a limit
    bool urgent_microphones[MAX_MICROPHONES], urgent_loudspeakers[MAX_LOUDSPEAKERS];
    unsigned changes; // counts those of `playing`

    Suspicion suspicion;
    RoomRise rise;
    StillLimits still;
    Tail tail;
    double tail_db, tail_age_s;
    double most_db;
    Error failure; // of the last change that the engine refused; otherwise empty
} Transition;

void transition_init(Transition *transition, const ChainSettings *settings);

// The engine must be silent, and hold the setup's filters and `settings`. It stays the caller's.
void transition_attach(Transition *transition, Engine *engine, Setup *setup,
                       const ChainSettings *settings);
void transition_detach(Transition *transition);

// A negative fade joins the one that is under way, if any.
void transition_want(Transition *transition, const ChainSettings *settings, double fade_s);
// New filters for the same room. Takes `filters`.
void transition_swap(Transition *transition, Setup *setup, EngineFilters *filters);
void transition_suspect(Transition *transition, const Suspicion *suspicion);
// All the evidence that the room is louder than its measurement. It is copied.
void transition_set_rise(Transition *transition, const RoomRise *rise);

// Call it every few milliseconds, and after each request.
void transition_step(Transition *transition, double elapsed_s, uint64_t periods, const char *hold,
                     double margin_db);

bool transition_awaits_check(const Transition *transition); // of what should sound now
// Fills in that check, or else one for a preset that may be cued, if there is any.
bool transition_next_check(const Transition *transition, Check *check);
bool transition_needs_check(const Transition *transition,
                            const Check *check); // false once it is outdated
// A cancelled check is dropped. After any other failure the loop goes on varying.
void transition_check_done(Transition *transition, Check *check, Status status);

double transition_limit_db(const Transition *transition); // NAN with no engine
// The gain at which the playing loop would ring in the room as measured; INFINITY while
// that is not known.
double transition_ringing_db(const Transition *transition);
bool transition_limits(const Transition *transition, LoopLimits *out); // false while unknown
// Whether the gain has come to rest at silence, or there is no engine.
bool transition_silent(const Transition *transition);
// Whether new filters are waiting or fading in.
bool transition_swapping(const Transition *transition);
// The limits of the playing loop; null while they are not known.
const Gbi *transition_gbi(const Transition *transition);
// The presets that may be recalled, completed, so that their limits can be found ahead. Call it
// when they or the operator's channels change. They are copied.
void transition_expect(Transition *transition, const ChainSettings *presets, int count);
bool transition_settled(const Transition *transition);
