// The measurement and filters in use, and what speaks against them.
#pragma once

#include "daemon/control/console.h"
#include "daemon/control/patch_check.h"
#include "daemon/control/task.h"
#include "store/setup.h"

// Reads a stored setup, off the control thread.
typedef struct {
    Task task;
    Venue *venue; // a copy
    StoredSetup stored;
    Setup *setup;
} SetupLoader;

typedef struct {
    Setup *setup; // null without a measurement, and while it loads
    StoredSetup stored;
    bool rewired;          // the venue file's ports have changed since that measurement
    bool unstored;         // its evidence is newer than setup.json
    unsigned changes;      // counts those of all the above
    unsigned measurements; // counts those that have come into use
    unsigned suspects_revision;
    PatchCheck patch;
    SetupLoader loader;
} ActiveSetup;

// Drops the setup, and loads one for the console's venue: with `again` the same one, whose evidence
// a full disk may not hold, and otherwise the state folder's. A failure mutes the console.
void active_setup_load(ActiveSetup *active, Console *console, Alarms *alarms, bool again);
bool active_setup_loading(const ActiveSetup *active);
void active_setup_cancel(ActiveSetup *active);
void active_setup_tick(ActiveSetup *active, Console *console, Alarms *alarms);
void active_setup_close(ActiveSetup *active);

void active_setup_adopt(ActiveSetup *active, Setup *setup, const StoredSetup *stored,
                        Console *console, Alarms *alarms);
void active_setup_mark_stored(ActiveSetup *active, bool on_disk);
// As evidence_suspect.
void active_setup_suspect(ActiveSetup *active, const Suspects *opinions, Alarms *alarms);
