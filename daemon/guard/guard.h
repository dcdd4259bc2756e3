// Decides the master gain, and says when a change of the loop may start. A pure state machine: it
// has no clock and touches nothing.
#pragma once

#include <stdbool.h>
#include <stdint.h>

// By then the engine has taken up a command, and reported a gain that follows from it.
enum { PERIODS_TO_OBEY = 2 };

typedef struct {
    double requested_db;
    bool fresh;             // the request has changed since the last step
    double from_db;         // where the fade to it began
    double fade_s, faded_s; // its length, and how much of that has passed
    double gain_db;         // last commanded
    double allowed_db;      // falls with the ceiling at once, and rises to it slowly
    uint64_t period;
    double highest_db[PERIODS_TO_OBEY]; // commanded in that period, and in those before it
} Guard;

typedef struct {
    double elapsed_s;
    uint64_t periods; // that the engine has played
    double engine_db; // the gain that the engine reports
    const char *hold; // why there must be silence, or null
    double margin_db;
    double most_db; // a loop that is nearly open has no limit to speak of, but noise and tails
    // Limits: for what sounds now and is about to, for where a fade will end, and for the sound
    // that is still in the chain. The last only keeps the gain from rising.
    double limit_db, final_db, tail_db;
    bool changing;
} GuardInput;

typedef struct {
    double gain_db;
    double fade_s;
    double ceiling_db;
    bool obeyed;        // the engine is surely under the ceiling
    bool steady;        // the gain is where it will stay
    const char *reason; // why the gain is not the request; empty if it is
} GuardOutput;

void guard_init(Guard *guard);
// Asking for the same gain again can shorten its fade; a negative fade leaves that as it is.
void guard_request(Guard *guard, double gain_db, double fade_s);
GuardOutput guard_step(Guard *guard, const GuardInput *in);
