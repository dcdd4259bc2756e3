#include "optimize/tune.h"

#include "optimize/tune/outcome.h"
#include "optimize/tune/sounder.h"

// The peaks of a loop that stands still are no part of the model, so it takes more corrections.
enum { MOST_PREDICTIONS = 3, MOST_STILL_PREDICTIONS = 8, MOST_TAKES = 3, MOST_STILL_TAKES = 4 };
enum { MOST_SOURCES = 4 };

// In a larger room the engine's prediction would take minutes and gigabytes, and the model serves.
#define MOST_PREDICTED_SAMPLES ((size_t)1 << 28)

#define HELD_DB 0.3 // a gain this far below the request was held by the guard

struct Tuner {
    TuneHall hall;
    Progress *progress;
    Envelopes *room, *stage;
    Spectra *filter_spectra;
    Acoustics acoustics;
    Hearing natural;

    Sounder sounder; // its stage may be null
    bool off_heard;
    Hearing off;
};

Status tuner_new(const TuneHall *hall, const TuneStage *stage, Progress *progress, Tuner **out,
                 Error *err) {
    const Matrix *room = hall->seating.room;
    if (stage &&
        (stage->rig->microphones < room->microphones ||
         stage->rig->loudspeakers != room->loudspeakers || stage->rig->rate_hz != room->rate_hz))
        return FAIL(err, STATUS_INVALID,
                    "the measurement is not of these channels at this sample rate; measure again");
    AUTO(Tuner) tuner = NEW(Tuner, 1);
    if (!tuner)
        return FAIL_MEMORY(err);
    tuner->hall = *hall;
    tuner->progress = progress;
    Seating *seating = &tuner->hall.seating;
    seating->source_count = min_int(seating->source_count, MOST_SOURCES);
    for (int i = 0; i < seating->source_count; i++)
        seating->sources[i] =
            hall->seating.sources[i * hall->seating.source_count / seating->source_count];
    TRY(progress_step(progress, "tuning", 0.0, err));
    TRY(envelopes_new(room, progress, &tuner->room, err));
    if (seating->stage)
        TRY(envelopes_new(seating->stage, progress, &tuner->stage, err));
    TRY(spectra_new(hall->loop.filters, progress, &tuner->filter_spectra, err));
    tuner->acoustics = (Acoustics){seating, tuner->room, tuner->stage ? tuner->stage : tuner->room,
                                   hall->loop.filters, tuner->filter_spectra};
    AUTO(Audio) responses = NULL;
    TRY(predict_natural(seating, &responses, err));
    TRY(hearing_of(seating, responses, NULL, &tuner->natural, err));
    if (stage)
        sounder_init(&tuner->sounder, stage, seating);
    *out = STEAL(tuner);
    return STATUS_OK;
}

void tuner_free(Tuner *tuner) {
    if (!tuner)
        return;
    envelopes_free(tuner->room);
    envelopes_free(tuner->stage);
    spectra_free(tuner->filter_spectra);
    mem_free(tuner);
}

static void hear_model(const Plan *plan, Hearing *out) {
    *out = *plan->natural;
    out->colouration = out->sti = out->c50_db = NAN;
    out->support_db += plan->bands[OCTAVE_1KHZ].expected.db[FIGURE_SUPPORT];
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        const double *expected_db = plan->bands[band].expected.db;
        if (!plan->bands[band].model)
            continue;
        out->bands[band].t30_s = db_seconds(expected_db[FIGURE_T30]);
        out->bands[band].edt_s = db_seconds(expected_db[FIGURE_EDT]);
        out->bands[band].c80_db = expected_db[FIGURE_C80];
        out->bands[band].level_db += expected_db[FIGURE_LEVEL];
    }
}

static Status predict(const Tuner *tuner, const Plan *plan, Hearing *out, Error *err) {
    const Seating *seating = &tuner->hall.seating;
    if (matrix_samples(seating->room) > MOST_PREDICTED_SAMPLES) {
        hear_model(plan, out);
        return STATUS_OK;
    }
    AUTO(Audio) responses = NULL;
    TRY(predict_response(seating, (Sound){tuner->hall.loop.filters, &plan->settings, plan->gain_db},
                         plan_response_s(plan), tuner->progress, &responses, err));
    return hearing_of(seating, responses, &tuner->natural, out, err);
}

// Leaves the best prediction in *out, and the plan as it was for that.
static Status predict_and_correct(const Tuner *tuner, Plan *plan, Tuning *out, Error *err) {
    const int most = plan->settings.routing ? MOST_PREDICTIONS : MOST_STILL_PREDICTIONS;
    Plan best = *plan;
    double least_miss = INFINITY;
    for (int round = 0; round < most && least_miss > 1.0; round++) {
        TRY(progress_step(tuner->progress, "tuning", 0.4 * round / most, err));
        TRY(plan_solve(plan, round == 0 || plan->settings.routing, err));
        Hearing on = tuner->natural;
        if (plan->gain_db > OFF_DB)
            TRY(predict(tuner, plan, &on, err));
        Tuning tuning;
        tuning_conclude(plan, &tuner->acoustics, &tuner->natural, &on, &tuning);
        const double miss =
            plan->gain_db > OFF_DB ? plan_correct(plan, &tuner->natural, &on, false) : 0.0;
        if (miss < least_miss) {
            least_miss = miss;
            best = *plan;
            *out = tuning;
        }
    }
    *plan = best;
    return STATUS_OK;
}

static Status play(const Plan *plan, const TuneStage *stage, Error *err) {
    double applied_db = NAN;
    TRY(stage->play(stage->context, &plan->settings, plan->gain_db, &applied_db, err));
    if (!(applied_db > plan->gain_db - HELD_DB))
        return FAIL(err, STATUS_FAILED,
                    "the guard held the gain at %.1f dB, where the measurement allows %.1f dB; the "
                    "room may have changed, so measure it again",
                    applied_db, plan->gain_db);
    return STATUS_OK;
}

static Status hear_off(Tuner *tuner, Error *problem, Error *err) {
    const Matrix *room = tuner->hall.seating.room;
    if (tuner->off_heard)
        return STATUS_OK;
    TRY(progress_step(tuner->progress, "measuring with the system off", 0.4, err));
    // The stored responses end where they met the noise of their day.
    TRY(sounder_hear(&tuner->sounder, NULL, 1.3 * (double)room->frames / room->rate_hz, &tuner->off,
                     problem, err));
    tuner->off_heard = !problem->message[0];
    return STATUS_OK;
}

// A loudspeaker that stands in for performers who were measured shares only their decay.
static Hearing with_decays(const Hearing *predicted, const Hearing *measured) {
    Hearing hearing = *predicted;
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        hearing.bands[band].t30_s = measured->bands[band].t30_s;
        hearing.bands[band].t20_s = measured->bands[band].t20_s;
    }
    return hearing;
}

// Leaves the best measured tuning in *out, or the predicted one if nothing could be measured.
static Status measure_and_correct(Tuner *tuner, Plan *plan, Tuning *out, Error *err) {
    Sounder *sounder = &tuner->sounder;
    const Hearing predicted = out->predicted;
    const bool decay_only = tuner->hall.seating.stage && !sounder->seating.stage;
    const Hearing *off = decay_only ? &tuner->natural : &tuner->off;
    const int most = plan->settings.routing ? MOST_TAKES : MOST_STILL_TAKES;
    for (int band = 0; band < OCTAVE_BANDS; band++)
        sounder->needed[band] = (plan->bands[band].judged || band == OCTAVE_1KHZ) &&
                                isfinite(hearing_decay_s(&predicted, band));
    Error problem = {0};
    if (!decay_only)
        TRY(hear_off(tuner, &problem, err));
    plan_trust_surprises(plan);
    double least_miss = INFINITY;
    int takes = 0;
    while (!problem.message[0]) {
        Hearing on;
        TRY(progress_step(tuner->progress, "measuring with the system on", 0.5 + 0.5 * takes / most,
                          err));
        TRY(play(plan, sounder->stage, err));
        TRY(sounder_hear(sounder, off, plan_response_s(plan), &on, &problem, err));
        TRY(play(plan, sounder->stage, err));
        if (problem.message[0])
            break;
        if (decay_only)
            on = with_decays(&predicted, &on);
        Tuning tuning;
        tuning_conclude(plan, &tuner->acoustics, off, &on, &tuning);
        const double miss = plan_correct(plan, off, &on, decay_only);
        if (miss < least_miss) {
            least_miss = miss;
            *out = tuning;
        }
        if (++takes == most || least_miss <= 1.0)
            break;
        TRY(plan_solve(plan, false, err));
    }
    out->predicted = predicted;
    out->takes = takes;
    out->decay_only = decay_only;
    if (takes == 0)
        out->unmeasured = problem;
    return STATUS_OK;
}

Status tune(Tuner *tuner, const TuneTarget *target, const ChainSettings *settings, Tuning *out,
            Error *err) {
    if (target->lift && !settings->routing)
        return FAIL(
            err, STATUS_FAILED,
            "voice lift needs filters that are trained for the audience; run 'aula commission'");
    AUTO(Plan) plan = NULL;
    TRY(plan_new(&tuner->acoustics, &tuner->hall, &tuner->natural, target, settings, &plan, err));
    plan->progress = tuner->progress;
    TRY(predict_and_correct(tuner, plan, out, err));
    if (tuner->sounder.stage && plan->gain_db > OFF_DB)
        TRY(measure_and_correct(tuner, plan, out, err));
    return STATUS_OK;
}
