// What the listener does about a howl: cut deep, wait for the reverberators to empty, come back to
// a level that holds, and latch if it keeps happening. A pure state machine; a zeroed one is at
// rest.
#pragma once

#include <stdbool.h>

enum { REACTION_STRIKES_TO_LATCH = 3 };

#define REACTION_CUT_DB 30.0     // how far below the level to return to a trip cuts
#define REACTION_RECOVER_S 120.0 // after a single trip, the wait before the last decibels return
#define REACTION_FORGET_S 300.0  // the time at full gain after which trips no longer count

typedef struct {
    double duck_db;   // 0 or less
    double target_db; // the level that is thought to hold
    double wait_s;    // what is left of the cut
    double calm_s;    // since the last trip or, once at full gain, since it got there
    double arrived_s; // spent at the target since the last trip
    bool bounded;     // by a known limit, so that it does not recover
    int strikes;      // trips that count towards the latch
} HowlReaction;

// `excess_db` is how far past its limit the loop seemed to be, and `tail_s` the time in which the
// chain's own ringing falls by 60 dB.
void howl_reaction_trip(HowlReaction *reaction, double excess_db, double tail_s);
// The loop is found to be at its limit with the duck at `limit_db`. On the way back from a trip,
// this lowers the level to return to, if need be, and later it stops the recovery; that is no
// further trip.
void howl_reaction_bound(HowlReaction *reaction, double limit_db);
void howl_reaction_advance(HowlReaction *reaction, double seconds);

// Forgets all trips. The gain comes back in a ramp.
void howl_reaction_reset(HowlReaction *reaction);
// A reaction that carries on from the duck of another, whose cut may only just have begun.
HowlReaction howl_reaction_resumed(double duck_db, double target_db, int strikes, double tail_s);

bool howl_reaction_latched(const HowlReaction *reaction);
// True while what is heard is the last howl dying away, which must not count as another.
bool howl_reaction_deaf(const HowlReaction *reaction);
