// Gives names their numbers for good. A name that goes keeps its number, for when it comes back,
// and no other name gets it.
#pragma once

#include "config/preset.h"

enum { MAX_ROSTER = 384 };

typedef struct {
    char name[MAX_NAME];
    int number;
    int mark; // if not 0, what it is known by when its name changes
    bool protected;
} RosterEntry;

// Starts zeroed.
typedef struct {
    int count;
    int highest; // of the numbers given in turn, which leave out LIFT_NUMBER
    RosterEntry entries[MAX_ROSTER];
} Roster;

// Puts the entries of the `present` names first, in their order, and the others after them, as far
// as `capacity` allows. A new name gets the number that it brings, or with 0 the next in turn.
// from[i] becomes the place that entry i had before, or -1; it may be null.
void roster_follow(Roster *roster, const RosterEntry *present, int count, int capacity, int *from);

int roster_find(const Roster *roster, int number); // its place, or -1
int roster_find_name(const Roster *roster, const char *name);
int roster_add(Roster *roster, const char *name); // needs room; returns the new number
void roster_remove(Roster *roster, int place);

json_t *roster_to_json(const Roster *roster);
NODISCARD Status roster_from_json(const Node *node, int capacity, Roster *out, Error *err);
