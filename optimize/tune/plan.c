// What a plan wants, and what it learns from listening.
#include "optimize/tune/plan.h"

#include <string.h>

#include "core/maths/median.h"

enum { LOWEST_USUAL_BAND = OCTAVE_1KHZ - 3, HIGHEST_USUAL_BAND = OCTAVE_1KHZ + 2 };

// A quiet tail must be longer than the target to give its T30. Past twice the target it would be
// heard as a second room.
#define MOST_STRETCH 2.0
#define LEAST_STRETCH 0.3
#define LIFT_DECAY 1.24 // leaves room for other seats and other talkers

#define DECAY_WEIGHT 25.0
#define ASKED_WEIGHT 25.0
#define LEANING_WEIGHT 0.05
#define NATURAL_EDT_WEIGHT 3.0 // heard while the music plays, so colour must not cost it

static bool is_core(int band) { return band >= FIRST_CORE_BAND && band <= LAST_CORE_BAND; }
static bool is_middle(int band) { return band == OCTAVE_1KHZ - 1 || band == OCTAVE_1KHZ; }

// One number, or six, also fills the outer octaves of a target, but asks nothing of them.
static bool is_asked(const TuneTarget *target, int band) {
    const int inner = min_int(max_int(band, LOWEST_USUAL_BAND), HIGHEST_USUAL_BAND);
    return !target->lift && target->t60_s[band] > 0.0 &&
           (band == inner || target->t60_s[band] != target->t60_s[inner]);
}

static double own_decay_s(const Plan *plan, int band) {
    const double heard_s = hearing_decay_s(plan->natural, band);
    return isfinite(heard_s) || !plan->bands[band].model
               ? heard_s
               : db_seconds(band_model_off(plan->bands[band].model).db[FIGURE_T30]);
}

static double wanted_decay_s(const Plan *plan, int band) {
    const double own_s = own_decay_s(plan, band);
    if (plan->target.lift) {
        const double middle_s =
            0.5 * (own_decay_s(plan, OCTAVE_1KHZ - 1) + own_decay_s(plan, OCTAVE_1KHZ));
        // The consonants lie above those octaves, and get all that is allowed.
        return fmax((band > OCTAVE_1KHZ ? TUNE_LIFT_DECAY : LIFT_DECAY) * middle_s, 1.03 * own_s);
    }
    for (int distance = 0; distance < OCTAVE_BANDS; distance++)
        for (int near = band - distance; near <= band + distance; near += max_int(2 * distance, 1))
            if (near >= 0 && near < OCTAVE_BANDS && plan->bands[near].judged) {
                const double target_s = plan->target.t60_s[near];
                const double shape = near == band ? 1.0 : own_s / own_decay_s(plan, near);
                return fmax(target_s * fmin(shape, 1.15), own_s);
            }
    return own_s;
}

static Figures heard_figures(const Hearing *off, const Hearing *on, int band) {
    return (Figures){{seconds_db(hearing_decay_s(on, band)), seconds_db(on->bands[band].edt_s),
                      on->bands[band].c80_db, hearing_band_added_db(on, off, band),
                      on->support_db - off->support_db}};
}

static double mean_wanted_db(const Plan *plan, Figure figure, bool (*counts)(int band)) {
    double sum = 0.0, count = 0.0;
    for (int band = 0; band < OCTAVE_BANDS; band++)
        if (plan->bands[band].model && counts(band)) {
            sum += plan->bands[band].wanted.db[figure];
            count++;
        }
    return sum / count;
}

static void want_natural(Plan *plan, int band) {
    BandPlan *own = &plan->bands[band];
    const Figures heard = heard_figures(plan->natural, plan->natural, band);
    const Figures modelled = band_model_off(own->model);
    const double wanted_s = wanted_decay_s(plan, band);
    own->wanted = band_model_natural(own->model, own_decay_s(plan, band), wanted_s);
    own->wanted.db[FIGURE_T30] = seconds_db(wanted_s);
    own->controls.reverb_s = clamp(0.9 * wanted_s, MIN_T60_S, MAX_T60_S);
    // The analyser's filters and the model's steps read one decay a little differently.
    const double difference_db = heard.db[FIGURE_C80] - modelled.db[FIGURE_C80];
    own->bias.db[FIGURE_C80] = isfinite(difference_db) ? difference_db : 0.0;
    own->wanted.db[FIGURE_C80] += own->bias.db[FIGURE_C80];
}

static void want_as_asked(Plan *plan) {
    TuneTarget *target = &plan->target;
    const double asked_db[FIGURES] = {NAN, seconds_db(target->edt_s), target->c80_db,
                                      target->added_db, target->support_db};
    plan->is_natural =
        !target->lift && isnan(target->edt_s) && isnan(target->c80_db) && isnan(target->added_db);
    plan->weights[FIGURE_T30] = DECAY_WEIGHT;
    for (Figure figure = FIGURE_EDT; figure < FIGURES && !target->lift; figure++) {
        const bool asked = isfinite(asked_db[figure]);
        const double shift_db = asked_db[figure] - mean_wanted_db(plan, figure, is_middle);
        if (figure != FIGURE_SUPPORT)
            plan->weights[figure] = asked ? ASKED_WEIGHT : plan->is_natural ? 1.0 : LEANING_WEIGHT;
        for (int band = 0; band < OCTAVE_BANDS && asked; band++) {
            double *wanted_db = &plan->bands[band].wanted.db[figure];
            *wanted_db = figure < FIGURE_LEVEL ? *wanted_db + shift_db : asked_db[figure];
        }
    }
    if (plan->is_natural && plan->settings.routing)
        plan->weights[FIGURE_EDT] = NATURAL_EDT_WEIGHT;
    if (plan->is_natural) {
        target->added_db = mean_wanted_db(plan, FIGURE_LEVEL, is_core);
        target->edt_s = db_seconds(mean_wanted_db(plan, FIGURE_EDT, is_middle));
        target->c80_db = mean_wanted_db(plan, FIGURE_C80, is_middle);
    }
}

double plan_response_s(const Plan *plan) {
    const Matrix *paths = seating_source_paths(&plan->hall->seating);
    double longest_s = 0.0;
    for (int band = LOWEST_USUAL_BAND; band < OCTAVE_BANDS; band++)
        longest_s =
            fmax(longest_s, plan->target.lift ? LIFT_DECAY * hearing_decay_s(plan->natural, band)
                                              : plan->target.t60_s[band]);
    return fmin(fmax(1.25 * longest_s + 0.3, (double)paths->frames / paths->rate_hz),
                MAX_RESPONSE_S);
}

static Status model_band(Plan *plan, const Acoustics *acoustics, int band, Error *err) {
    BandPlan *own = &plan->bands[band];
    const double hz = octave_hz(band);
    const bool plays = band >= FIRST_TUNED_BAND && band <= LAST_TUNED_BAND &&
                       hz > plan->settings.highpass_hz && hz < 0.35 * acoustics->filters->rate_hz;
    if (!plays)
        plan->target.t60_s[band] = 0.0;
    if (!plays || !isfinite(plan->natural->bands[band].level_db))
        return STATUS_OK;
    own->judged = plan->target.t60_s[band] > 0.0;
    return band_model_new(acoustics, &plan->settings, band, 1.15 * plan_response_s(plan),
                          &own->model, err);
}

Status plan_new(const Acoustics *acoustics, const TuneHall *hall, const Hearing *natural,
                const TuneTarget *target, const ChainSettings *settings, Plan **out, Error *err) {
    AUTO(Plan) plan = NEW(Plan, 1);
    if (!plan)
        return FAIL_MEMORY(err);
    *plan = (Plan){.hall = hall,
                   .natural = natural,
                   .target = *target,
                   .most_early_db = settings->reverb.early_db,
                   .settings = *settings};
    if (target->lift)
        plan->target = (TuneTarget){{0}, NAN, NAN, NAN, NAN, true};
    for (int band = 0; band < OCTAVE_BANDS; band++)
        plan->target.t60_s[band] = is_asked(target, band) ? target->t60_s[band] : 0.0;
    bool any = false;
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        TRY(model_band(plan, acoustics, band, err));
        any |= plan->bands[band].judged ||
               (target->lift && is_middle(band) && plan->bands[band].model);
    }
    if (!any)
        return FAIL(err, STATUS_INVALID,
                    "the target names no octave that the measurement holds; give it a "
                    "reverberation time between 125 Hz and 4 kHz");
    for (int band = 0; band < OCTAVE_BANDS; band++)
        if (plan->bands[band].model)
            want_natural(plan, band);
    want_as_asked(plan);
    *out = STEAL(plan);
    return STATUS_OK;
}

void plan_free(Plan *plan) {
    for (int band = 0; plan && band < OCTAVE_BANDS; band++)
        band_model_free(plan->bands[band].model);
    mem_free(plan);
}

bool plan_has_reverb(const Plan *plan) {
    return plan->settings.reverb.placement != REVERB_NONE &&
           plan->settings.reverb.level_db > OFF_DB;
}

double plan_shortest_reverb_s(const Plan *plan, int band) {
    return fmax(LEAST_STRETCH * db_seconds(plan->bands[band].wanted.db[FIGURE_T30]), MIN_T60_S);
}

double plan_longest_reverb_s(const Plan *plan, int band) {
    const double stretch = plan->bands[band].judged ? MOST_STRETCH : 1.1;
    return clamp(stretch * db_seconds(plan->bands[band].wanted.db[FIGURE_T30]), MIN_T60_S,
                 MAX_T60_S);
}

double plan_shortfall_db(const Plan *plan) {
    double sorted[OCTAVE_BANDS];
    size_t count = 0;
    for (int band = FIRST_CORE_BAND; band <= LAST_CORE_BAND; band++)
        if (plan->bands[band].model)
            sorted[count++] =
                plan->bands[band].wanted_drive_db - plan->bands[band].controls.drive_db;
    sort_doubles(sorted, count);
    return count ? sorted[count / 2] : 0.0;
}

// Near its peaks a loop answers more strongly than the model, so each overshoot shortens
// the next steps.
static void learn(BandPlan *own, Figure figure, double surprise_db) {
    if (surprise_db * own->surprise.db[figure] < 0.0)
        own->overshoots[figure]++;
    own->surprise.db[figure] = surprise_db;
    const double move_db = surprise_db / (1.0 + own->overshoots[figure]);
    own->bias.db[figure] += move_db;
    own->expected.db[figure] += move_db;
}

// A loop that varies sounds a little different each time, so a band's own surprise is partly
// chance. What the core bands have in common is not.
static double correct_figure(Plan *plan, Figure figure, const Figures heard[OCTAVE_BANDS]) {
    const double believed = chain_variation_hz(&plan->settings) > 0.0 ? 0.5 : 1.0;
    double surprises_db[OCTAVE_BANDS], common_db = 0.0, off_target_db = 0.0, count = 0.0;
    double miss_db = 0.0;
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        const BandPlan *own = &plan->bands[band];
        surprises_db[band] = own->model ? heard[band].db[figure] - own->expected.db[figure] : NAN;
        if (!isfinite(surprises_db[band]))
            continue;
        const double away_db = heard[band].db[figure] - own->wanted.db[figure];
        if (figure == FIGURE_T30 && own->judged)
            miss_db = fmax(miss_db, fmin(fabs(surprises_db[band]), fabs(away_db)) /
                                        (is_core(band) ? 0.75 : 0.95));
        if (is_core(band)) {
            count++;
            common_db += (surprises_db[band] - common_db) / count;
            off_target_db += (away_db - off_target_db) / count;
        }
    }
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        const double own_db = isfinite(surprises_db[band]) ? surprises_db[band] - common_db : 0.0;
        learn(&plan->bands[band], figure, clamp(common_db + believed * own_db, -3.0, 3.0));
    }
    const bool counts = plan->weights[figure] >= 1.0 || figure == FIGURE_SUPPORT;
    // The EDT differs most from seat to seat and from place to place, so it can spare the least.
    if (counts)
        miss_db = fmax(miss_db, fmin(fabs(common_db), fabs(off_target_db)) /
                                    (figure == FIGURE_EDT ? 0.25 : 0.5));
    return miss_db / figure_jnd_db(figure);
}

void plan_trust_surprises(Plan *plan) {
    for (BandPlan *own = plan->bands; own < plan->bands + OCTAVE_BANDS; own++) {
        own->surprise = (Figures){0};
        memset(own->overshoots, 0, sizeof own->overshoots);
    }
}

double plan_correct(Plan *plan, const Hearing *off, const Hearing *on, bool decay_only) {
    Figures heard[OCTAVE_BANDS];
    for (int band = 0; band < OCTAVE_BANDS; band++)
        heard[band] = heard_figures(off, on, band);
    double miss = 0.0;
    for (Figure figure = FIGURE_T30; figure < (decay_only ? FIGURE_EDT : FIGURES); figure++)
        miss = fmax(miss, correct_figure(plan, figure, heard));
    return miss;
}
