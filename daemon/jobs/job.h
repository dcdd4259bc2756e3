// A long job, as its worker thread sees it. It works on copies, and asks the control thread for
// anything that sounds. Each such call blocks, and fails with STATUS_CANCELLED after a cancel.
#pragma once

#include "daemon/control/controller.h"
#include "measure/session.h"
#include "store/setup.h"

typedef struct JobLine JobLine;

typedef struct {
    JobKind kind;
    int argument;
    const Venue *venue;
    const Show *show;   // as at the start
    PresetBank *bank;   // likewise, with what job_store_preset has stored since
    Setup *setup;       // in use; null before the first measurement
    StoredSetup stored; // where that is kept
    Rig rig;            // a take with system_on needs a job_audition before it
    int period_frames;  // JACK's, at the start
    bool performers_connected[MAX_PERFORMERS]; // in JACK, at the start or as the loop last opened
    Progress *progress;
    json_t *result; // an object; the job adds to it
    JobLine *line;
} Job;

// Adds a sentence to the result's "summary".
void job_say(Job *job, const char *format, ...) PRINTF_LIKE(2, 3);

MeasureOptions job_measure_options(const Job *job);

// The chain as it would play this preset, with the operator's trims and mutes.
void job_settings(const Job *job, const Preset *preset, ChainSettings *out);

// Shows the technician what to do, and waits for `continue`. The loop stays open if it was.
NODISCARD Status job_prompt(Job *job, const char *prompt, Error *err);

// What the guard made of a request, once it has settled.
typedef struct {
    double gain_db; // as applied: less than asked if the limit or a duck holds it
    double gbi_db;
    double duck_db;
    uint64_t trips; // of the listening guard, since the daemon started
} Audition;

// Plays the preset through the guard, in place of the show, until the next audition or the end of
// the job. Fails if the operator has muted the system.
NODISCARD Status job_audition(Job *job, const Preset *preset, Audition *out, Error *err);

// Stores the preset under its name. If the show is playing that preset, it takes the new values.
NODISCARD Status job_store_preset(Job *job, const Preset *preset, Error *err);

// Makes the preset the show's.
NODISCARD Status job_recall(Job *job, int preset, Error *err);

// Stores the setup as the current one and brings it in; job->setup follows. The pair that was in
// use when the job began becomes the one to roll back to.
NODISCARD Status job_install(Job *job, Setup *setup, const StoredSetup *stored, Error *err);

// The same without storing it.
NODISCARD Status job_adopt(Job *job, Setup *setup, const StoredSetup *stored, Error *err);

// The steps that jobs are made of.
NODISCARD Status job_measure(Job *job, Error *err);
NODISCARD Status job_identify(Job *job, Error *err);
NODISCARD Status job_optimize(Job *job, bool from_present, Error *err);
NODISCARD Status job_rollback(Job *job, Error *err);
NODISCARD Status job_verify(Job *job, Error *err);
NODISCARD Status job_tune(Job *job, Error *err); // job->argument as for JOB_TUNE
