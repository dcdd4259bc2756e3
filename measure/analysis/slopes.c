#include "measure/analysis/slopes.h"

#include "core/maths/least_squares.h"
#include "measure/analysis/parameters.h"

#define DB_PER_NEPER (10.0 / M_LN10)
#define MIN_TIME_RATIO 1.5 // closer slopes cannot be told apart
#define MIN_IMPROVEMENT 2.0

enum { POINTS = 160, MAX_PARAMETERS = 1 + 2 * MAX_SLOPES };

// Time runs from 0 to 1 over the part that is fitted, and its energy is 1.
typedef struct {
    double time[POINTS];
    double log_remaining[POINTS];
    double length_s, energy;
    int count;
} Problem;

// x holds the logarithms of N, then of each slope's amplitude and rate.
typedef struct {
    int count;
    double x[MAX_PARAMETERS];
    double error_db;
} Model;

static double *log_amplitude(Model *model, int slope) { return &model->x[1 + 2 * slope]; }
static double *log_rate(Model *model, int slope) { return &model->x[2 + 2 * slope]; }

static void evaluate(void *context, const double *x, double *residuals) {
    const Problem *p = context;
    const double noise = exp(x[0]);
    for (int point = 0; point < POINTS; point++)
        residuals[point] = noise * (1.0 - p->time[point]);
    for (int slope = 0; slope < p->count; slope++) {
        const double amplitude = exp(x[1 + 2 * slope]);
        const double rate = exp(x[2 + 2 * slope]);
        const double end = exp(-rate);
        for (int point = 0; point < POINTS; point++)
            residuals[point] += amplitude * (exp(-rate * p->time[point]) - end);
    }
    for (int point = 0; point < POINTS; point++)
        residuals[point] = DB_PER_NEPER * (log(residuals[point]) - p->log_remaining[point]);
}

// Long noise after the decay would take the points away from it. The last 5 % plunge to zero and
// are left out, as is time zero, where the direct sound is no slope.
static void sample_curve(const Envelope *envelope, const DecayCurve *curve, Problem *p) {
    const size_t steps = min_size(curve->steady_steps, 2 * curve->steps);
    p->length_s = (double)steps / ENVELOPE_RATE_HZ;
    p->energy = envelope_sum(envelope, 0, steps);
    double remaining = 0.0;
    size_t end = steps;
    for (int point = POINTS - 1; point >= 0; point--) {
        const size_t step = max_size(1, (size_t)(0.95 * (double)steps * (point + 1) / POINTS));
        remaining += envelope_sum(envelope, step, end);
        end = step;
        p->time[point] = (double)step / (double)steps;
        p->log_remaining[point] = log(fmax(remaining / p->energy, 1e-18));
    }
}

static Status refine(Problem *p, Model *model, Error *err) {
    double low[MAX_PARAMETERS] = {-45.0};
    double high[MAX_PARAMETERS] = {0.0};
    for (int slope = 0; slope < model->count; slope++) {
        low[1 + 2 * slope] = -30.0;
        high[1 + 2 * slope] = 2.0;
        // From 10 dB over the whole length, below which a slope is noise, to 10 dB a point.
        low[2 + 2 * slope] = log(M_LN10);
        high[2 + 2 * slope] = log(M_LN10 * POINTS);
    }
    p->count = model->count;
    const LeastSquares problem = {1 + 2 * model->count, POINTS, evaluate, p, low, high, 60, 1e-5};
    double cost = 0.0;
    TRY(least_squares_solve(&problem, model->x, &cost, err));
    model->error_db = sqrt(cost / POINTS);
    return STATUS_OK;
}

// Splits each slope in turn into a faster and a slower one, in several proportions.
static Status add_slope(Problem *p, const Model *simpler, Model *best, Error *err) {
    static const struct {
        double faster, slower, slower_db;
    } splits[] = {{4.0, 1.0, -3.0}, {1.6, 0.7, -15.0}, {1.1, 0.35, -35.0}};
    best->error_db = INFINITY;
    for (int slope = 0; slope < simpler->count; slope++) {
        for (size_t i = 0; i < COUNT_OF(splits); i++) {
            Model model = *simpler;
            const int added = model.count++;
            *log_rate(&model, added) = *log_rate(&model, slope) + log(splits[i].slower);
            *log_amplitude(&model, added) =
                *log_amplitude(&model, slope) + splits[i].slower_db / DB_PER_NEPER;
            *log_rate(&model, slope) += log(splits[i].faster);
            TRY(refine(p, &model, err));
            if (!(model.error_db >= best->error_db))
                *best = model;
        }
    }
    return STATUS_OK;
}

static DecaySlopes describe(const Problem *p, Model model, int rate_hz) {
    DecaySlopes out = {.count = model.count, .error_db = model.error_db};
    out.noise_db = power_to_db(exp(model.x[0]) * p->energy / (p->length_s * rate_hz));
    for (int slope = 0; slope < model.count; slope++) {
        const double rate = *log_rate(&model, slope);
        int rank = 0;
        for (int other = 0; other < model.count; other++)
            rank += *log_rate(&model, other) > rate ||
                    (*log_rate(&model, other) == rate && other < slope);
        out.t60_s[rank] = decay_reciprocal(exp(rate) / p->length_s);
        out.level_db[rank] = power_to_db(exp(*log_amplitude(&model, slope)) * p->energy);
    }
    return out;
}

static bool is_better(const DecaySlopes *richer, const DecaySlopes *simpler) {
    for (int slope = 1; slope < richer->count; slope++)
        if (richer->t60_s[slope] < MIN_TIME_RATIO * richer->t60_s[slope - 1])
            return false;
    return richer->error_db * MIN_IMPROVEMENT < simpler->error_db;
}

Status slopes_fit(const Envelope *envelope, const DecayCurve *curve, int count, DecaySlopes *out,
                  Error *err) {
    *out = (DecaySlopes){.noise_db = NAN, .error_db = NAN};
    if (parameters_of_decay(envelope, curve).range_db < EDT_RANGE_DB)
        return STATUS_OK;
    Problem p;
    sample_curve(envelope, curve, &p);
    const double steps = p.length_s * ENVELOPE_RATE_HZ;
    const double rate = fmax(decay_depth_db(curve) / DB_PER_NEPER / (double)curve->steps, 1e-9);
    Model model = {1, {log(curve->noise * steps / p.energy), 0.0, log(rate * steps)}, 0.0};
    TRY(refine(&p, &model, err));
    *out = describe(&p, model, envelope->rate_hz);
    const bool automatic = count == SLOPES_AUTOMATIC;
    while (model.count < (automatic ? MAX_SLOPES : min_int(count, MAX_SLOPES))) {
        if (automatic &&
            out->error_db < decay_chance_db(envelope->band, out->t60_s[out->count - 1]))
            break;
        Model richer = model;
        TRY(add_slope(&p, &model, &richer, err));
        model = richer;
        const DecaySlopes found = describe(&p, model, envelope->rate_hz);
        if (!automatic || is_better(&found, out))
            *out = found;
    }
    return STATUS_OK;
}

Status slopes_in_band(const float *response, size_t frames, int rate_hz, Band band, int count,
                      DecaySlopes *out, Error *err) {
    const size_t onset = response_start(response, frames, rate_hz);
    AUTO(Envelope) envelope = NULL;
    AUTO(DecayCurve) curve = NULL;
    TRY(envelope_new(response + onset, frames - onset, rate_hz, band, &envelope, err));
    TRY(decay_curve_new(envelope, &curve, err));
    return slopes_fit(envelope, curve, count, out, err);
}
