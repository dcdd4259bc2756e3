// Finds a plan's controls. The decay of each octave's reverberator follows from its T30, its drive
// is the one that then fits the other figures best, and the early paths' levels are those that let
// the middle octaves fit best under the limit.
#include "core/parallel.h"
#include "optimize/tune/controls.h"
#include "optimize/tune/plan.h"
#include "render/chain/strip.h"

#define RESERVE_DB 0.05 // kept besides the margin
#define DRIVE_RANGE_DB 45.0
#define SCAN_STEP_DB 3.0
#define MOST_LOOP_GAIN 0.85 // at which the model is still asked
#define TIMBRE_DB 3.0 // where the margin holds most bands back, no other may get further ahead
#define LEAST_EARLY_DB (-24.0)        // relative to the reverberator
#define LEAST_NATURAL_EARLY_DB (-6.0) // harder walls always give some, and from the sides
#define MOST_EARLY_DB 9.0
#define NOTICED_TRIPS 0.19 // their colour at 1 kHz costs as much as 1 dB of missing level

typedef double Cost(void *context, double x);

// Golden sections. The last call is at the result.
static double minimise(Cost *cost, void *context, double low, double high, double precision) {
    const double golden = (sqrt(5.0) - 1.0) / 2.0, top = high;
    double a = high - golden * (high - low), b = low + golden * (high - low);
    double cost_a = cost(context, a), cost_b = cost(context, b);
    while (high - low > precision)
        if (cost_a < cost_b) {
            high = b;
            b = a;
            cost_b = cost_a;
            a = high - golden * (high - low);
            cost_a = cost(context, a);
        } else {
            low = a;
            a = b;
            cost_a = cost_b;
            b = low + golden * (high - low);
            cost_b = cost(context, b);
        }
    const double best = high == top ? top : (low + high) / 2.0;
    cost(context, best);
    return best;
}

typedef struct {
    Plan *plan;
    int band;
    double cost;
} Fit;

static void expect(const Plan *plan, BandPlan *own, bool with_support) {
    own->expected = band_model_play(own->model, &plan->settings, own->controls, with_support);
    for (int figure = 0; figure < FIGURES; figure++)
        own->expected.db[figure] += own->bias.db[figure];
}

// T30 follows the reverberator about one to one, but far less under loud feedback.
static void fit_decay(Plan *plan, int band) {
    BandPlan *own = &plan->bands[band];
    double slope = 1.0, step_db = 0.0, last_db = 0.0;
    for (int round = 0;; round++) {
        expect(plan, own, false);
        const double missing_db = own->wanted.db[FIGURE_T30] - own->expected.db[FIGURE_T30];
        if (round > 0)
            slope = clamp((last_db - missing_db) / step_db, 0.1, 4.0);
        const double reverb_s =
            clamp(own->controls.reverb_s * db_seconds(clamp(missing_db / slope, -2.0, 2.0)),
                  plan_shortest_reverb_s(plan, band), plan_longest_reverb_s(plan, band));
        step_db = seconds_db(reverb_s / own->controls.reverb_s);
        if (!plan_has_reverb(plan) || plan->target.lift || round == 7 ||
            !(fabs(missing_db) > 0.004) || step_db == 0.0)
            return;
        own->controls.reverb_s = reverb_s;
        last_db = missing_db;
    }
}

// Each trip round the loop colours the sound. A little of that is lost in a hall's own unevenness,
// so the cost starts late and rises steeply. The variation shifts low notes by the fewest hertz,
// and they colour soonest.
static double colour_cost(int band, double loop_gain) {
    const double lowness = band < FIRST_CORE_BAND ? 0.5 : fmax(1000.0 / octave_hz(band), 0.5);
    const double trips = loop_gain / (1.0 - loop_gain);
    return lowness * pow(trips / NOTICED_TRIPS, 4.0);
}

static double drive_cost(void *context, double drive_db) {
    Fit *fit = context;
    BandPlan *own = &fit->plan->bands[fit->band];
    own->controls.drive_db = drive_db;
    fit_decay(fit->plan, fit->band);
    fit->cost = 0.0;
    for (Figure figure = FIGURE_T30; figure < FIGURE_SUPPORT; figure++) {
        double jnds = (own->expected.db[figure] - own->wanted.db[figure]) / figure_jnd_db(figure);
        if (figure == FIGURE_LEVEL) // a small one is judged as a share of itself
            jnds /= clamp(own->wanted.db[figure], 0.1, 1.0);
        fit->cost +=
            fit->plan->weights[figure] > 0.0 ? fit->plan->weights[figure] * jnds * jnds : 0.0;
    }
    if (fit->plan->is_natural && fit->plan->settings.routing) {
        const double unit_gain = band_model_loop_gain(own->model, &fit->plan->settings);
        fit->cost += colour_cost(fit->band, unit_gain * pow(10.0, drive_db / 10.0));
    }
    return isfinite(fit->cost) ? fit->cost : INFINITY;
}

// A quiet tail hardly moves the EDT, so the cost has a plain with false dips below its real one.
// This comes from above, and stops three steps past the best.
static double scan_drives(Fit *fit, double low_db, double high_db) {
    double best_db = high_db, least = INFINITY;
    for (int step = 0, worse = 0; worse < 3 && high_db - step * SCAN_STEP_DB >= low_db; step++) {
        const double drive_db = high_db - step * SCAN_STEP_DB, cost = drive_cost(fit, drive_db);
        worse = cost <= least ? 0 : worse + 1;
        if (worse == 0) {
            least = cost;
            best_db = drive_db;
        }
    }
    return best_db;
}

static double fit_drive(Plan *plan, int band, double ceiling_db, double most_db,
                        double precision_db) {
    const double stable_db = power_to_db(
        MOST_LOOP_GAIN / band_model_loop_gain(plan->bands[band].model, &plan->settings));
    const double high_db = fmin(most_db, stable_db);
    Fit fit = {plan, band, 0.0};
    const double near_db = scan_drives(&fit, fmin(ceiling_db, high_db) - DRIVE_RANGE_DB, high_db);
    minimise(drive_cost, &fit, near_db - SCAN_STEP_DB, fmin(near_db + SCAN_STEP_DB, high_db),
             precision_db);
    return fit.cost;
}

static double octave_limit_db(const double limits_db[GAIN_BANDS], int band) {
    return fmin(limits_db[3 * band + 1], fmin(limits_db[3 * band + 2], limits_db[3 * band]));
}

static ChainSettings flat_settings(const Plan *plan) {
    ChainSettings flat = plan->settings;
    for (int band = 0; band < OCTAVE_BANDS; band++)
        flat.eq_db[band] = 0.0;
    return flat;
}

static double ceiling_by_energy_db(const Plan *plan, const Limit *limit, int band) {
    return octave_limit_db(limit->band_db, band) - plan->bands[band].gap_db - plan->hall->margin_db;
}

// Without a routing, the short path round the reverberator is the only early one.
static double early_cost(void *context, double relative_db) {
    Plan *plan = context;
    ChainSettings *settings = &plan->settings;
    const double level_db = clamp(settings->reverb.level_db + relative_db, OFF_DB, MAX_EARLY_DB);
    if (settings->routing)
        settings->early_db[EARLY_REFLECTIONS] = level_db;
    else
        settings->reverb.early_db = fmin(level_db, plan->most_early_db);
    const ChainSettings flat = flat_settings(plan);
    Limit limit;
    limit_by_energy(&plan->hall->loop, &flat, plan->hall->rise, &limit);
    double cost = 0.0;
    for (int band = OCTAVE_1KHZ - 1; band <= OCTAVE_1KHZ; band++)
        if (plan->bands[band].model) {
            const double ceiling_db = ceiling_by_energy_db(plan, &limit, band);
            cost += fit_drive(plan, band, ceiling_db, ceiling_db, 0.15);
        }
    return cost;
}

static double support_cost(void *context, double level_db) {
    Plan *plan = context;
    BandPlan *own = &plan->bands[OCTAVE_1KHZ];
    plan->settings.early_db[EARLY_SUPPORT] = level_db;
    const ChainSettings flat = flat_settings(plan);
    Limit limit;
    limit_by_energy(&plan->hall->loop, &flat, plan->hall->rise, &limit);
    const double ceiling_db = ceiling_by_energy_db(plan, &limit, OCTAVE_1KHZ);
    const double cost = fit_drive(plan, OCTAVE_1KHZ, ceiling_db, ceiling_db, 0.15);
    expect(plan, own, true);
    return cost + 4.0 * pow(own->expected.db[FIGURE_SUPPORT] - plan->target.support_db, 2.0);
}

static void fit_early_paths(Plan *plan) {
    ChainSettings *settings = &plan->settings;
    if (!plan_has_reverb(plan) || plan->target.lift ||
        (!settings->routing && plan->most_early_db <= OFF_DB))
        return;
    const double level_db = settings->reverb.level_db;
    if (settings->routing && isfinite(plan->target.support_db) && plan->bands[OCTAVE_1KHZ].model)
        minimise(support_cost, plan, level_db + LEAST_EARLY_DB, level_db + MOST_EARLY_DB, 1.0);
    if (settings->routing)
        minimise(early_cost, plan, plan->is_natural ? LEAST_NATURAL_EARLY_DB : LEAST_EARLY_DB,
                 MOST_EARLY_DB, 1.0);
    else
        minimise(early_cost, plan, LEAST_EARLY_DB,
                 fmax(plan->most_early_db - level_db, LEAST_EARLY_DB), 1.0);
}

static Status find_limit(const Plan *plan, const ChainSettings *settings, Limit *out, Error *err) {
    // It can be cancelled, but its own fractions would make the tuning's jump about.
    Progress unused = {0}, *progress = plan->progress ? plan->progress : &unused;
    void (*const reporter)(void *, const char *, double) = STEAL(progress->report);
    const Status status =
        limit_find(&plan->hall->loop, settings, plan->hall->rise, progress, out, err);
    progress->report = reporter;
    return status;
}

// Filters that were fitted to the room's phases feed back less than their energies say.
static Status find_flat_limit(Plan *plan, Limit *exact, Error *err) {
    const ChainSettings flat = flat_settings(plan);
    Limit by_energy;
    TRY(find_limit(plan, &flat, exact, err));
    if (exact->db >= -OFF_DB)
        return FAIL(err, STATUS_FAILED,
                    "the system plays nothing; check its mutes, zones and filters");
    limit_by_energy(&plan->hall->loop, &flat, plan->hall->rise, &by_energy);
    for (int band = 0; band < OCTAVE_BANDS && !flat.routing; band++) {
        BandPlan *own = &plan->bands[band];
        if (!own->model)
            continue;
        const double limit_db = octave_limit_db(exact->band_db, band);
        own->gap_db = octave_limit_db(by_energy.band_db, band) - limit_db;
        const double gain = band_model_loop_gain(own->model, &flat) * pow(10.0, limit_db / 10.0);
        band_model_scale_feedback(own->model, fmin(MOST_LOOP_GAIN / gain, 1.0));
    }
    return STATUS_OK;
}

typedef struct {
    Plan *plan;
    const Limit *limit;
} Wishes;

static void wish_band(void *context, size_t index, int worker) {
    (void)worker;
    const Wishes *wishes = context;
    const int band = (int)index;
    BandPlan *own = &wishes->plan->bands[band];
    if (!own->model)
        return;
    const double limit_db = octave_limit_db(wishes->limit->band_db, band);
    fit_drive(wishes->plan, band, limit_db - wishes->plan->hall->margin_db, INFINITY, 0.1);
    own->wanted_drive_db = own->controls.drive_db;
}

static double tone_db(const Tone *tone, int band, int rate_hz) {
    double power = 0.0;
    for (int third = -1; third <= 1; third++)
        power += pow(tone_gain(tone, octave_hz(band) * exp2(third / 3.0), rate_hz), 2.0) / 3.0;
    return power_to_db(power);
}

static void read_drives(Plan *plan) {
    const int rate_hz = plan->hall->loop.room->rate_hz;
    const Tone eq = strip_equaliser(&plan->settings, rate_hz);
    const Tone highpass = strip_highpass(&plan->settings, rate_hz);
    for (int band = 0; band < OCTAVE_BANDS; band++)
        if (plan->bands[band].model)
            plan->bands[band].controls.drive_db =
                plan->gain_db + tone_db(&eq, band, rate_hz) + tone_db(&highpass, band, rate_hz);
}

// Sets the EQ and the gain. A band that nothing was asked of stays behind its inner neighbour.
static void set_drives(Plan *plan, const Limit *flat, double held_db) {
    const int rate_hz = plan->hall->loop.room->rate_hz;
    const Tone highpass = strip_highpass(&plan->settings, rate_hz);
    bool steered[OCTAVE_BANDS];
    double drive_db[OCTAVE_BANDS], ceilings_db[GAIN_BANDS];
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        steered[band] = plan->bands[band].model != NULL;
        drive_db[band] = plan->bands[band].wanted_drive_db - held_db;
        if (steered[band])
            drive_db[band] -= tone_db(&highpass, band, rate_hz);
    }
    for (int band = FIRST_TUNED_BAND; band <= LAST_TUNED_BAND;
         band += LAST_TUNED_BAND - FIRST_TUNED_BAND) {
        const int inner = band + (band == FIRST_TUNED_BAND ? 1 : -1);
        if (steered[inner] && !plan->bands[band].judged)
            drive_db[band] = fmin(drive_db[band], drive_db[inner]);
    }
    for (int band = 0; band < GAIN_BANDS; band++)
        ceilings_db[band] = flat->band_db[band] - plan->hall->margin_db - RESERVE_DB;
    plan->gain_db = set_drive(&plan->settings, rate_hz, steered, drive_db, ceilings_db);
    read_drives(plan);
}

static void set_decays(Plan *plan) {
    bool steered[OCTAVE_BANDS];
    double t60_s[OCTAVE_BANDS];
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        steered[band] = plan->bands[band].model != NULL;
        t60_s[band] = plan->bands[band].controls.reverb_s;
    }
    if (plan_has_reverb(plan) && !plan->target.lift)
        set_reverb_decay(&plan->settings.reverb, steered, t60_s);
}

static bool has_nothing_to_add(const Plan *plan) {
    for (int band = 0; band < OCTAVE_BANDS; band++)
        if (plan->bands[band].judged &&
            !(hearing_decay_s(plan->natural, band) >= plan->target.t60_s[band]))
            return false;
    return !plan->target.lift && (plan->is_natural || !(plan->target.added_db > 0.0));
}

Status plan_solve(Plan *plan, bool with_early, Error *err) {
    if (has_nothing_to_add(plan)) {
        plan->gain_db = OFF_DB;
        return find_limit(plan, &plan->settings, &plan->limit, err);
    }
    Limit flat;
    set_decays(plan);
    TRY(find_flat_limit(plan, &flat, err));
    if (with_early) {
        const ChainSettings before = plan->settings;
        fit_early_paths(plan);
        if (!chain_loops_equal(&before, &plan->settings))
            TRY(find_flat_limit(plan, &flat, err));
    }
    parallel_for(OCTAVE_BANDS, wish_band, &(Wishes){plan, &flat});
    set_drives(plan, &flat, 0.0);
    const double held_db = plan_shortfall_db(plan) - TIMBRE_DB;
    if (held_db > 0.0 && plan->is_natural)
        set_drives(plan, &flat, held_db);
    for (int band = 0; band < OCTAVE_BANDS; band++)
        if (plan->bands[band].model)
            fit_decay(plan, band);
    set_decays(plan);

    // The last word on the margin is the guard's own calculation, for the very settings.
    TRY(find_limit(plan, &plan->settings, &plan->limit, err));
    plan->gain_db = fmin(plan->gain_db, plan->limit.db - plan->hall->margin_db - 0.011);
    read_drives(plan);
    for (int band = 0; band < OCTAVE_BANDS; band++)
        if (plan->bands[band].model)
            expect(plan, &plan->bands[band], isfinite(plan->target.support_db));
    return STATUS_OK;
}
