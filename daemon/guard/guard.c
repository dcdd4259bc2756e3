#include "daemon/guard/guard.h"

#include "render/approach.h"

#define FADER_FADE_S 0.01 // heard at once, and still no click
#define STEP_FADE_S 0.02  // spans the time between two steps
#define LONGEST_STEP_S 0.1
#define RISE_DB_PER_S 60.0
#define RISE_FROM_DB 36.0 // below its goal: where a rise from silence starts
#define TOLERANCE_DB 0.01

void guard_init(Guard *guard) {
    *guard = (Guard){.requested_db = OFF_DB, .gain_db = OFF_DB, .allowed_db = OFF_DB};
    for (int i = 0; i < PERIODS_TO_OBEY; i++)
        guard->highest_db[i] = OFF_DB;
}

void guard_request(Guard *guard, double gain_db, double fade_s) {
    if (gain_db == guard->requested_db &&
        (fade_s < 0.0 || fade_s >= guard->fade_s - guard->faded_s))
        return;
    guard->requested_db = gain_db;
    guard->fresh = true;
    guard->from_db = guard->gain_db;
    guard->fade_s = fmax(fade_s, 0.0);
    guard->faded_s = 0.0;
}

static double find_ceiling(const GuardInput *in, double limit_db) {
    // fmin passes over a NaN, and a limit that is not known must mean silence.
    if (in->hold || isnan(limit_db))
        return OFF_DB;
    return fmax(OFF_DB, fmin(limit_db - in->margin_db, in->most_db));
}

static const char *find_reason(const Guard *guard, const GuardInput *in, const GuardOutput *out) {
    if (in->hold)
        return in->hold;
    if (guard->requested_db <= out->ceiling_db)
        return out->steady ? "" : "fading";
    if (isnan(in->limit_db))
        return "silent while the loop is checked";
    if (out->ceiling_db == in->most_db)
        return "held at the highest gain that these filters take";
    if (in->changing)
        return "held under a safe bound while a change of the loop is checked";
    return "held at the gain before instability less the margin";
}

// The highest gain that the engine may still be heading for.
static double note_command(Guard *guard, uint64_t period, double last_db) {
    for (int shifts = 0; guard->period != period && shifts < PERIODS_TO_OBEY; shifts++) {
        for (int i = PERIODS_TO_OBEY - 1; i > 0; i--)
            guard->highest_db[i] = guard->highest_db[i - 1];
        guard->highest_db[0] = last_db;
        guard->period++;
    }
    guard->period = period;
    guard->highest_db[0] = fmax(guard->highest_db[0], guard->gain_db);
    double highest_db = OFF_DB;
    for (int i = 0; i < PERIODS_TO_OBEY; i++)
        highest_db = fmax(highest_db, guard->highest_db[i]);
    return highest_db;
}

GuardOutput guard_step(Guard *guard, const GuardInput *in) {
    GuardOutput out = {.ceiling_db = find_ceiling(in, in->limit_db), .fade_s = STEP_FADE_S};
    const double goal_db = fmin(guard->requested_db, out.ceiling_db), last_db = guard->gain_db;
    const double step_s = clamp(in->elapsed_s, 0.0, LONGEST_STEP_S);

    double wanted_db = guard->requested_db;
    guard->faded_s =
        fmin(guard->faded_s + (guard->fresh ? step_s : fmax(in->elapsed_s, 0.0)), guard->fade_s);
    if (guard->faded_s < guard->fade_s)
        wanted_db = level_approach(guard->from_db, fmin(wanted_db, find_ceiling(in, in->final_db)),
                                   guard->faded_s / guard->fade_s);

    // A rising ceiling lets the gain up gently. Where it holds nothing back, it need not wait.
    if (guard->allowed_db >= goal_db) {
        guard->allowed_db = out.ceiling_db;
    } else {
        if (guard->allowed_db <= OFF_DB)
            guard->allowed_db = fmax(OFF_DB, goal_db - RISE_FROM_DB);
        guard->allowed_db = fmin(out.ceiling_db, guard->allowed_db + RISE_DB_PER_S * step_s);
    }
    guard->gain_db = out.gain_db =
        fmin(fmin(wanted_db, guard->allowed_db), fmax(last_db, in->tail_db - in->margin_db));
    if (guard->fresh && guard->fade_s == 0.0)
        out.fade_s = FADER_FADE_S;
    guard->fresh = false;

    out.obeyed = fmax(note_command(guard, in->periods, last_db), in->engine_db) <=
                 out.ceiling_db + TOLERANCE_DB;
    out.steady = out.gain_db == goal_db && fabs(in->engine_db - goal_db) <= TOLERANCE_DB;
    out.reason = find_reason(guard, in, &out);
    return out;
}
