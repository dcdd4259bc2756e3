#include "core/maths/least_squares.h"

#include <cblas.h>
#include <lapacke.h>
#include <stdbool.h>
#include <string.h>

#include "core/memory.h"
#include "core/units.h"

#define DIFFERENCE 1e-6

enum { DAMPING_TRIES = 12 };

typedef struct {
    const LeastSquares *problem;
    double *residuals, *trial_residuals;
    double *jacobian; // one column a parameter
    double *normal, *damped, *gradient, *trial;
    double cost, damping;
} Solver;

static double cost_at(const LeastSquares *p, const double *x, double *residuals) {
    p->evaluate(p->context, x, residuals);
    return cblas_ddot(p->residuals, residuals, 1, residuals, 1);
}

static void linearise(Solver *s, double *x) {
    const LeastSquares *p = s->problem;
    const int m = p->residuals;
    for (int i = 0; i < p->parameters; i++) {
        double *column = s->jacobian + (size_t)i * m;
        const double kept = x[i];
        x[i] += DIFFERENCE;
        p->evaluate(p->context, x, column);
        x[i] = kept;
        for (int row = 0; row < m; row++)
            column[row] = (column[row] - s->residuals[row]) / DIFFERENCE;
        s->gradient[i] = cblas_ddot(m, column, 1, s->residuals, 1);
        // A parameter that presses against its bound sits this step out.
        if (s->gradient[i] > 0.0 ? kept <= p->low[i] : kept >= p->high[i]) {
            memset(column, 0, (size_t)m * sizeof *column);
            s->gradient[i] = 0.0;
        }
    }
    cblas_dsyrk(CblasColMajor, CblasUpper, CblasTrans, p->parameters, m, 1.0, s->jacobian, m, 0.0,
                s->normal, p->parameters);
}

// Solves (J'J + damping * mean diagonal * I) step = J'r, and keeps the step if it helps.
static bool try_step(Solver *s, double *x) {
    const LeastSquares *p = s->problem;
    const int n = p->parameters;
    const double scale = cblas_dasum(n, s->normal, n + 1) / n;
    memcpy(s->damped, s->normal, (size_t)n * n * sizeof(double));
    memcpy(s->trial, s->gradient, (size_t)n * sizeof(double));
    for (int i = 0; i < n; i++)
        s->damped[i * n + i] += s->damping * scale;
    if (LAPACKE_dposv(LAPACK_COL_MAJOR, 'U', n, 1, s->damped, n, s->trial, n) != 0)
        return false;
    for (int i = 0; i < n; i++)
        s->trial[i] = clamp(x[i] - s->trial[i], p->low[i], p->high[i]);
    const double cost = cost_at(p, s->trial, s->trial_residuals);
    if (!(cost < s->cost))
        return false;
    s->cost = cost;
    memcpy(x, s->trial, (size_t)n * sizeof(double));
    memcpy(s->residuals, s->trial_residuals, (size_t)p->residuals * sizeof(double));
    return true;
}

Status least_squares_solve(const LeastSquares *problem, double *x, double *cost, Error *err) {
    const size_t n = (size_t)problem->parameters;
    const size_t m = (size_t)problem->residuals;
    AUTO_FREE double *rows = NEW(double, (n + 2) * m);
    AUTO_FREE double *square = NEW(double, (2 * n + 2) * n);
    if (!rows || !square)
        return FAIL_MEMORY(err);
    Solver s = {.problem = problem,
                .residuals = rows,
                .trial_residuals = rows + m,
                .jacobian = rows + 2 * m,
                .gradient = square,
                .trial = square + n,
                .normal = square + 2 * n,
                .damped = square + (2 + n) * n,
                .damping = 1e-5};
    for (size_t i = 0; i < n; i++)
        x[i] = clamp(x[i], problem->low[i], problem->high[i]);
    s.cost = cost_at(problem, x, s.residuals);
    for (int step = 0; step < problem->max_steps; step++) {
        const double before = s.cost;
        linearise(&s, x);
        for (int tries = 0; tries < DAMPING_TRIES && !try_step(&s, x); tries++)
            s.damping *= 6.0;
        s.damping = fmax(s.damping / 8.0, 1e-12);
        if (!(before - s.cost > problem->tolerance * before))
            break;
    }
    if (cost)
        *cost = s.cost;
    return STATUS_OK;
}
