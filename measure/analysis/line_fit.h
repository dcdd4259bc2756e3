// A straight line through points, by least squares.
#pragma once

#include <math.h>

typedef struct {
    double count, x, y, xx, xy; // sums
} LineFit;

static inline void line_fit_add(LineFit *fit, double x, double y) {
    fit->count += 1.0;
    fit->x += x;
    fit->y += y;
    fit->xx += x * x;
    fit->xy += x * y;
}

// NAN with fewer than two points.
static inline double line_fit_slope(const LineFit *fit) {
    if (fit->count < 2.0)
        return NAN;
    return (fit->count * fit->xy - fit->x * fit->y) / (fit->count * fit->xx - fit->x * fit->x);
}

static inline double line_fit_intercept(const LineFit *fit) {
    return (fit->y - line_fit_slope(fit) * fit->x) / fit->count;
}
