#include "render/chain/thread_pool.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <string.h>

#include "core/cpu.h"
#include "core/memory.h"
#include "core/progress.h"

enum { SHARE_DONE, SHARE_OFFERED, SHARE_TAKEN };

typedef struct {
    _Alignas(64) atomic_int state;
    sem_t wake;
    pthread_t thread;
    ThreadPool *pool;
    int share;
} Worker;

struct ThreadPool {
    ThreadPoolJob *job;
    void *context;
    atomic_bool stopping;
    int worker_count;
    Worker workers[MAX_POOL_THREADS - 1];
};

static void try_share(Worker *worker) {
    int offered = SHARE_OFFERED;
    if (!atomic_compare_exchange_strong(&worker->state, &offered, SHARE_TAKEN))
        return;
    worker->pool->job(worker->pool->context, worker->share);
    worker->state = SHARE_DONE;
}

static void *worker_main(void *argument) {
    Worker *worker = argument;
    cpu_flush_denormals();
    while (!worker->pool->stopping)
        if (sem_wait(&worker->wake) == 0)
            try_share(worker);
    return NULL;
}

static int worker_start(Worker *worker, int priority) {
    sem_init(&worker->wake, 0, 0);
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 1 << 20); // mlockall pins all of it
    const int failure = pthread_create(&worker->thread, &attributes, worker_main, worker);
    pthread_attr_destroy(&attributes);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (failure) {
        sem_destroy(&worker->wake);
        return failure;
    }
    pthread_setname_np(worker->thread, "aula-engine");
    if (priority > 0)
        pthread_setschedparam(worker->thread, SCHED_FIFO, &(struct sched_param){priority});
    return 0;
}

Status thread_pool_new(int shares, int priority, ThreadPoolJob *job, void *context,
                       ThreadPool **out, Error *err) {
    ThreadPool *pool = NEW(ThreadPool, 1);
    if (!pool)
        return FAIL_MEMORY(err);
    pool->job = job;
    pool->context = context;
    for (; pool->worker_count < shares - 1; pool->worker_count++) {
        Worker *worker = &pool->workers[pool->worker_count];
        worker->pool = pool;
        worker->share = pool->worker_count + 1;
        const int failure = worker_start(worker, priority);
        if (failure) {
            thread_pool_free(pool);
            return FAIL(err, STATUS_IO, "cannot start %d audio threads: %s; use fewer", shares,
                        strerror(failure));
        }
    }
    *out = pool;
    return STATUS_OK;
}

void thread_pool_free(ThreadPool *pool) {
    if (!pool)
        return;
    pool->stopping = true;
    for (int i = 0; i < pool->worker_count; i++) {
        sem_post(&pool->workers[i].wake);
        pthread_join(pool->workers[i].thread, NULL);
        sem_destroy(&pool->workers[i].wake);
    }
    mem_free(pool);
}

bool thread_pool_idle(const ThreadPool *pool) {
    for (int i = 0; i < pool->worker_count; i++)
        if (pool->workers[i].state != SHARE_DONE)
            return false;
    return true;
}

bool thread_pool_run(ThreadPool *pool, double deadline_s) {
    for (int i = 0; i < pool->worker_count; i++) {
        pool->workers[i].state = SHARE_OFFERED;
        sem_post(&pool->workers[i].wake);
    }
    pool->job(pool->context, 0);
    for (int i = 0; i < pool->worker_count; i++)
        try_share(&pool->workers[i]);
    while (!thread_pool_idle(pool)) {
        if (isinf(deadline_s))
            sched_yield();
        else if (clock_now_s() > deadline_s)
            return thread_pool_idle(pool);
    }
    return true;
}
