// From addresses and patterns to the rows of the parameter table, and back.
#pragma once

#include "daemon/remote/parameters.h"

typedef struct {
    bool by_pattern;
    int count;
    Target items[MAX_TARGETS];
} Targets;

// A member of a family answers to its name and to its number; a wildcard matches the numbers.
void targets_find(const Controller *controller, const char *address, Targets *out);

// Says why an address has no target, with the nearest right one.
void targets_explain(const Controller *controller, const char *address, Error *err);

int family_size(const Controller *controller, Family family); // 1 for FAMILY_NONE

// Channels and zones by number, octaves by frequency, and presets by name where that is distinct.
void target_address(const Controller *controller, Target target, char out[MAX_OSC_ADDRESS]);

// The member with this name, or failing that this number; -1 for none. Case and outer spaces do not
// matter, and
// '_' stands for any character that an address cannot hold.
int family_find(const Controller *controller, Family family, const char *text);
