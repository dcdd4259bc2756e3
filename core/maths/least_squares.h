// Small nonlinear least-squares problems with bounds, by Levenberg and Marquardt's method.
// Any thread but the audio thread.
#pragma once

#include "core/error.h"

typedef struct {
    int parameters, residuals;
    // Derivatives are taken by finite differences, so scale the parameters to the order of 1.
    void (*evaluate)(void *context, const double *x, double *residuals);
    void *context;
    const double *low, *high; // [parameters]
    int max_steps;
    double tolerance; // it stops when a step lowers the cost by less than this share
} LeastSquares;

// Improves `x` in place. `cost`, the sum of the squared residuals, never rises, and may be null.
NODISCARD Status least_squares_solve(const LeastSquares *problem, double *x, double *cost,
                                     Error *err);
