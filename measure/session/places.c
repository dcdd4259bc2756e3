#include "measure/session/places.h"

#include <string.h>

#include "measure/align.h"
#include "measure/sentences.h"
#include "measure/session/timing.h"

#define HEARD_SNR_DB 15.0
#define CROSSTALK 1e-4 // of the energy of the system's mean loudspeaker
#define UNMOVED 0.9    // the likeness of two places

enum { MAX_TRIES = 3 };

typedef struct {
    const Pass *hall;
    const Probe *probe;
    json_t *warnings;
    int outputs[MAX_PERFORMERS];
    bool absent[MAX_PERFORMERS]; // by output: no loudspeaker answers there
    double shift_frames;         // of the latency, against that of the hall's pass
} Tour;

// The rig, with the loudspeaker at one place as its only one.
typedef struct {
    const Rig *rig;
    int output;
    bool rig_failed;
} Place;

static Status run_at_place(void *context, Take *take, Error *err) {
    Place *place = context;
    Cue cue = take->cue_count > 0 ? take->cues[0] : (Cue){0};
    cue.loudspeaker = place->output;
    Take moved = *take;
    moved.cues = &cue;
    const Status status = place->rig->run(place->rig->context, &moved, err);
    take->interrupted = moved.interrupted;
    place->rig_failed = status != STATUS_OK;
    return status;
}

static double mean_column_energy(const Matrix *room) {
    return signal_dot(room->samples, room->samples, matrix_samples(room)) / room->loudspeakers;
}

static bool was_heard(const Pass *pass, const Pass *hall) {
    double best_db = 0.0;
    for (int m = 0; m < pass->room->microphones; m++)
        best_db = fmax(best_db, pass->logs[0].snr_db[m]);
    return best_db >= HEARD_SNR_DB &&
           mean_column_energy(pass->room) > CROSSTALK * mean_column_energy(hall->room);
}

// The loudspeaker's sensitivity is its own, so its level is found afresh. Null if it was not heard.
static Status sweep_place(const Pass *hall, Place *place, Matrix **out, Error *err) {
    const Survey *whole = hall->survey;
    const Rig rig = {place->rig->microphones, 1, place->rig->rate_hz, run_at_place, place};
    AUTO(Survey) survey = NULL;
    TRY(survey_new(&rig, &whole->options, NULL, &survey, err));
    Plan plan = hall->plan;
    plan.earliest = 0;
    plan.overlap = false;
    AUTO(Pass) pass = NULL;
    TRY(pass_new(survey, &plan, &pass, err));
    AUTO(Audio) pause = NULL; // for the search for the level to die away
    TRY(survey_record(survey, NULL, 0, plan.frames / 2, &pause, NULL, err));
    const Status status = pass_run(pass, 0, 1, err);
    hall->survey->played_s += survey->played_s;
    if (status == STATUS_OK && was_heard(pass, hall))
        *out = STEAL(pass->room);
    return status;
}

// A sweep counts only if the latency was the same before and after it.
static Status measure_place(Tour *tour, Place *place, Matrix **out, Error *err) {
    for (int tries = 0; tries < MAX_TRIES; tries++) {
        AUTO(Matrix) column = NULL;
        TRY(sweep_place(tour->hall, place, &column, err));
        if (!column)
            return STATUS_OK;
        double now_frames = 0.0;
        TRY(timing_check(tour->hall->survey, tour->probe, tour->probe->frames, &now_frames, err));
        if (fabs(now_frames - tour->shift_frames) < CREEP_FRAMES) {
            *out = STEAL(column);
            return STATUS_OK;
        }
        tour->shift_frames = isnan(now_frames) ? tour->shift_frames : now_frames;
    }
    return FAIL(err, STATUS_FAILED, "the latency or the room kept changing; keep the hall still");
}

// What goes wrong at one place costs only that place, unless the rig itself has failed.
static Status try_place(Tour *tour, int p, bool timed, Matrix **out, Error *err) {
    const Rig *rig = tour->hall->survey->rig;
    Place place = {.rig = rig, .output = rig->loudspeakers + tour->outputs[p]};
    Error problem;
    const Status status = timed ? measure_place(tour, &place, out, &problem)
                                : sweep_place(tour->hall, &place, out, &problem);
    if (status != STATUS_OK && (status != STATUS_FAILED || place.rig_failed))
        return FAIL(err, status, "%s", problem.message);
    if (status != STATUS_OK)
        sentence_add(tour->warnings, "Place %d on the stage could not be measured: %s.", p + 1,
                     problem.message);
    return STATUS_OK;
}

// The lowest place other than `p` that has its output, or -1.
static int sharer(const Tour *tour, int count, int p) {
    for (int other = 0; other < count; other++)
        if (other != p && tour->outputs[other] == tour->outputs[p])
            return other;
    return -1;
}

static void drop_if_unmoved(const Tour *tour, Matrix *stage, int p) {
    const size_t samples = (size_t)stage->microphones * stage->frames;
    float *own = matrix_path(stage, 0, p);
    for (int earlier = 0; earlier < p; earlier++) {
        const float *other = matrix_path(stage, 0, earlier);
        const double energies = signal_dot(own, own, samples) * signal_dot(other, other, samples);
        if (fabs(signal_dot(own, other, samples)) <= UNMOVED * sqrt(energies))
            continue;
        sentence_add(tour->warnings,
                     "Place %d on the stage sounds like place %d, so it was left out. Move the "
                     "loudspeaker before you continue.",
                     p + 1, earlier + 1);
        memset(own, 0, samples * sizeof *own);
        return;
    }
}

static Status visit(Tour *tour, int p, Matrix *stage, Error *err) {
    Survey *survey = tour->hall->survey;
    const Places *places = &survey->options.places;
    survey_stage(survey, 0.95, "measuring place %d on the stage", p + 1);
    TRY(progress_step(survey->progress, survey->stage, survey->fraction, err));
    const int first = sharer(tour, places->count, p);
    if (first > p && places->optional) {
        AUTO(Matrix) answer = NULL;
        TRY(try_place(tour, p, false, &answer, err));
        tour->absent[tour->outputs[p]] = !answer;
    }
    if (tour->absent[tour->outputs[p]])
        return STATUS_OK;
    if (first >= 0)
        TRY(places->await(places->context, p, err));
    AUTO(Matrix) column = NULL;
    TRY(try_place(tour, p, true, &column, err));
    if (column) {
        measure_copy_column(column, 0, -lround(tour->shift_frames), stage, p);
        drop_if_unmoved(tour, stage, p);
    }
    return STATUS_OK;
}

Status places_measure(const Pass *hall, const Probe *probe, json_t *warnings, Matrix **out,
                      Error *err) {
    const Places *places = &hall->survey->options.places;
    const Rig *rig = hall->survey->rig;
    AUTO(Matrix) stage = NULL;
    TRY(matrix_new(rig->microphones, places->count, hall->plan.frames, rig->rate_hz, &stage, err));
    Tour tour = {.hall = hall, .probe = probe, .warnings = warnings};
    for (int p = 0; p < places->count; p++)
        tour.outputs[p] = places->output(places->context, p);
    for (int p = 0; p < places->count; p++)
        if (tour.outputs[p] >= 0)
            TRY(visit(&tour, p, stage, err));
    *out = STEAL(stage);
    return STATUS_OK;
}
