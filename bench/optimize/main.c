// bench-optimize solver: the vectorised eigen-solver beside LAPACKE.
// bench-optimize run COMMAND...: runs it, and prints its seconds and peak memory as JSON.
#include <complex.h>
#include <lapacke.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "core/memory.h"
#include "core/progress.h"
#include "core/random.h"
#include "optimize/train/eigen.h"

enum { MAX_N = 32, FLOATS = 2 * 16 * MAX_N * MAX_N, SETS = 16 };

static const double TIMED_S = 0.15;

typedef struct {
    int n, lanes;
    bool vectors, lapack;
    const float *noise;
    float *a, *q, *values, *gradient, *work;
} Contest;

// Returns how many matrices it solved.
static int solve(const Contest *c, int set) {
    const int n = c->n;
    const int count = c->lapack ? 1 : c->lanes;
    memcpy(c->a, c->noise + set * FLOATS, 2 * sizeof(float) * count * n * n);
    const VectorPath path = cpu_vector_path();
    if (c->lapack) {
        const char job = c->vectors ? 'V' : 'N';
        LAPACKE_cgeev_work(LAPACK_COL_MAJOR, job, job, n, (float complex *)c->a, n,
                           (float complex *)c->values, (float complex *)c->q, n,
                           (float complex *)c->gradient, n, (float complex *)c->work, FLOATS / 4,
                           c->work + FLOATS / 2);
        return count;
    }
    SIMD_SELECT(eigen_solve, path)
    (n, (CVec *)c->a, c->vectors ? (CVec *)c->q : NULL, EIGEN_EXACT, (CVec *)c->values,
     (CVec *)c->work);
    if (c->vectors) {
        SIMD_SELECT(eigen_gradient, path)
        (n, (CVec *)c->a, (CVec *)c->q, (CVec *)c->values, (CVec *)c->gradient, (CVec *)c->work);
    }
    return count;
}

static double microseconds_each(Contest contest, bool lapack) {
    contest.lapack = lapack;
    const clock_t start = clock();
    double solved = 0.0;
    double spent_s = 0.0;
    while (spent_s < TIMED_S) {
        for (int set = 0; set < SETS; set++)
            solved += solve(&contest, set);
        spent_s = (double)(clock() - start) / CLOCKS_PER_SEC;
    }
    return 1e6 * spent_s / solved;
}

static int compare_solvers(void) {
    AUTO_FREE float *noise = NEW(float, SETS *FLOATS);
    AUTO_FREE float *space = NEW(float, 5 * FLOATS);
    if (!noise || !space)
        return 1;
    cpu_flush_denormals();
    Random random = {1};
    for (int i = 0; i < SETS * FLOATS; i++)
        noise[i] = (float)random_normal(&random);
    printf("Microseconds per complex matrix on one core (%s), in single precision\n"
           "order     values   LAPACKE      with gradient   LAPACKE with vectors\n",
           cpu_path_name(cpu_vector_path()));
    for (int n = 4; n <= MAX_N; n *= 2) {
        Contest c = {.n = n,
                     .lanes = cpu_path_lanes(cpu_vector_path()),
                     .noise = noise,
                     .a = space,
                     .q = space + FLOATS,
                     .values = space + 2 * FLOATS,
                     .gradient = space + 3 * FLOATS,
                     .work = space + 4 * FLOATS};
        printf("%5d %10.2f %9.1f", n, microseconds_each(c, false), microseconds_each(c, true));
        c.vectors = true;
        printf(" %18.2f %9.1f\n", microseconds_each(c, false), microseconds_each(c, true));
    }
    return 0;
}

static int run_command(char **command) {
    const double start_s = clock_now_s();
    pid_t child;
    int status;
    struct rusage usage;
    if (posix_spawn(&child, command[0], NULL, NULL, command, environ) != 0 ||
        wait4(child, &status, 0, &usage) != child || status != 0)
        return 1;
    printf("{\"seconds\": %.2f, \"cpu_s\": %.1f, \"megabytes\": %ld}\n", clock_now_s() - start_s,
           (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
               1e-6 * (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec),
           usage.ru_maxrss * 1024 / 1000000);
    return 0;
}

int main(int argc, char **argv) {
    if (argc == 2 && strcmp(argv[1], "solver") == 0)
        return compare_solvers();
    if (argc > 2 && strcmp(argv[1], "run") == 0)
        return run_command(argv + 2);
    fputs("usage: bench-optimize solver | run COMMAND...\n", stderr);
    return 2;
}
