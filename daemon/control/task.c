#include "daemon/control/task.h"

#include <malloc.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "core/cpu.h"

static void *run(void *pointer) {
    Task *task = pointer;
    const id_t self = (id_t)gettid();
    setpriority(PRIO_PROCESS, self, getpriority(PRIO_PROCESS, self) + task->niceness);
    cpu_flush_denormals();
    task->status = task->work(task->context, &task->progress, &task->error);
    malloc_trim(0); // or the holes between lasting blocks would stay with the process for good
    atomic_store(&task->done, true);
    return NULL;
}

void task_start(Task *task, Status (*work)(void *context, Progress *progress, Error *err),
                void *context, int niceness) {
    task->work = work;
    task->context = context;
    task->niceness = niceness;
    task->running = true;
    task->error.message[0] = '\0';
    atomic_store(&task->done, false);
    atomic_store(&task->progress.cancelled, false);
    const int failure = pthread_create(&task->thread, NULL, run, task);
    if (failure) {
        task->status =
            FAIL(&task->error, STATUS_NO_MEMORY, "cannot start a thread: %s", strerror(failure));
        task->work = NULL;
        atomic_store(&task->done, true);
    }
}

void task_cancel(Task *task) { atomic_store(&task->progress.cancelled, true); }

bool task_collect(Task *task) {
    if (!task->running || !atomic_load(&task->done))
        return false;
    if (task->work)
        pthread_join(task->thread, NULL);
    task->running = false;
    return true;
}
