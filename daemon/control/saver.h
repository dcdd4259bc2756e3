// Writes what the control thread owns soon after it changes. A slow disk never holds up a command.
#pragma once

#include "daemon/control/active_setup.h"

typedef struct {
    const Console *console;
    const ActiveSetup *active;
    const StoredDuck *duck;
} SaveSources;

// What a state on disk was made from.
typedef struct {
    unsigned show, bank, patches, suspects; // revisions
    StoredDuck duck;
    bool unstored; // as the active setup's
} SaveMark;

typedef struct {
    SaveSources sources;
    Task task;
    SaveMark saved, saving;
    bool failing;
    double next_s;
    Venue *venue; // copies
    Show show;
    PresetBank bank;
    MeasuredPatches patches;
    Suspects suspects;
    int hearing;
} Saver;

void saver_init(Saver *saver, const SaveSources *sources); // as they were read from the disk
void saver_tick(Saver *saver, Alarms *alarms, double now_s);
bool saver_pending(const Saver *saver); // a change has yet to be written, or to fail
