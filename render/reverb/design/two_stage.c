#include "render/reverb/design/two_stage.h"

#include <string.h>

#include "core/memory.h"
#include "render/reverb/design/peak.h"

enum {
    MAX_POINTS = 2 * THIRD_BANDS + 4,
    MAX_UNKNOWNS = TWO_STAGE_MAX_BELLS + 2, // the gain, the shelf, then the bells
    ROUNDS = 8,
    PRUNE_FAILURES = 4,
};

// It keeps the bells' resonances wide enough for the grid of two_stage_limit.
static const double MAX_BELL_DB = 30.0;
static const double MAX_SHELF_DB = 80.0;

typedef struct {
    int count;
    double warped[MAX_POINTS];
    double gain_db[MAX_POINTS];
    double weight[MAX_POINTS];
    bool judged[MAX_POINTS];
} Grid;

// The sections' power gains, ready for many frequencies.
typedef struct {
    const TwoStage *filter;
    double shelf;
    double zeros[TWO_STAGE_MAX_BELLS]; // (width A)^2
    double poles[TWO_STAGE_MAX_BELLS]; // (width / A)^2
} Shape;

static double warp(double hz, int rate_hz) { return tan(M_PI * fmin(hz / rate_hz, 0.49999)); }
static double top_hz(int rate_hz) { return fmin(third_hz(THIRD_BANDS - 1), 0.46 * rate_hz); }

static void shape_init(Shape *shape, const TwoStage *filter) {
    shape->filter = filter;
    shape->shelf = db_to_gain(filter->shelf_db);
    for (int i = 0; i < filter->bells; i++) {
        const Bell *bell = &filter->bell[i];
        const double gain = db_to_gain(bell->gain_db);
        shape->zeros[i] = bell->width * bell->width * gain;
        shape->poles[i] = bell->width * bell->width / gain;
    }
}

// Without gain_db. `slopes` may be null; it takes the derivative in dB for each unknown.
static inline double shape_power(const Shape *shape, double warped, double *slopes) {
    const TwoStage *filter = shape->filter;
    const double square = warped * warped;
    const double corner = filter->shelf_centre * filter->shelf_centre;
    const double rise = square * shape->shelf;
    double above = corner + rise;
    double below = corner * shape->shelf + square;
    if (slopes) {
        slopes[0] = 1.0;
        slopes[1] = 0.5 * (rise / above - corner * shape->shelf / below);
    }
    double power = above / below;
    for (int i = 0; i < filter->bells; i++) {
        const double centre = filter->bell[i].centre * filter->bell[i].centre;
        const double off = (square - centre) * (square - centre);
        above = off + square * centre * shape->zeros[i];
        below = off + square * centre * shape->poles[i];
        power *= above / below;
        if (slopes)
            slopes[2 + i] = 1.0 - 0.5 * (off / above + off / below);
    }
    return power;
}

static double shape_gain_at(const void *shape, double warped) {
    return shape_power(shape, warped, NULL);
}

static void grid_add(Grid *grid, const TwoStageTarget *target, double hz, double weight) {
    const int point = grid->count++;
    grid->warped[point] = warp(hz, target->rate_hz);
    grid->gain_db[point] = third_curve_at(target->gain_db, hz);
    grid->judged[point] = hz > 39.0 && hz < fmin(16100.0, 0.42 * target->rate_hz);
    grid->weight[point] = weight / third_curve_at(target->tolerance_db, hz);
}

static void grid_init(Grid *grid, const TwoStageTarget *target) {
    grid->count = 0;
    const double top = top_hz(target->rate_hz);
    for (int half = 0; half < 2 * THIRD_BANDS - 1 && third_hz(half / 2.0) <= top; half++)
        grid_add(grid, target, third_hz(half / 2.0), half < 4 ? 0.5 : 1.0);
    // Nobody hears these, but a peak among them would cost the whole filter its accuracy.
    const double ends_hz[] = {0.0, 10.0, 14.0, sqrt(top * target->rate_hz / 2),
                              target->rate_hz / 2.0};
    for (size_t end = 0; end < COUNT_OF(ends_hz); end++)
        grid_add(grid, target, ends_hz[end], 0.3);
}

static double *unknown(TwoStage *filter, int index) {
    if (index < 2)
        return index == 0 ? &filter->gain_db : &filter->shelf_db;
    return &filter->bell[index - 2].gain_db;
}

// Solves a symmetric positive definite system from its upper triangle, in place.
static void solve(int n, double a[MAX_UNKNOWNS][MAX_UNKNOWNS], double *x) {
    for (int k = 0; k < n; k++)
        for (int i = k + 1; i < n; i++) {
            const double factor = a[k][i] / a[k][k];
            for (int j = i; j < n; j++)
                a[i][j] -= factor * a[k][j];
            x[i] -= factor * x[k];
        }
    for (int i = n - 1; i >= 0; i--) {
        for (int j = i + 1; j < n; j++)
            x[i] -= a[i][j] * x[j];
        x[i] /= a[i][i];
    }
}

typedef struct {
    double squares; // of the weighted errors
    double worst;   // over the judged points, in tolerances
} Misfit;

static Misfit misfit(const Grid *grid, const TwoStage *filter) {
    Shape shape;
    shape_init(&shape, filter);
    Misfit result = {0};
    for (int p = 0; p < grid->count; p++) {
        const double db = filter->gain_db + power_to_db(shape_power(&shape, grid->warped[p], NULL));
        const double error = (db - grid->gain_db[p]) * grid->weight[p];
        result.squares += error * error;
        if (grid->judged[p])
            result.worst = fmax(result.worst, fabs(error));
    }
    return result;
}

// One Gauss-Newton step on the gains. `damping` shortens it, as in Marquardt's method.
static void step(const Grid *grid, double damping, TwoStage *filter) {
    const int n = filter->bells + 2;
    double normal[MAX_UNKNOWNS][MAX_UNKNOWNS];
    double change[MAX_UNKNOWNS] = {0};
    memset(normal, 0, (size_t)n * sizeof normal[0]);
    Shape shape;
    shape_init(&shape, filter);
    for (int p = 0; p < grid->count; p++) {
        double slopes[MAX_UNKNOWNS] = {0};
        const double power = shape_power(&shape, grid->warped[p], slopes);
        const double error = grid->gain_db[p] - filter->gain_db - power_to_db(power);
        for (int i = 0; i < n; i++) {
            const double weighted = slopes[i] * grid->weight[p] * grid->weight[p];
            change[i] += weighted * error;
            for (int j = i; j < n; j++)
                normal[i][j] += weighted * slopes[j];
        }
    }
    for (int i = 0; i < n; i++)
        normal[i][i] = normal[i][i] * (1.0 + damping) + 1e-12;
    solve(n, normal, change);
    for (int i = 0; i < n; i++) {
        const double limit = i == 0 ? INFINITY : i == 1 ? MAX_SHELF_DB : MAX_BELL_DB;
        *unknown(filter, i) = clamp(*unknown(filter, i) + change[i], -limit, limit);
    }
}

static Misfit descend(const Grid *grid, int rounds, TwoStage *filter) {
    Misfit best = misfit(grid, filter);
    double damping = 1e-5;
    for (int round = 0; round < rounds; round++) {
        TwoStage trial = *filter;
        step(grid, damping, &trial);
        const Misfit found = misfit(grid, &trial);
        if (!(found.squares < best.squares)) {
            damping *= 30.0;
            continue;
        }
        const bool settled = best.squares - found.squares < 0.01 * (best.squares + 1.0);
        best = found;
        *filter = trial;
        if (settled)
            break;
    }
    return best;
}

static Misfit fit_shelf(const Grid *grid, int rate_hz, TwoStage *filter) {
    const TwoStage flat = *filter;
    Misfit best = {.squares = INFINITY};
    for (int band = 5; third_hz(band) < top_hz(rate_hz); band += 2) {
        TwoStage trial = flat;
        trial.shelf_centre = warp(third_hz(band), rate_hz);
        const Misfit found = descend(grid, 2, &trial);
        if (found.squares < best.squares) {
            best = found;
            *filter = trial;
        }
    }
    return best;
}

// Bells `spacing` third octaves apart. At this width their sum ripples by under 2 %.
static void place_bells(int spacing, int rate_hz, TwoStage *filter) {
    filter->bells = 0;
    for (int band = spacing / 2 + (spacing > 1); third_hz(band) <= top_hz(rate_hz);
         band += spacing) {
        const double angle = 2.0 * M_PI * third_hz(band) / rate_hz;
        const double stretch = fmin(angle / sin(angle), 4.0); // of log frequency, by the warping
        const double half_width = 0.75 * spacing * M_LN2 / 3.0 * stretch;
        filter->bell[filter->bells++] = (Bell){.centre = warp(third_hz(band), rate_hz),
                                               .width = 2.0 * sinh(fmin(half_width, 1.3))};
    }
}

// Drops the bell that does least, for as long as the others can make up for it.
static void prune(const Grid *grid, TwoStage *filter) {
    bool needed[TWO_STAGE_MAX_BELLS] = {0};
    for (int failures = 0; failures < PRUNE_FAILURES && failures < filter->bells;) {
        int least = -1;
        for (int i = 0; i < filter->bells; i++)
            if (!needed[i] &&
                (least < 0 || fabs(filter->bell[i].gain_db) < fabs(filter->bell[least].gain_db)))
                least = i;
        TwoStage trial = *filter;
        trial.bell[least] = trial.bell[--trial.bells];
        if (descend(grid, 2, &trial).worst <= 1.0) {
            *filter = trial;
            needed[least] = needed[trial.bells];
        } else {
            needed[least] = true;
            failures++;
        }
    }
}

void two_stage_fit(const TwoStageTarget *target, bool every_section, TwoStage *out) {
    Grid grid;
    grid_init(&grid, target);
    double sum = 0.0;
    double weights = 0.0;
    for (int p = 0; p < grid.count; p++) {
        sum += grid.weight[p] * grid.weight[p] * grid.gain_db[p];
        weights += grid.weight[p] * grid.weight[p];
    }
    *out = (TwoStage){.gain_db = sum / weights, .shelf_centre = warp(1000.0, target->rate_hz)};
    if (every_section)
        descend(&grid, 2, out); // with the corner fixed, since a choice would be a jump
    else if (misfit(&grid, out).worst <= 1.0 || fit_shelf(&grid, target->rate_hz, out).worst <= 1.0)
        return;

    static const int spacings[] = {6, 4, 3, 2, 1};
    const TwoStage shelf = *out;
    for (size_t i = every_section ? COUNT_OF(spacings) - 1 : 0; i < COUNT_OF(spacings); i++) {
        *out = shelf;
        place_bells(spacings[i], target->rate_hz, out);
        if (descend(&grid, ROUNDS, out).worst <= 1.0 && !every_section) {
            prune(&grid, out);
            return;
        }
    }
}

void two_stage_refit(const TwoStageTarget *target, TwoStage *filter) {
    if (two_stage_sections(filter) == 0)
        return;
    Grid grid;
    grid_init(&grid, target);
    descend(&grid, ROUNDS, filter);
}

void two_stage_scale(TwoStage *filter, double factor) {
    for (int i = 0; i < filter->bells + 2; i++)
        *unknown(filter, i) *= factor;
}

void two_stage_limit(TwoStage *filter, double ceiling_db) {
    double peak_db = 0.0;
    if (two_stage_sections(filter) > 0) {
        Shape shape;
        shape_init(&shape, filter);
        double narrowest = INFINITY; // in octaves
        for (int i = 0; i < filter->bells; i++)
            narrowest = fmin(narrowest, sqrt(fmin(shape.zeros[i], shape.poles[i])) / M_LN2);
        peak_db = power_to_db(peak_search(shape_gain_at, &shape, 2 + (int)(5.0 / narrowest)));
    }
    filter->gain_db = fmin(filter->gain_db, ceiling_db - peak_db);
}

double two_stage_gain_db(const TwoStage *filter, double hz, int rate_hz) {
    Shape shape;
    shape_init(&shape, filter);
    return filter->gain_db + power_to_db(shape_power(&shape, warp(hz, rate_hz), NULL));
}

int two_stage_sections(const TwoStage *filter) {
    return filter->bells + (filter->bells > 0 || filter->shelf_db != 0.0);
}
