// The line between a job's worker and the control thread. The worker fills in a request and sets
// `ask`; the control thread fills in the answer and clears it.
#pragma once

#include <pthread.h>

#include "daemon/jobs/job.h"

typedef enum {
    ASK_NOTHING,
    ASK_OPEN_LOOP, // silence the system, and keep it so
    ASK_TAKE,
    ASK_CONTINUE, // show the prompt, and wait for the technician
    ASK_AUDITION,
    ASK_STORE,
    ASK_RECALL,
    ASK_INSTALL,
} Ask;

struct JobLine {
    atomic_int ask;
    Take *take;
    const char *prompt;
    Preset preset;
    Setup *setup;
    StoredSetup stored;
    bool on_disk; // as well

    Status status;
    Error error;
    Audition audition;

    // The worker's own.
    bool loop_open;
    StoredSetup began_with;

    pthread_mutex_t lock; // for the two below
    char stage[MAX_NAME];
    double fraction;
};

// The work of a Task whose context is a Job.
NODISCARD Status job_run(void *job, Progress *progress, Error *err);
