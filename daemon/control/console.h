// The operator's word: the venue, the show and the presets. It outlasts every reload. Only
// console_unmute ends a mute, and only console_release_evacuation an evacuation.
#pragma once

#include "daemon/control/alarms.h"

typedef struct Console Console;

// Locks the state folder and reads it, with the listening guard's `duck`. Takes the venue on
// success. `alarms` must outlive the console.
NODISCARD Status console_open(Venue *venue, Alarms *alarms, StoredDuck *duck, Console **out,
                              Error *err);
void console_close(Console *console);

const Venue *console_venue(const Console *console);
const Show *console_show(const Console *console);
const PresetBank *console_bank(const Console *console);
NODISCARD Status console_copy_venue(const Console *console, Venue **out, Error *err); // for a task

// These count the commits.
unsigned console_show_revision(const Console *console);
unsigned console_bank_revision(const Console *console);

// The commit puts back `muted` and `evacuated`, which are not for editing.
Show *console_edit(Console *console);
void console_commit(Console *console);
PresetBank *console_edit_bank(Console *console);
void console_commit_bank(Console *console);
void console_use_setup(Console *console, const StoredSetup *stored); // a rollback changes presets

void console_set_gain(Console *console, double gain_db);
void console_play(Console *console, const Preset *sound, double fade_s);
void console_mute(Console *console);
void console_unmute(Console *console); // does nothing during an evacuation

void console_evacuate(Console *console); // mutes too
NODISCARD Status console_release_evacuation(Console *console, double now_s, Error *err);
void console_heartbeat(Console *console, double now_s);

typedef enum {
    HEARTBEAT_GOOD,    // or none is expected
    HEARTBEAT_AWAITED, // none has come since the start
    HEARTBEAT_LOST,
} Heartbeat;

Heartbeat console_heartbeat_state(const Console *console, double now_s);

// How a change comes in; a negative fade joins one that is under way.
typedef struct {
    double sound_s, gain_s;
} Fades;

void console_fade(Console *console, double fade_s); // marks a change of what should play
bool console_changed(const Console *console);
Fades console_take_change(Console *console);

// A new venue that has been checked, and can no longer be refused.
typedef struct Reload Reload;

// Takes the venue, whatever the outcome.
NODISCARD Status reload_new(const Console *console, Venue *venue, Reload **out, Error *err);
void reload_free(Reload *reload);
const Venue *reload_venue(const Reload *reload);
void console_reload(Console *console, Reload *reload); // takes it
