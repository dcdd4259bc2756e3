// The JACK connections that close the loop, and patch.json, which keeps those that were measured.
#pragma once

#include <stdint.h>

#include "config/venue.h"

typedef struct {
    uint64_t checksum; // 0 for none, or not known
    char peers[120];   // for messages
} PatchPoint;

// The system's microphones, and from MAX_MICROPHONES on its loudspeakers.
enum { PATCH_POINTS = MAX_MICROPHONES + MAX_LOUDSPEAKERS };

typedef struct {
    PatchPoint points[PATCH_POINTS];
} Patch;

// A channel that is not connected differs from nothing.
static inline bool patch_points_differ(const PatchPoint *a, const PatchPoint *b) {
    return a->checksum && b->checksum && a->checksum != b->checksum;
}

// Takes the connected channels of `from`; without `replace`, only those that `to` does not know.
// True if that changed anything.
bool patch_merge(Patch *to, const Patch *from, bool replace);

typedef struct {
    char measurement[MAX_NAME]; // its folder's name
    Patch patch;
} MeasuredPatch;

typedef struct {
    MeasuredPatch current, previous;
} MeasuredPatches;

// Makes this measurement's the current one; it is empty unless it was one of the two.
void patches_choose(MeasuredPatches *patches, const char *measurement_folder);

// A missing file, and a failure, give empty patches.
NODISCARD Status patches_read(const char *state_dir, MeasuredPatches *out, Error *err);
NODISCARD Status patches_write(const char *state_dir, const MeasuredPatches *patches, Error *err);
