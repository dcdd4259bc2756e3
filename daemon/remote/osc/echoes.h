// Some surfaces send back each value that they are told. Obeyed, an old value would be told again,
// and circle for ever. This knows such an echo from a command, for one subscriber.
//
// A desk may well send a value of its own again, so only the return of someone else's shows that it
// echoes an address. Until then it is not told a number while it is moving it.
#pragma once

#include "daemon/remote/parameters.h"

#define FIRST_ECHO_S 0.5 // the longest delay of an echo, before the address is known to echo
#define ECHO_S 1.0       // and after
#define MOVING_S 0.25    // since a desk last changed a number

enum { MAX_UNANSWERED = 2048, MAX_TOUCHED = 16 };

typedef struct {
    uint64_t digest; // 0 once it is dealt with
    double at_s;
    Target target;
    int slot; // the target's place in the subscriber's list
    bool own; // the subscriber had set that target
} Told;

typedef struct {
    Target target;
    uint64_t digest;
    double set_s, moved_s; // when the subscriber last set it, and did so to another value
} Touch;

// Starts zeroed.
typedef struct {
    int first, count;
    Told told[MAX_UNANSWERED];
    bool echoing[MAX_TARGETS];
    Touch touched[MAX_TOUCHED];
} Echoes;

void echoes_note_told(Echoes *echoes, Target target, int slot, uint64_t digest, double now_s);

// For each value that the subscriber sends. `quieter` is one that is obeyed when in doubt.
bool echoes_is_echo(Echoes *echoes, Target target, uint64_t digest, bool quieter, double now_s);

bool echoes_must_wait(const Echoes *echoes, Target target, int slot, double now_s);

// Returns the slot of an address whose echo has failed to come, or -1 when there is no more. A
// command may have been taken for an echo, so the subscriber should be told the value again.
int echoes_next_missed(Echoes *echoes, double now_s);
