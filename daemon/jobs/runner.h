// The control thread's side of a job: starts it, answers its requests, and cleans up after it.
#pragma once

#include "daemon/control/hold.h"
#include "daemon/control/playback.h"
#include "daemon/jobs/job_line.h"

typedef struct {
    Console *console;    // a job stores and recalls presets,
    JackClient *jack;    // plays takes,
    ActiveSetup *active; // and brings in setups
    Alarms *alarms;
    const Watch *watch;
    const Playback *playback;
    const Hold *hold;
} RunnerParts;

typedef struct {
    RunnerParts parts;
    Task task;
    Job job;
    JobLine line;
    Venue *venue; // copies
    Show show;
    PresetBank bank;
    JobView view;
    const char *cancelled_by;
    double started_s, now_s;
    bool answering; // the present request has been begun
    bool loop_open;
    bool auditioning;
    Preset audition;
    LiveTake live;
    uint64_t take_xruns;
    unsigned take_session;
    int take_period;
    Patch take_patch;
} Runner;

void runner_init(Runner *runner, const RunnerParts *parts); // they must outlive it
void runner_close(Runner *runner);
void runner_tick(Runner *runner, double now_s);

NODISCARD Status runner_start(Runner *runner, JobKind kind, int argument, double now_s, Error *err);
NODISCARD Status runner_continue(Runner *runner, Error *err);
// Does nothing without a job. `why` is a lasting text for the job's error, or null.
void runner_cancel(Runner *runner, const char *why);
// The operator has asked for a sound at this gain. A job that plays its own gives way.
void runner_yield(Runner *runner, double gain_db);

static inline const JobView *runner_view(const Runner *runner) { return &runner->view; }
static inline bool runner_loop_open(const Runner *runner) { return runner->loop_open; }
// What the job plays in place of the show, or null.
static inline const Preset *runner_audition(const Runner *runner) {
    return runner->auditioning ? &runner->audition : NULL;
}
