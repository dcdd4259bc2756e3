// Threads that share the audio thread's work within one period.
#pragma once

#include <stdbool.h>

#include "core/error.h"

enum { MAX_POOL_THREADS = 16 }; // the audio thread included

typedef struct ThreadPool ThreadPool;
typedef void ThreadPoolJob(void *context, int share);

// Not for the audio thread. Starts `shares` - 1 threads, under SCHED_FIFO if `priority` is above 0
// and the system allows it.
NODISCARD Status thread_pool_new(int shares, int priority, ThreadPoolJob *job, void *context,
                                 ThreadPool **out, Error *err);
void thread_pool_free(ThreadPool *pool);

// The audio thread. Runs the job once for each share: share 0 itself, and any that no thread has
// begun by then. It waits for the rest without blocking, until clock_now_s() passes `deadline_s`.
// After false, leave alone all that the job touches, and do not run again, until thread_pool_idle.
bool thread_pool_run(ThreadPool *pool, double deadline_s);
bool thread_pool_idle(const ThreadPool *pool);
