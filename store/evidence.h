// All that is known of how the room differs from one measurement. The guard's limit is derived from
// it and from nothing else, so every allowance has the same lifetime: until the room is heard
// again.
#pragma once

#include <stdbool.h>

#include "core/json.h"
#include "core/room_rise.h"

// How far channels seem to be from the measurement while the system plays. OFF_DB is a dead one.
typedef struct {
    double microphones_db[MAX_MICROPHONES], loudspeakers_db[MAX_LOUDSPEAKERS];
} Suspects;

typedef struct {
    int hearing;       // counts the measurements and verifies; this is the last one that was heeded
    RoomRise found;    // by that hearing, or by an earlier one where it could not tell; 0 or more
    bool changed;      // the measurement no longer holds
    Suspects suspects; // since that hearing
} RoomEvidence;

void evidence_rise(const RoomEvidence *evidence, RoomRise *out);

// Takes the listener's present opinion of each channel; NAN is none, and keeps the earlier one.
// True if anything moved.
bool evidence_suspect(RoomEvidence *evidence, const Suspects *now);

// suspects.json. It is a file apart because the control thread saves it, while jobs own setup.json.
// It counts only for evidence of the same hearing.
NODISCARD Status evidence_write_suspects(const char *state_dir, int hearing,
                                         const Suspects *suspects, Error *err);
void evidence_read_suspects(const char *state_dir, RoomEvidence *evidence);

// The rest, as it stands in setup.json. False if it is damaged.
json_t *evidence_to_json(const RoomEvidence *evidence);
bool evidence_from_json(const json_t *object, RoomEvidence *out);
