#include "daemon/guard/transition.h"

#include <string.h>

#include "daemon/guard/verdict.h"
#include "render/approach.h"

#define STEP_S 0.04
#define SLOWEST_PACE_S 0.25
#define JUMP_S 0.005
#define FILTER_FADE_S 0.3
#define MOST_FALL_DB 1.0        // of the gain ahead of one step
#define LEAST_SHARE 0.1         // of the way that is left, in one step
#define MOST_ABOVE_BARE_DB 30.0 // over the limit of the filters alone
#define AT_REST_S 0.1           // after which settings are worth a check
#define PATIENCE_S 1.5          // of a silent loop, before it varies so that it may sound

void transition_init(Transition *transition, const ChainSettings *settings) {
    guard_init(&transition->guard);
    transition->wanted = *settings;
    transition->decision = (GuardOutput){.gain_db = OFF_DB, .ceiling_db = OFF_DB, .reason = ""};
}

static void forget_limits(Transition *transition) {
    still_limits_forget(&transition->still);
    transition->stale = true;
}

static void take_setup(Transition *transition, Setup *setup) {
    const KnownLoop loop = setup_loop(setup);
    ChainSettings bare;
    Limit limit;
    chain_settings_neutral(&bare);
    bare.routing = setup->routing;
    limit_by_energy(&loop, &bare, NULL, &limit);
    transition->setup = setup;
    transition->most_db = floor(MOST_ABOVE_BARE_DB + fmin(limit.db, -OFF_DB / 2.0));
    forget_limits(transition);
}

static void judge_wanted(Transition *transition) {
    transition->on_wanted.gap_db =
        needs_eigenvalues(&transition->wanted) ? transition->on_playing.gap_db : 0.0;
    verdict_find(transition, &transition->wanted, &transition->on_wanted);
}

static void judge_all(Transition *transition) {
    verdict_find(transition, &transition->playing, &transition->on_playing);
    judge_wanted(transition);
    if (transition->fading)
        verdict_find(transition, &transition->before, &transition->on_before);
    transition->armed = transition->stale = false;
    transition->tail_age_s = INFINITY;
}

void transition_attach(Transition *transition, Engine *engine, Setup *setup,
                       const ChainSettings *settings) {
    transition_detach(transition);
    transition->engine = engine;
    take_setup(transition, setup_keep(setup));
    transition->playing = *settings;
    transition->on_playing.gap_db = verdict_likely_gap_db(transition, settings);
    transition->tail = (Tail){0};
    transition->glide_s = transition->waited_s = 0.0;
    transition->pace_s = STEP_S;
    transition->changes++;
    judge_all(transition);
}

void transition_detach(Transition *transition) {
    setup_release(STEAL(transition->setup));
    setup_release(STEAL(transition->leaving));
    transition_swap(transition, NULL, NULL);
    transition->engine = NULL;
    transition->fading = transition->armed = transition->refused = false;
    transition->decision.gain_db = transition->guard.gain_db = transition->guard.allowed_db =
        OFF_DB;
}

// A mute waits for nothing, and its end does not wait for the end of a cue.
static void note_mutes(bool *urgent, const ChannelSettings *was, const ChannelSettings *now,
                       int count, bool in_cue) {
    for (int i = 0; i < count; i++)
        urgent[i] |= was[i].muted != now[i].muted && (now[i].muted || in_cue);
}

void transition_want(Transition *transition, const ChainSettings *settings, double fade_s) {
    ChainSettings *wanted = &transition->wanted;
    if (chain_settings_equal(wanted, settings)) {
        if (fade_s >= 0.0)
            transition->glide_s = fmin(transition->glide_s, fade_s);
        return;
    }
    if (fade_s >= 0.0) {
        transition->glide_s = fade_s;
    } else {
        note_mutes(transition->urgent_microphones, wanted->microphones, settings->microphones,
                   MAX_MICROPHONES, transition->glide_s > 0.0);
        note_mutes(transition->urgent_loudspeakers, wanted->loudspeakers, settings->loudspeakers,
                   MAX_LOUDSPEAKERS, transition->glide_s > 0.0);
    }
    *wanted = *settings;
    transition->fresh = true;
    transition->refused = false;
    transition->wanted_s = 0.0;
}

void transition_swap(Transition *transition, Setup *setup, EngineFilters *filters) {
    setup_release(transition->waiting);
    if (transition->waiting_filters)
        engine_filters_free(transition->waiting_filters);
    transition->waiting = setup_keep(setup);
    transition->waiting_filters = filters;
    transition->stale = true;
}

void transition_suspect(Transition *transition, const Suspicion *suspicion) {
    if (suspicions_equal(&transition->suspicion, suspicion))
        return;
    transition->suspicion = *suspicion;
    forget_limits(transition);
}

void transition_set_rise(Transition *transition, const RoomRise *rise) {
    if (memcmp((const void *)&transition->rise, (const void *)rise, sizeof *rise) == 0)
        return;
    transition->rise = *rise;
    transition->stale = true;
}

void transition_expect(Transition *transition, const ChainSettings *presets, int count) {
    still_limits_expect(&transition->still, presets, count);
}

static bool is_quiet(const Transition *transition) {
    return transition->guard.gain_db <= OFF_DB && engine_counters(transition->engine).gain == 0.0;
}

// Where the steps lead for now: to `wanted`, but varying unless it is safe to stand still.
static void find_goal(const Transition *transition, bool quiet, ChainSettings *goal) {
    *goal = transition->wanted;
    if (!needs_eigenvalues(goal))
        return;
    const bool known = !transition->on_wanted.estimated;
    goal->variation_hz = transition->playing.variation_hz;
    const bool arrived = chain_loops_equal(goal, &transition->playing);
    const bool rests = quiet ? known || transition->waited_s < PATIENCE_S : known && arrived;
    goal->variation_hz = rests ? 0.0 : CHANGE_VARIATION_HZ;
}

// The share of the way to the goal that one crossfade can take with no dip or swell.
static double longest_step(const Transition *transition, const ChainSettings *goal,
                           double margin_db) {
    const Matrix *filters = transition->setup->filters;
    const double ceiling_db = transition->on_wanted.limit.db - margin_db;
    const double gain_db = transition->guard.gain_db;
    const double move_db = fmin(transition->guard.requested_db, ceiling_db) - gain_db;
    const double share = chain_settings_longest_step(&transition->playing, goal,
                                                     move_db < OFF_DB / 2.0 ? 0.0 : move_db,
                                                     filters->microphones, filters->loudspeakers);
    return fmax(fmin(share, MOST_FALL_DB / fmax(gain_db - ceiling_db, MOST_FALL_DB)), LEAST_SHARE);
}

static void take_urgent(ChannelSettings *channels, const ChannelSettings *goal, const bool *urgent,
                        int count) {
    for (int i = 0; i < count; i++)
        if (urgent[i])
            channels[i] = goal[i];
}

static void arm(Transition *transition, const ChainSettings *goal, bool quiet, double margin_db) {
    const double pace_s = transition->pace_s;
    const double until_free_s =
        transition->fading ? fmax(pace_s - transition->stepped_s, 0.0) : 0.0;
    const double share = quiet ? 1.0
                               : fmin(pace_s / fmax(transition->glide_s - until_free_s, pace_s),
                                      longest_step(transition, goal, margin_db));
    ChainSettings *next = &transition->next;
    *next = transition->playing;
    chain_settings_approach(next, goal, share);
    take_urgent(next->microphones, goal->microphones, transition->urgent_microphones,
                MAX_MICROPHONES);
    take_urgent(next->loudspeakers, goal->loudspeakers, transition->urgent_loudspeakers,
                MAX_LOUDSPEAKERS);
    const double gap_db = transition->on_playing.gap_db;
    transition->on_next.gap_db = gap_db + share * (transition->on_wanted.gap_db - gap_db);
    verdict_find(transition, next, &transition->on_next);
    transition->armed = true;
    transition->blind = quiet;
}

static void plan_step(Transition *transition, double margin_db) {
    const bool quiet = is_quiet(transition);
    // Only while the engine is busy, so that a fader that keeps moving cannot hold a step back.
    if (transition->fresh && transition->fading)
        transition->armed = false;
    if (transition->stale)
        judge_all(transition);
    else if (transition->fresh)
        judge_wanted(transition);
    ChainSettings goal;
    find_goal(transition, quiet, &goal);
    // The master keeps pace with settings that cannot jump.
    if (transition->fresh && transition->guard.fresh && !quiet &&
        transition->guard.requested_db > OFF_DB)
        transition->guard.fade_s =
            fmax(transition->guard.fade_s,
                 transition->pace_s / longest_step(transition, &goal, margin_db));
    transition->fresh = false;
    if (!transition->armed && !transition->refused && goal.routing == transition->playing.routing &&
        !chain_settings_equal(&goal, &transition->playing))
        arm(transition, &goal, quiet, margin_db);
}

static void start_swap(Transition *transition) {
    if (engine_set_filters(transition->engine, transition->waiting_filters, FILTER_FADE_S,
                           &transition->failure) != STATUS_OK)
        return;
    transition->waiting_filters = NULL;
    transition->leaving = transition->setup;
    take_setup(transition, STEAL(transition->waiting));
    transition->before = transition->playing;
    transition->on_before = transition->on_playing;
    transition->fading = true;
    transition->unseen = needs_eigenvalues(&transition->playing);
}

// What the engine cannot play is given up, until the operator asks for something else.
static void start_step(Transition *transition) {
    const Status status =
        engine_set_settings(transition->engine, &transition->next,
                            transition->blind ? JUMP_S : STEP_S, &transition->failure);
    transition->armed = false;
    transition->refused = status != STATUS_OK && status != STATUS_BUSY;
    if (!transition->refused)
        transition->failure.message[0] = '\0';
    if (status != STATUS_OK)
        return;
    if (transition->stepped_s < SLOWEST_PACE_S && transition->wanted_s > transition->stepped_s)
        transition->pace_s += 0.3 * (fmax(transition->stepped_s, STEP_S) - transition->pace_s);
    transition->before = transition->playing;
    transition->on_before = transition->on_playing;
    transition->playing = transition->next;
    transition->on_playing = transition->on_next;
    memset(transition->urgent_microphones, 0, sizeof transition->urgent_microphones);
    memset(transition->urgent_loudspeakers, 0, sizeof transition->urgent_loudspeakers);
    transition->fading = true;
    transition->unseen = transition->blind;
    transition->stepped_s = 0.0;
    transition->changes++;
}

// In whole hundredths, so that the figures of the status add up.
static double rounded_down(double db) { return floor(100.0 * db) / 100.0; }

double transition_limit_db(const Transition *transition) {
    if (!transition->engine)
        return NAN;
    double limit_db = transition->on_playing.limit.db;
    if (transition->fading && !transition->unseen)
        limit_db = fmin(limit_db, transition->on_before.limit.db);
    if (engine_counters(transition->engine).varies)
        limit_db = fmin(limit_db, transition->on_playing.varying_db);
    return rounded_down(limit_db);
}

// What the gain must be under now. A loop that is not known stays silent, if it is.
static double binding_limit_db(const Transition *transition) {
    if ((transition->armed && transition->blind) || (transition->fading && transition->unseen) ||
        (transition->on_playing.estimated && is_quiet(transition)))
        return NAN;
    const double limit_db = transition_limit_db(transition);
    return transition->armed ? fmin(limit_db, rounded_down(transition->on_next.limit.db))
                             : limit_db;
}

static void follow_tail(Transition *transition, double elapsed_s) {
    ChainSettings remembered;
    tail_follow(&transition->tail, &transition->playing, transition->setup->filters, elapsed_s);
    transition->tail_age_s += elapsed_s;
    if (!tail_settings(&transition->tail, &transition->playing, &remembered)) {
        transition->tail_db = transition->tail_age_s = INFINITY;
    } else if (transition->tail_age_s >= STEP_S) {
        Limit limit;
        verdict_by_energy(transition, &remembered, &limit);
        transition->tail_db = rounded_down(limit.db - transition->on_playing.gap_db);
        transition->tail_age_s = transition->tail.held ? -1.0 : 0.0;
    }
}

static void pass_time(Transition *transition, double elapsed_s, const char *hold) {
    if (!transition->fresh) {
        transition->glide_s = fmax(transition->glide_s - elapsed_s, 0.0);
        transition->wanted_s += elapsed_s;
    }
    transition->stepped_s += elapsed_s;
    const bool would_sound = !hold && transition->guard.requested_db > OFF_DB;
    transition->waited_s =
        would_sound && transition->on_wanted.estimated ? transition->waited_s + elapsed_s : 0.0;
    if (transition->fading && engine_settled(transition->engine)) {
        transition->fading = false;
        transition->stale |= transition->leaving != NULL;
        setup_release(STEAL(transition->leaving));
    }
}

void transition_step(Transition *transition, double elapsed_s, uint64_t periods, const char *hold,
                     double margin_db) {
    GuardInput in = {.elapsed_s = elapsed_s,
                     .periods = periods,
                     .engine_db = OFF_DB,
                     .hold = hold,
                     .margin_db = margin_db,
                     .most_db = transition->most_db,
                     .limit_db = NAN};
    if (!transition->engine) {
        transition->decision = guard_step(&transition->guard, &in);
        return;
    }
    pass_time(transition, fmax(elapsed_s, 0.0), hold);
    plan_step(transition, margin_db);
    follow_tail(transition, fmax(elapsed_s, 0.0));
    in.engine_db = fmax(OFF_DB, gain_to_db(engine_counters(transition->engine).gain));
    in.limit_db = binding_limit_db(transition);
    in.final_db = transition->on_wanted.limit.db;
    in.tail_db = transition->tail_db;
    in.changing = transition->armed || transition->fading || transition->on_wanted.estimated;
    if (transition->tail.held)
        in.most_db = fmin(in.most_db, fmax(in.tail_db - margin_db, transition->guard.gain_db));

    const double commanded_db = transition->decision.gain_db;
    transition->decision = guard_step(&transition->guard, &in);
    if (transition->decision.gain_db != commanded_db)
        engine_set_gain(transition->engine, level_to_gain(transition->decision.gain_db),
                        transition->decision.fade_s);
    if (!transition->decision.obeyed || transition->fading || !engine_settled(transition->engine))
        return;
    if (transition->waiting && (!needs_eigenvalues(&transition->playing) || is_quiet(transition)))
        start_swap(transition);
    else if (transition->armed)
        start_step(transition);
}

double transition_ringing_db(const Transition *transition) {
    double ringing_db = INFINITY;
    LoopLimits limits;
    const bool known = transition_limits(transition, &limits);
    for (int band = 0; known && band < GAIN_BANDS; band++)
        ringing_db = fmin(ringing_db, limits.band_db[band]);
    return ringing_db;
}

bool transition_limits(const Transition *transition, LoopLimits *out) {
    if (!transition_gbi(transition))
        return false;
    *out = transition->on_playing.limit.measured;
    return true;
}

bool transition_silent(const Transition *transition) {
    return !transition->engine ||
           (transition->decision.gain_db <= OFF_DB && transition->decision.steady);
}

bool transition_swapping(const Transition *transition) {
    return transition->waiting || transition->leaving;
}

const Gbi *transition_gbi(const Transition *transition) {
    const Gbi *gbi = &transition->on_playing.limit.gbi;
    return transition->engine && !transition->on_playing.estimated && gbi->critical_hz > 0.0 ? gbi
                                                                                             : NULL;
}

bool transition_awaits_check(const Transition *transition) {
    const StillLimit *entry = still_limits_find(&transition->still, &transition->wanted);
    return needs_eigenvalues(&transition->wanted) && (!entry || entry->state == STILL_UNKNOWN);
}

bool transition_next_check(const Transition *transition, Check *check) {
    if (!transition->engine || transition->setup->routing || transition->waiting)
        return false;
    const StillLimit *expected = still_limits_next_expected(&transition->still);
    const bool awaits = transition_awaits_check(transition);
    if (awaits ? transition->wanted_s < AT_REST_S : !expected)
        return false;
    check->setup = setup_keep(transition->setup);
    check->settings = awaits ? transition->wanted : expected->settings;
    check->suspicion = transition->suspicion;
    return true;
}

static bool still_holds(const Transition *transition, const Check *check) {
    return check->setup && check->setup == transition->setup &&
           suspicions_equal(&check->suspicion, &transition->suspicion);
}

bool transition_needs_check(const Transition *transition, const Check *check) {
    if (!still_holds(transition, check))
        return false;
    if (transition_awaits_check(transition))
        return chain_loops_equal(&check->settings, &transition->wanted);
    const StillLimit *entry = still_limits_find(&transition->still, &check->settings);
    return entry && entry->expected;
}

void transition_check_done(Transition *transition, Check *check, Status status) {
    if (still_holds(transition, check) && status != STATUS_CANCELLED) {
        still_limits_put(&transition->still, check, status != STATUS_OK);
        transition->stale = true;
    }
    setup_release(STEAL(check->setup));
}

bool transition_settled(const Transition *transition) {
    if (!transition->engine)
        return true;
    const bool homing =
        needs_eigenvalues(&transition->playing) && engine_counters(transition->engine).varies;
    return !transition->stale && !transition->fresh && !transition->armed && !transition->fading &&
           !transition->waiting && !homing && !transition_awaits_check(transition) &&
           transition->decision.steady;
}
