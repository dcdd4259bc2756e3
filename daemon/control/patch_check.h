// Holds JACK's connections against those that were measured. A channel that differs is muted.
#pragma once

#include "daemon/control/alarms.h"
#include "store/patch.h"

typedef struct {
    MeasuredPatches measured;
    unsigned revision; // counts its changes
    bool mispatched[PATCH_POINTS];
    int mispatched_count;
    unsigned faults;  // counts the channels that have become mispatched
    unsigned changes; // counts those of `mispatched`
} PatchCheck;

void patch_check_choose(PatchCheck *check, const char *measurement_folder);
// The room has been heard through these connections. With `anew`, all others are forgotten.
void patch_check_accept(PatchCheck *check, const Patch *heard, bool anew);

// A channel whose measured connections are not known takes the first that are `steady`.
void patch_check_update(PatchCheck *check, const Patch *present, bool steady, const Venue *venue,
                        Alarms *alarms);

void patch_check_mute(const PatchCheck *check, ChainSettings *settings);
// Whether every microphone or every loudspeaker is mispatched.
bool patch_check_total(const PatchCheck *check, const Venue *venue);
