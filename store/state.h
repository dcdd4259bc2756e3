// The state folder. Every file is replaced in one step, and a matrix folder never changes once
// setup.json names it, so a reader needs no lock and a crash leaves the last good state.
//
//   setup.json            the measurement and filters in use, the pair before, and their evidence
//   suspects.json         the channels that have seemed wrong since
//   measurements/000001/  matrix folders, each with notes.json, and with the matrix folder stage/
//   if
//                         performers' places are known
//   filters/000001/
//   presets.json          presets stored by an operator or the tuner
//   show.json             preset, gain, mutes and trims as last asked for
#pragma once

#include <stdint.h>

#include "core/matrix.h"
#include "store/evidence.h"
#include "store/show_file.h"

typedef struct {
    char folder[MAX_PATH]; // absolute here, relative on disk
    char checksum[24];     // of the samples; empty skips the test
} StoredMatrix;

typedef struct {
    StoredMatrix measurement; // its folder is empty if there is none
    StoredMatrix filters;
    int microphones; // the system's; further channels of the measurement are the audience's
    bool trained;    // false for the filters that play until the first training
    char wiring[24]; // a checksum of the ports that the venue file named; empty for none
    RoomEvidence evidence;

    // Not stored, but derived from the evidence by state_heed_evidence.
    RoomRise rise;
    double caution_db; // its largest value, at most -OFF_DB, which stands for an unknown one
    bool outdated;     // the room is known to differ from the measurement
} StoredSetup;

typedef struct {
    StoredSetup current, previous;
} StoredSetups;

// Creates the folder, locks it for this process, and sweeps up what a crash left half-written.
// Closing the descriptor unlocks it.
NODISCARD Status state_lock(const char *state_dir, int *descriptor, Error *err);

void state_heed_evidence(StoredSetup *stored); // after any change of its evidence

// The number for a measurement or verify that has just been made: above all that are stored.
int state_next_hearing(const char *state_dir, const StoredSetup *in_use);

void state_wiring(const Venue *venue, char out[24]);

// A missing file gives empty setups.
NODISCARD Status state_read_setups(const char *state_dir, StoredSetups *out, Error *err);
NODISCARD Status state_write_setups(const char *state_dir, const StoredSetups *setups, Error *err);

// `shelf` is "measurements" or "filters". Takes the next free number.
NODISCARD Status state_add_matrix(const char *state_dir, const char *shelf, const Matrix *matrix,
                                  json_t *notes, StoredMatrix *out, Error *err);
NODISCARD Status state_add_stage(const StoredMatrix *measurement, const Matrix *stage, Error *err);
NODISCARD Status state_read_stage(const StoredMatrix *measurement, Matrix **out,
                                  Error *err); // null if there is none
NODISCARD Status state_read_matrix(const StoredMatrix *stored, Matrix **out, Error *err);
json_t *state_read_notes(const StoredMatrix *stored); // null if there are none

// Removes all but the newest `keep` folders of each shelf, and never one that the setups name.
void state_prune(const char *state_dir, const StoredSetups *setups, int keep);

// Renames a file that cannot be read to NAME.damaged, so that the next save does not destroy it.
void state_set_aside(const char *state_dir, const char *name);
