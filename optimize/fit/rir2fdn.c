// RIR2FDN (Dal Santo et al., DAFx 2024), followed by correction and, where needed, a second slope.
#include "measure/analysis/slopes.h"
#include "optimize/fdn/scattering.h"
#include "optimize/fit/balance.h"
#include "optimize/fit/methods.h"

#define BENT_DB 0.8       // curves further apart than this may need a second slope
#define WORTHWHILE 0.75   // of that distance: what a second network must reach
#define SECOND_SCALE 1.13 // of the second network's delays, so that the two are unrelated

// In just-noticeable differences. The margin is for analysers that differ in detail from ours.
#define NO_NEED_TO_BALANCE 0.35
#define SAFELY_WITHIN 0.65

// Further attempts are for short decays, where chance is strongest and rendering is cheap.
#define ATTEMPT_FRAMES 450000.0
#define MAX_ATTEMPTS 4.0

// The network starts with a burst, and is then nearly silent until its shortest line returns. Two
// allpasses ahead of it level that out. They ring for less than half of the target's decay time.
static void add_diffusers(const FitTarget *target, FdnDesign *design) {
    static const double delays_s[] = {0.0069, 0.0044};
    design->diffusers = COUNT_OF(delays_s);
    for (int i = 0; i < design->diffusers; i++) {
        const double gain =
            fmin(db_to_gain(-60.0 * delays_s[i] / (0.4 * target->longest_t60_s)), 0.6);
        design->diffuser[i] = (FdnAllpass){
            fdn_nearest_prime(delays_s[i] * target->rate_hz, NULL, 0), i % 2 ? -gain : gain};
    }
}

static Status make_network(const FitTarget *target, const FitOptions *options, int attempt,
                           int slope, Progress *progress, FdnNetwork *out, Error *err) {
    ScatteringOptions scattering = scattering_defaults(target->rate_hz);
    scattering.seed = options->seed + 1000003ULL * (uint64_t)(FIT_MAX_SLOPES * attempt + slope);
    if (options->method == FIT_RANDOM)
        scattering.steps = 0;
    for (int line = 0; slope > 0 && line < scattering.lines; line++)
        scattering.delay_frames[line] = fdn_nearest_prime(
            SECOND_SCALE * scattering.delay_frames[line], scattering.delay_frames, line);
    TRY(scattering_design(&scattering, progress, out, err));
    out->onset_frames = (int)target->handover;
    out->every_section = true;
    return STATUS_OK;
}

// At the edges of a recording's spectrum, one slope may fit the noise's drift and not the room.
static bool is_plausible(const FitTarget *target, Band band, const DecaySlopes *found) {
    const double most = band.hz > 8000.0 ? 1.0 : 1.5;
    return found->count == 1 &&
           found->t60_s[0] < fmin(most * fit_target_span_s(target), FDN_MAX_T60_S);
}

// The paper's analysis: one slope and noise in each third octave give the decay and the tone.
static Status estimate_slope(const FitTarget *t, const FdnNetwork *network, SlopeCurves *out,
                             Error *err) {
    const double power = energy_model_power(network, t->rate_hz);
    const double start_s =
        ((double)t->handover - 0.5 * fdn_network_mean_frames(network)) / t->rate_hz;
    for (int third = 0; third < THIRD_BANDS; third++) {
        const Band band = band_at(third_hz(third), BANDS_THIRD);
        DecaySlopes found = {0};
        if (band.hz >= 40.0)
            TRY(slopes_in_band(t->samples, t->frames, t->rate_hz, band, 1, &found, err));
        out->log_t60[third] = out->tone_bels[third] = NAN;
        if (!is_plausible(t, band, &found))
            continue;
        const double t60_s = fmax(found.t60_s[0], 2.0 * FDN_MIN_T60_S);
        const double rate = decay_reciprocal(t60_s);
        const double share = (band.high_hz - band.low_hz) / (0.5 * t->rate_hz);
        out->log_t60[third] = log(t60_s);
        out->tone_bels[third] =
            found.level_db[0] / 10.0 + log10(rate * exp(-rate * start_s) / (share * power));
    }
    if (!fit_fill_gaps(out->log_t60, THIRD_BANDS) || !fit_fill_gaps(out->tone_bels, THIRD_BANDS))
        return FAIL(
            err, STATUS_INVALID,
            "no third octave shows a decay; give a room's impulse response with less noise");
    return STATUS_OK;
}

typedef struct {
    const FitTarget *target;
    const FitOptions *options;
    Progress *progress;
    Corrector *corrector;
    FdnDesign *design; // being worked on
    FdnDesign *kept;   // the best so far
    SlopeFit best;     // its curves and scores; no slopes until there is one
} Search;

// Starts from a short first slope, and from a faint second one, and keeps the better.
static Status split_slope(Search *s, const SlopeFit *single, SlopeFit *best, Error *err) {
    static const struct {
        double t60_factor[2], tone_bels[2];
    } starts[] = {{{0.4, 1.05}, {-0.2, -0.1}}, {{0.8, 1.4}, {0.0, -1.2}}};
    s->design->networks = 2;
    for (size_t start = 0; start < COUNT_OF(starts); start++) {
        SlopeFit fit = {.count = 2, .curves = {single->curves[0], single->curves[0]}};
        for (int slope = 0; slope < 2; slope++) {
            for (int third = 0; third < THIRD_BANDS; third++) {
                fit.curves[slope].log_t60[third] += log(starts[start].t60_factor[slope]);
                fit.curves[slope].tone_bels[third] += starts[start].tone_bels[slope];
            }
        }
        TRY(corrector_predict(s->corrector, single, &fit, err));
        if (start == 0 || fit.cost < best->cost)
            *best = fit;
    }
    return STATUS_OK;
}

static bool earns_its_keep(const SlopeFit *two, const SlopeFit *one) {
    return two->shape_db < WORTHWHILE * one->shape_db ||
           two->cost < WORTHWHILE * WORTHWHILE * one->cost;
}

// Meeting the tolerances comes first. After that a second network must earn its keep.
static bool is_better(const SlopeFit *fit, const SlopeFit *best) {
    if (best->count == 0)
        return true;
    if (fit->worst > SAFELY_WITHIN || best->worst > SAFELY_WITHIN)
        return fit->worst < best->worst;
    if (fit->count == best->count)
        return fit->cost < best->cost;
    return fit->count > best->count ? earns_its_keep(fit, best) : !earns_its_keep(best, fit);
}

static Status correct_and_keep(Search *s, SlopeFit *fit, Error *err) {
    TRY(corrector_run(s->corrector, fit, s->options->rounds, s->progress, err));
    if ((s->options->slopes == 0 || s->options->slopes == fit->count) && is_better(fit, &s->best)) {
        s->best = *fit;
        *s->kept = *s->design;
    }
    return STATUS_OK;
}

static Status refine(Search *s, SlopeFit *fit, Error *err) {
    TRY(correct_and_keep(s, fit, err));
    if (fit->worst < NO_NEED_TO_BALANCE)
        return STATUS_OK;
    TRY(balance_outputs(s->target, fit, s->design, err));
    return correct_and_keep(s, fit, err);
}

static bool wants_second_slope(const Search *s, const SlopeFit *one) {
    if (s->options->slopes)
        return s->options->slopes == 2;
    return one->worst > SAFELY_WITHIN || one->shape_db > BENT_DB;
}

// With networks that are drawn anew. The first is in place for attempt 0.
static Status attempt_fit(Search *s, int attempt, SlopeFit *one, Error *err) {
    FdnNetwork *networks = s->design->network;
    if (attempt > 0)
        TRY(make_network(s->target, s->options, attempt, 0, s->progress, &networks[0], err));
    TRY(refine(s, one, err));
    if (!wants_second_slope(s, one))
        return STATUS_OK;
    SlopeFit two;
    TRY(make_network(s->target, s->options, attempt, 1, s->progress, &networks[1], err));
    TRY(split_slope(s, one, &two, err));
    return refine(s, &two, err);
}

Status fit_rir2fdn(const FitTarget *target, const FitOptions *options, Progress *progress,
                   FdnDesign *design, Error *err) {
    SlopeFit one = {.count = 1};
    TRY(make_network(target, options, 0, 0, progress, &design->network[0], err));
    TRY(estimate_slope(target, &design->network[0], &one.curves[0], err));
    slope_fit_apply(&one, design);
    if (options->rounds == 0 && options->slopes != 2)
        return STATUS_OK;

    AUTO(Corrector) corrector = NULL;
    AUTO_FREE FdnDesign *kept = NEW(FdnDesign, 1);
    if (!kept)
        return FAIL_MEMORY(err);
    add_diffusers(target, design);
    TRY(corrector_new(target, design, &corrector, err));
    TRY(corrector_predict(corrector, NULL, &one, err));
    Search s = {target, options, progress, corrector, design, kept, {0}};
    const double frames = target->longest_t60_s * target->rate_hz;
    const int attempts = (int)clamp(ATTEMPT_FRAMES / frames, 1.0, MAX_ATTEMPTS);
    for (int attempt = 0; attempt < attempts; attempt++) {
        SlopeFit start = one;
        TRY(attempt_fit(&s, attempt, &start, err));
        if (s.best.worst <= SAFELY_WITHIN)
            break;
    }
    *design = *kept;
    return STATUS_OK;
}
