// A piece of slow work on a thread of its own. The control thread starts it and looks in on it.
#pragma once

#include <pthread.h>

#include "core/progress.h"

// Niceness, so that a check that the operator waits for goes ahead of a long job.
enum { TASK_URGENT = 2, TASK_BACKGROUND = 10 };

typedef struct {
    Status (*work)(void *context, Progress *progress, Error *err);
    void *context;
    int niceness;
    Progress progress;
    bool running; // started and not yet collected
    atomic_bool done;
    pthread_t thread;
    Status status;
    Error error;
} Task;

// A thread that cannot be made shows as work that has failed.
void task_start(Task *task, Status (*work)(void *context, Progress *progress, Error *err),
                void *context, int niceness);
void task_cancel(Task *task);

// True once for each start, when the work has ended; `status` and `error` then hold its outcome.
bool task_collect(Task *task);
