#include "optimize/tune/outcome.h"

#include "core/maths/median.h"
#include "optimize/tune/controls.h"
#include "render/routing.h"

#define HELD_DB 0.3
#define TOO_NEAR_DB 8.0
#define POORLY_HEARD_DB 2.5

static bool is_within(double value, double target, double tolerance) {
    return fabs(value - target) <= tolerance;
}

static TuneOutcome decay_outcome(const Plan *plan, int band, double decay_s) {
    const BandPlan *own = &plan->bands[band];
    const double target_s = plan->target.t60_s[band];
    const bool level_asked = !plan->is_natural && isfinite(plan->target.added_db);
    if (!(target_s > 0.0))
        return TUNE_NOT_ASKED;
    if (!own->model || !isfinite(decay_s))
        return TUNE_UNHEARD;
    if (is_within(decay_s, target_s, TUNE_DECAY_TOLERANCE * target_s))
        return TUNE_MET;
    if (decay_s > target_s && hearing_decay_s(plan->natural, band) >= target_s)
        return TUNE_HALL_TOO_LONG;
    if (decay_s > target_s && own->controls.reverb_s <= plan_shortest_reverb_s(plan, band))
        return level_asked ? TUNE_LEVEL_TOO_HIGH : TUNE_HALL_TOO_LONG;
    if (!plan_has_reverb(plan))
        return TUNE_REVERBERATOR;
    if (decay_s > target_s || own->controls.reverb_s < 0.98 * plan_longest_reverb_s(plan, band))
        return TUNE_UNSETTLED;
    if (plan->settings.eq_db[band] > MAX_TUNED_BOOST_DB - 0.1)
        return TUNE_OUT_OF_BAND;
    if (own->wanted_drive_db - own->controls.drive_db > HELD_DB)
        return TUNE_MARGIN;
    return level_asked && own->controls.reverb_s < MAX_T60_S ? TUNE_LEVEL_TOO_LOW
                                                             : TUNE_REVERBERATOR;
}

// The fit may stop short of the margin for the decay's sake, and would still gain from more room.
static bool is_held(const Plan *plan) {
    return plan_shortfall_db(plan) > HELD_DB ||
           plan->limit.db - plan->hall->margin_db - plan->gain_db < HELD_DB;
}

static TuneOutcome figure_outcome(const Plan *plan, double value, double target, double tolerance) {
    if (isnan(target))
        return TUNE_NOT_ASKED;
    if (isnan(value))
        return TUNE_UNHEARD;
    if (is_within(value, target, tolerance))
        return TUNE_MET;
    if (plan->gain_db <= OFF_DB)
        return TUNE_HALL_TOO_LONG;
    return is_held(plan) ? TUNE_MARGIN : TUNE_CONFLICT;
}

static TuneOutcome speech_outcome(const Plan *plan, const Hearing *off, const Hearing *on) {
    const RoomParameters before = hearing_middle(off), after = hearing_middle(on);
    if (!plan->target.lift)
        return TUNE_NOT_ASKED;
    if (parameters_reverberation_s(&after) > TUNE_LIFT_DECAY * parameters_reverberation_s(&before))
        return TUNE_UNSETTLED;
    return figure_outcome(plan,
                          isnan(on->sti - off->sti) ? NAN : fmin(on->sti - off->sti, TUNE_STI_GAIN),
                          TUNE_STI_GAIN, 0.0);
}

static double middle_total(const Envelopes *envelopes, int microphone, int column) {
    return envelopes_total(envelopes, OCTAVE_1KHZ - 1, microphone, column) +
           envelopes_total(envelopes, OCTAVE_1KHZ, microphone, column);
}

// The path that stands out most from the others of a microphone that matters.
static void advise_on_loudspeakers(const Plan *plan, const Envelopes *room, Tuning *out) {
    const int microphones = plan->hall->seating.microphones;
    double worst_db = TOO_NEAR_DB, totals[MAX_LOUDSPEAKERS] = {0};
    int worst = -1;
    for (int m = 0; m < microphones; m++) {
        if (plan->limit.measured.microphone_share[m] < 0.5F / (float)microphones)
            continue;
        int loudest = 0;
        for (int l = 0; l < room->loudspeakers; l++) {
            totals[l] = middle_total(room, m, l);
            loudest = totals[l] > totals[loudest] ? l : loudest;
        }
        const double top = totals[loudest];
        sort_doubles(totals, (size_t)room->loudspeakers);
        const double over_db = power_to_db(top) - power_to_db(totals[room->loudspeakers / 2]);
        if (over_db > worst_db) {
            worst_db = over_db;
            worst = loudest * microphones + m;
        }
    }
    if (worst >= 0)
        error_format(
            &out->advice[out->advice_count++],
            "Microphone %d hears loudspeaker %d by %.0f dB more than the others; move them "
            "apart, or turn one away.",
            worst % microphones + 1, worst / microphones + 1, worst_db);
}

static void advise_on_places(const Plan *plan, const Envelopes *sources, Tuning *out) {
    const Seating *seating = &plan->hall->seating;
    const Routing *routing = plan->settings.routing;
    double pickup[MAX_PERFORMERS] = {0};
    int best = 0, worst = 0;
    for (int p = 0; p < seating->source_count && routing; p++) {
        for (int m = 0; m < seating->microphones; m++)
            pickup[p] += pow(routing->microphone_gain[m], 2.0) *
                         middle_total(sources, m, seating->sources[p]);
        best = pickup[p] > pickup[best] ? p : best;
        worst = pickup[p] < pickup[worst] ? p : worst;
    }
    const double less_db = power_to_db(pickup[best]) - power_to_db(pickup[worst]);
    if (less_db > POORLY_HEARD_DB)
        error_format(&out->advice[out->advice_count++],
                     "Performer %d is picked up %.0f dB less than performer %d; another stage "
                     "microphone over that place would help.",
                     seating->sources[worst] + 1, less_db, seating->sources[best] + 1);
}

static void advise(const Plan *plan, const Acoustics *acoustics, Tuning *out) {
    bool on_stage = false;
    for (int m = 0; m < plan->hall->seating.microphones; m++)
        on_stage |= plan->hall->seating.layout.on_stage[m];
    advise_on_loudspeakers(plan, acoustics->room, out);
    advise_on_places(plan, acoustics->sources, out);
    error_format(
        &out->advice[out->advice_count++], "%s",
        !plan->settings.routing
            ? "Filters trained for the audience would give more: run 'aula commission'."
        : on_stage
            ? "More stage microphones, or lower ones, would give more."
            : "Cardioid microphones over the stage, with the role \"stage\", would give more.");
}

// The fit asks for no gain at which the loop would ring, so it cannot show a large shortfall.
static double missing_energy_db(const Tuning *tuning) {
    const double wanted = pow(10.0, tuning->target.added_db / 10.0) - 1.0;
    const double heard = pow(10.0, hearing_added_db(&tuning->on, &tuning->off) / 10.0) - 1.0;
    return wanted > 0.0 && heard > 0.0 ? power_to_db(wanted / heard) : 0.0;
}

void tuning_conclude(const Plan *plan, const Acoustics *acoustics, const Hearing *off,
                     const Hearing *on, Tuning *out) {
    const TuneTarget *target = &plan->target;
    const RoomParameters middle = hearing_middle(on);
    *out = (Tuning){
        .target = *target,
        .natural = plan->is_natural,
        .settings = plan->settings,
        .gain_db = plan->gain_db,
        .gbi_db = plan->limit.db,
        .critical_hz = plan->limit.gbi.critical_hz,
        .shortfall_db = fmax(plan_shortfall_db(plan), 0.0),
        .off = *off,
        .on = *on,
        .predicted = *on,
        .level_outcome = figure_outcome(plan, hearing_added_db(on, off), target->added_db,
                                        TUNE_LEVEL_TOLERANCE_DB),
        .edt_outcome =
            figure_outcome(plan, middle.edt_s, target->edt_s, TUNE_DECAY_TOLERANCE * target->edt_s),
        .c80_outcome = figure_outcome(plan, middle.c80_db, target->c80_db, TUNE_LEVEL_TOLERANCE_DB),
        .support_outcome = figure_outcome(plan, on->support_db - off->support_db,
                                          target->support_db, TUNE_LEVEL_TOLERANCE_DB),
        .speech_outcome = speech_outcome(plan, off, on)};
    const bool reverberates = plan_has_reverb(plan) && plan->gain_db > OFF_DB && !target->lift;
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        const BandPlan *own = &plan->bands[band];
        out->reverb_t60_s[band] = own->model && reverberates ? own->controls.reverb_s : NAN;
        out->outcomes[band] = decay_outcome(plan, band, hearing_decay_s(on, band));
    }
    if (out->level_outcome == TUNE_MARGIN)
        out->shortfall_db = fmax(out->shortfall_db, missing_energy_db(out));
    if (is_held(plan) && !tuning_is_met(out))
        advise(plan, acoustics, out);
}
