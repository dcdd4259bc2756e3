// The presets in use: the venue file's, and over and beside them those that were stored or tuned.
#pragma once

#include "config/venue.h"
#include "store/roster.h"

enum { MAX_UNDO = 16, KNOWN_SETUPS = 4 };

// A preset as it was, or would be.
typedef struct {
    bool stored; // if not, only its name and number count: it is the venue file's, or none
    Preset preset;
} PresetVersion;

typedef struct {
    int count;
    Preset presets[MAX_PRESETS]; // in the order of their numbers; `off` is the first
    bool stored[MAX_PRESETS];

    Roster names; // the venue file's presets come first, in its order
    Roster zones; // likewise; a preset's zones lie in this order, so those that have gone are kept
    SetupId setups[KNOWN_SETUPS]; // the one in use, and those before it
    int shelf_count;
    PresetVersion shelf[MAX_PRESETS]; // what a rollback brings back
    int undo_count;
    PresetVersion undo[MAX_UNDO]; // the newest last
} PresetBank;

typedef struct {
    bool stored, tuned, protected;
    bool stale;     // tuned with another measurement, other filters or for another target
    bool overrides; // the venue file's preset has been edited since this one was stored over it
} PresetState;

// The venue file's presets alone.
void preset_bank_init(PresetBank *bank, const Venue *venue);

// Takes an edited venue file, whose designs are attached. Numbers and what is stored stay. The
// sound, which may be null, follows its preset unless it has been changed, and keeps its zones.
void preset_bank_reload(PresetBank *bank, const Venue *old, const Venue *venue, Preset *sound);

// Takes the setup that is now in use. After a rollback the presets become what they were with it,
// and so does the sound unless it has been changed. True if the sound has changed.
bool preset_bank_use_setup(PresetBank *bank, const Venue *venue, SetupId setup, Preset *sound);

// Each of these refuses a protected preset, and changes nothing when it fails. Putting stores a
// preset under its name, with the venue file's target or none, as the tuner does. Storing does so
// for the operator's sound, which becomes that preset.
NODISCARD Status preset_bank_put(PresetBank *bank, const Venue *venue, const Preset *preset,
                                 Error *err);
NODISCARD Status preset_bank_store(PresetBank *bank, const Venue *venue, const char *name,
                                   Preset *sound, Error *err);
NODISCARD Status preset_bank_forget(PresetBank *bank, const Venue *venue, int index, Error *err);
NODISCARD Status preset_bank_undo(PresetBank *bank, const Venue *venue, Error *err);

void preset_bank_protect(PresetBank *bank, int index, bool protected);
NODISCARD Status preset_bank_check_unprotected(const PresetBank *bank, int index, Error *err);

int preset_bank_find(const PresetBank *bank, int number); // its index, or -1
PresetState preset_bank_state(const PresetBank *bank, const Venue *venue, int index);

// The tuner's figure for the audience, if it has one and it is not stale; otherwise NAN.
double preset_bank_decay_s(const PresetBank *bank, const Venue *venue, int index);

// The preset that a sound was recalled from, or the venue's base; null if it is gone.
const Preset *preset_bank_origin(const PresetBank *bank, const Venue *venue, const Preset *sound);

// A new list of sentences, one for each stored preset that hides an edit to the venue file.
json_t *preset_bank_overrides(const PresetBank *bank, const Venue *venue);

// A new list: what `aula ctl presets --json` prints.
json_t *preset_bank_list(const PresetBank *bank, const Venue *venue);

// presets.json. Without it, or on failure, the bank holds the venue's presets. A stored preset
// whose design cannot be read is left with a design_path and no design; state_preset_usable says
// so.
NODISCARD Status state_read_presets(const Venue *venue, PresetBank *out, Error *err);
NODISCARD Status state_write_presets(const char *state_dir, const PresetBank *bank, Error *err);
NODISCARD Status state_preset_usable(Preset *preset, Error *err);

SetupId setup_id(const char *measurement_folder, const char *filters_folder);
