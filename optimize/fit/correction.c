#include "optimize/fit/correction.h"

#include <string.h>

#include "core/maths/least_squares.h"
#include "render/reverb/fdn_render.h"

// Steps between neighbouring third octaves that weigh as much as one curve's chance fluctuation.
#define T60_STEP 0.15
#define T60_BEND 0.1
#define TONE_BEND_BELS 0.8
#define BALANCE_STEP_BELS 0.5
#define EDGE_RISE 0.02

#define SETTLED_GAIN 0.03 // a round that lowers the cost by less than this share is the last
#define CLOSE_ENOUGH 0.3  // just-noticeable differences

enum {
    PER_SLOPE = sizeof(SlopeCurves) / sizeof(double),
    MAX_UNKNOWNS = FIT_MAX_SLOPES * PER_SLOPE,
    PRIORS_PER_SLOPE = 6 * THIRD_BANDS,
};

struct Corrector {
    const FitTarget *target;
    FdnDesign *design;
    EnergyModel model;
    Mismatch mismatch;
    Profile rendered, trial;

    // The smooth problem: the model, shifted to agree with `rendered` at `anchor`.
    SlopeFit anchor;
    double powers[FIT_MAX_SLOPES];
    double offset_db[PROFILE_MAX_BANDS][PROFILE_TIMES];
    double t30_factor[PROFILE_MAX_BANDS];
    double c80_shift_db[PROFILE_MAX_BANDS];
    double restraint; // holds the unknowns near the anchor
    double curves_db[PROFILE_MAX_BANDS][PROFILE_TIMES];
    double residuals[MISMATCH_MAX_RESIDUALS + FIT_MAX_SLOPES * PRIORS_PER_SLOPE + MAX_UNKNOWNS];
};

Status corrector_new(const FitTarget *target, FdnDesign *design, Corrector **out, Error *err) {
    AUTO(Corrector) c = NEW(Corrector, 1);
    if (!c)
        return FAIL_MEMORY(err);
    c->target = target;
    c->design = design;
    mismatch_init(&c->mismatch, target);
    TRY(energy_model_init(&c->model, target, design, err));
    *out = STEAL(c);
    return STATUS_OK;
}

void corrector_free(Corrector *corrector) { mem_free(corrector); }

void slope_fit_apply(const SlopeFit *fit, FdnDesign *design) {
    design->networks = fit->count;
    for (int slope = 0; slope < fit->count; slope++) {
        for (int third = 0; third < THIRD_BANDS; third++) {
            design->network[slope].t60_s[third] = exp(fit->curves[slope].log_t60[third]);
            design->network[slope].tone_db[third] = 10.0 * fit->curves[slope].tone_bels[third];
        }
    }
}

static double step_at(const double *curve, int third) {
    return third > 0 ? curve[third] - curve[third - 1] : 0.0;
}

static double bend_at(const double *curve, int third) {
    return third > 1 ? step_at(curve, third) - step_at(curve, third - 1) : 0.0;
}

// Under 50 Hz and over 12.5 kHz a recording holds rumble and hiss more often than a room. A tone or
// a decay that rose there would go on to 0 Hz or to half the rate, and reach the loudspeakers.
static double outward_rise(const double *curve, int third) {
    const double hz = third_hz(third);
    return fmax(hz < 55.0      ? -step_at(curve, third)
                : hz > 14000.0 ? step_at(curve, third)
                               : 0.0,
                0.0);
}

// Smooth curves are what the filters can follow, and they carry across bands that show no decay.
static double *add_priors(const SlopeCurves *curves, int count, double *residuals) {
    for (int slope = 0; slope < count; slope++) {
        const SlopeCurves *s = &curves[slope];
        for (int third = 0; third < THIRD_BANDS; third++) {
            const double other_step = count > 1 ? step_at(curves[1 - slope].tone_bels, third) : 0.0;
            const double step_bels = count > 1 ? BALANCE_STEP_BELS : 2.0 * TONE_BEND_BELS;
            *residuals++ = step_at(s->log_t60, third) * count / T60_STEP;
            *residuals++ = bend_at(s->log_t60, third) / T60_BEND;
            *residuals++ = bend_at(s->tone_bels, third) / TONE_BEND_BELS;
            *residuals++ = (step_at(s->tone_bels, third) - other_step) / step_bels;
            *residuals++ = outward_rise(s->tone_bels, third) / EDGE_RISE;
            *residuals++ = outward_rise(s->log_t60, third) / EDGE_RISE;
        }
    }
    return residuals;
}

static void evaluate(void *context, const double *x, double *residuals) {
    Corrector *c = context;
    const ProfileGrid *grid = &c->target->grid;
    const int count = c->anchor.count;
    SlopeCurves curves[FIT_MAX_SLOPES];
    memcpy(curves, x, (size_t)count * sizeof *curves);
    energy_model_curves(&c->model, curves, c->powers, count, c->curves_db);
    for (int band = 0; band < grid->bands; band++, residuals += MISMATCH_PER_BAND) {
        double *curve_db = c->curves_db[band];
        for (int i = 0; i < PROFILE_TIMES; i++)
            curve_db[i] += c->offset_db[band][i];
        const double t30_s =
            band < grid->octaves ? c->t30_factor[band] * profile_t30_s(grid, curve_db) : NAN;
        mismatch_of_band(&c->mismatch, band, curve_db, t30_s,
                         profile_curve_c80_db(curve_db) + c->c80_shift_db[band], residuals);
    }
    residuals = add_priors(curves, count, residuals);
    for (int slope = 0; slope < count; slope++) {
        const SlopeCurves *from = &c->anchor.curves[slope];
        for (int third = 0; third < THIRD_BANDS; third++) {
            *residuals++ =
                c->restraint * 3.0 * (curves[slope].log_t60[third] - from->log_t60[third]);
            *residuals++ = c->restraint * (curves[slope].tone_bels[third] - from->tone_bels[third]);
        }
    }
}

// With `rendered` null the model stands as it is.
static void anchor_at(Corrector *c, const SlopeFit *fit, const Profile *rendered) {
    const ProfileGrid *grid = &c->target->grid;
    c->anchor = *fit;
    for (int slope = 0; slope < c->design->networks; slope++)
        c->powers[slope] = energy_model_power(&c->design->network[slope], c->target->rate_hz);
    energy_model_curves(&c->model, fit->curves, c->powers, fit->count, c->curves_db);
    for (int band = 0; band < grid->bands; band++) {
        const BandProfile *p = rendered ? &rendered->band[band] : NULL;
        for (int i = 0; i < PROFILE_TIMES; i++)
            c->offset_db[band][i] = p ? p->curve_db[i] - c->curves_db[band][i] : 0.0;
        c->t30_factor[band] =
            p && !isnan(p->t30_s) ? p->t30_s / profile_t30_s(grid, p->curve_db) : 1.0;
        const BandProfile *like = p ? p : &c->target->profile.band[band];
        c->c80_shift_db[band] = profile_c80_db(like) - profile_curve_c80_db(like->curve_db);
    }
}

static void set_bounds(const Corrector *c, SlopeCurves *low, SlopeCurves *high) {
    double level_db = -INFINITY;
    for (int band = 0; band < c->target->grid.octaves; band++)
        level_db = fmax(level_db, c->target->profile.band[band].curve_db[0]);
    // A faster decay would be over within the first trip round the loop.
    const double shortest_s = clamp(0.25 * c->target->longest_t60_s, 0.05, 0.12);
    const double longest_s = fmin(2.5 * fit_target_span_s(c->target), MAX_RESPONSE_S);
    for (int slope = 0; slope < FIT_MAX_SLOPES; slope++) {
        for (int third = 0; third < THIRD_BANDS; third++) {
            low[slope].log_t60[third] = log(shortest_s);
            high[slope].log_t60[third] = log(fmax(longest_s, 2.0 * shortest_s));
            low[slope].tone_bels[third] = level_db / 10.0 - 7.0;
            high[slope].tone_bels[third] = level_db / 10.0 + 5.0;
        }
    }
}

static Status solve(Corrector *c, int steps, SlopeFit *fit, Error *err) {
    SlopeCurves bounds[2][FIT_MAX_SLOPES];
    double low[MAX_UNKNOWNS];
    double high[MAX_UNKNOWNS];
    double x[MAX_UNKNOWNS];
    set_bounds(c, bounds[0], bounds[1]);
    memcpy(low, bounds[0], sizeof low);
    memcpy(high, bounds[1], sizeof high);
    *fit = c->anchor;
    memcpy(x, fit->curves, sizeof x);
    const LeastSquares problem = {.parameters = fit->count * PER_SLOPE,
                                  .residuals = c->target->grid.bands * MISMATCH_PER_BAND +
                                               fit->count * (PRIORS_PER_SLOPE + PER_SLOPE),
                                  .evaluate = evaluate,
                                  .context = c,
                                  .low = low,
                                  .high = high,
                                  .max_steps = steps,
                                  .tolerance = 0.01};
    TRY(least_squares_solve(&problem, x, &fit->cost, err));
    memcpy(fit->curves, x, sizeof x);
    return STATUS_OK;
}

Status corrector_predict(Corrector *c, const SlopeFit *like, SlopeFit *fit, Error *err) {
    anchor_at(c, like ? like : fit, like ? &c->rendered : NULL);
    c->anchor = *fit;
    c->restraint = 0.5;
    return solve(c, 8, fit, err);
}

static double cost_of(Corrector *c, const SlopeFit *fit, const Profile *profile) {
    double *end = c->residuals;
    for (int band = 0; band < c->target->grid.bands; band++, end += MISMATCH_PER_BAND) {
        const BandProfile *p = &profile->band[band];
        mismatch_of_band(&c->mismatch, band, p->curve_db, isnan(p->t30_s) ? 1e-3 : p->t30_s,
                         profile_c80_db(p), end);
    }
    end = add_priors(fit->curves, fit->count, end);
    double cost = 0.0;
    for (const double *residual = c->residuals; residual < end; residual++)
        cost += *residual * *residual;
    return cost;
}

static Status render_and_judge(Corrector *c, SlopeFit *fit, Profile *profile, Error *err) {
    const FitTarget *t = c->target;
    const size_t frames = (size_t)((0.1 + 1.05 * fit_target_span_s(t)) * t->rate_hz);
    AUTO(Audio) audio = NULL;
    slope_fit_apply(fit, c->design);
    TRY(fdn_render(c->design, t->rate_hz, frames, &audio, err));
    const size_t onset = response_onset(audio->samples, frames);
    TRY(profile_measure(&t->grid, audio->samples + onset, frames - onset, t->rate_hz, profile,
                        err));
    fit->cost = cost_of(c, fit, profile);
    fit->worst = mismatch_worst(&c->mismatch, profile);
    fit->shape_db = mismatch_shape_db(&c->mismatch, profile);
    return STATUS_OK;
}

Status corrector_run(Corrector *c, SlopeFit *fit, int rounds, Progress *progress, Error *err) {
    const char *stage = fit->count == 1 ? "correcting one slope" : "correcting two slopes";
    TRY(render_and_judge(c, fit, &c->rendered, err));
    c->restraint = 0.5;
    for (int round = 0; round < rounds; round++) {
        TRY(progress_step(progress, stage, (double)round / rounds, err));
        SlopeFit next;
        anchor_at(c, fit, &c->rendered);
        TRY(solve(c, 5, &next, err));
        TRY(render_and_judge(c, &next, &c->trial, err));
        const double gain = 1.0 - next.cost / fit->cost;
        if (gain > 0.0) {
            *fit = next;
            c->rendered = c->trial;
        }
        c->restraint *= gain > 0.0 ? 1.0 : 5.0;
        const bool settled = fabs(gain) < SETTLED_GAIN || c->restraint > 100.0;
        if (settled || (gain < 0.1 && fit->worst < CLOSE_ENOUGH))
            break;
    }
    slope_fit_apply(fit, c->design);
    return STATUS_OK;
}
