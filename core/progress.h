// How a long job reports and learns that it is cancelled. A null Progress is allowed everywhere.
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "core/error.h"

typedef struct {
    void (*report)(void *context, const char *stage, double fraction); // may be null
    void *context;
    atomic_bool cancelled; // any thread or signal handler may set it
} Progress;

// Any thread.
static inline bool progress_cancelled(Progress *progress) {
    return progress && atomic_load(&progress->cancelled);
}

// The job's own thread. Reports, and fails with STATUS_CANCELLED once the job is cancelled.
NODISCARD Status progress_step(Progress *progress, const char *stage, double fraction, Error *err);

// Works out the time left from how a fraction has grown. Start each stage with {0}.
typedef struct {
    double first_s, first_fraction, fraction, moved_s;
} Pace;

// NAN until the fraction has been growing for two seconds. One that falls starts afresh.
double pace_left_s(Pace *pace, double fraction, double now_s);

double clock_now_s(void);     // monotonic
double clock_thread_s(void);  // the calling thread's processor time
double clock_process_s(void); // that of all threads
void clock_sleep_s(double seconds);
