#include "measure/session.h"

#include <string.h>

#include "measure/sentences.h"
#include "measure/session/notes.h"
#include "measure/session/places.h"
#include "measure/session/timing.h"

#define SHORTEST_SWEEP_S 0.4
#define LONGEST_SWEEP_S 10.0
#define SWEEP_T60S 2.0 // so a harmonic's response has fallen by 11 dB before the linear one begins
#define OVERLAPPED_SWEEP_T60S 0.8
#define OVERLAPPED_PASS_S 42.0
#define HARMONICS_SHARE 0.15 // of a sweep, by which its third harmonic lies ahead
#define WANTED_SNR_DB 35.0
#define OVERLAP_LEAK 1e-2
#define CROSSTALK 1e-6 // of a microphone's strongest path

enum { CHECK_EVERY = 24, MAX_ROUNDS = 3 };

MeasureOptions measure_defaults(void) { return (MeasureOptions){.ceiling_db = -12.0}; }

void measurement_free(Measurement *measurement) {
    if (!measurement)
        return;
    matrix_free(measurement->room);
    matrix_free(measurement->stage);
    json_decref(measurement->notes);
    mem_free(measurement);
}

void measure_copy_column(const Matrix *from, int column, long delay_frames, Matrix *to,
                         int to_column) {
    for (int m = 0; m < to->microphones; m++) {
        const float *path = matrix_path(from, m, column);
        float *copy = matrix_path(to, m, to_column);
        for (long n = 0, at = -delay_frames; n < (long)to->frames; n++, at++)
            copy[n] = at >= 0 && at < (long)from->frames ? path[at] : 0.0F;
    }
}

// In noise the sweeps grow up to fourfold, and are then played twice.
static Plan make_plan(const Survey *survey, const Probe *probe) {
    const MeasureOptions *options = &survey->options;
    const double probe_s = (double)probe->sweep->frames / survey->rig->rate_hz;
    const double needed_s = probe_s * db_to_gain(2.0 * (WANTED_SNR_DB - probe->snr_db));
    const double by_decay = probe->t60_s * (options->overlap ? OVERLAPPED_SWEEP_T60S : SWEEP_T60S);
    const double quiet_s = clamp(by_decay, SHORTEST_SWEEP_S, LONGEST_SWEEP_S);
    Plan plan = {.sweep_s = clamp(needed_s, quiet_s, fmin(4.0 * quiet_s, LONGEST_SWEEP_S)),
                 .earliest = probe->earliest,
                 .frames = probe->frames,
                 .rest = probe->frames,
                 .overlap = options->overlap,
                 .leak = OVERLAP_LEAK};
    if (options->sweep_s > 0.0)
        plan.sweep_s = fmax(options->sweep_s, MIN_SWEEP_S);
    if (options->overlap) { // as much of the decay as there is time for
        const double spacing_s = fmin(probe->t60_s + HARMONICS_SHARE * plan.sweep_s,
                                      OVERLAPPED_PASS_S / survey->rig->loudspeakers);
        plan.frames = max_size(plan.frames, plan.earliest + survey_frames(survey, spacing_s));
        plan.rest = plan.frames = min_size(plan.frames, survey_frames(survey, MAX_RESPONSE_S));
    }
    plan.repeats = options->repeats > 0 ? options->repeats : needed_s > 2.0 * plan.sweep_s ? 2 : 1;
    return plan;
}

// Stops early, with the shift, if the latency has not stayed that of the probe.
static Status sweep_all(Pass *pass, const Probe *probe, double *shift_frames, Error *err) {
    Survey *survey = pass->survey;
    const int all = survey->rig->loudspeakers;
    for (int first = 0; first < all; first += CHECK_EVERY) {
        const int count = min_int(all - first, CHECK_EVERY);
        Error problem;
        const Status status = pass_run(pass, first, count, &problem);
        if (status != STATUS_OK && status != STATUS_FAILED)
            return FAIL(err, status, "%s", problem.message);
        // Drifting clocks also make takes disagree, and are the better explanation.
        survey_stage(survey, 0.0, "checking the latency");
        TRY(timing_check(survey, probe, first + count < all ? probe->frames : 0, shift_frames,
                         err));
        if (status != STATUS_OK)
            return FAIL(err, status, "%s", problem.message);
        if (!(fabs(*shift_frames) < CREEP_FRAMES))
            break;
    }
    return STATUS_OK;
}

// Without noise to hide it, what is left of the sweep before would count as a dead channel's sound.
static void drop_crosstalk(Pass *pass) {
    Matrix *room = pass->room;
    for (int m = 0; m < room->microphones; m++) {
        double energy[MAX_LOUDSPEAKERS], strongest = 0.0;
        for (int l = 0; l < room->loudspeakers; l++)
            strongest = fmax(strongest, energy[l] = matrix_path_energy(room, m, l));
        for (int l = 0; l < room->loudspeakers; l++)
            if (energy[l] < CROSSTALK * strongest) {
                memset(matrix_path(room, m, l), 0, room->frames * sizeof(float));
                pass->logs[l].snr_db[m] = NAN;
            }
    }
}

// Closes the paths up, where all of them end in silence.
static void trim(Matrix *room) {
    const size_t paths = (size_t)room->microphones * (size_t)room->loudspeakers;
    size_t frames = 1;
    for (size_t p = 0; p < paths; p++) {
        size_t end = room->frames;
        while (end > frames && room->samples[p * room->frames + end - 1] == 0.0F)
            end--;
        frames = end;
    }
    for (size_t p = 1; p < paths; p++)
        memmove(room->samples + p * frames, room->samples + p * room->frames,
                frames * sizeof(float));
    room->frames = frames;
}

static Status conclude(Pass *pass, const Probe *probe, json_t *warnings, Measurement **out,
                       Error *err) {
    TRY(progress_step(pass->survey->progress, "checking the wiring", 0.95, err));
    AUTO(Measurement) measurement = NEW(Measurement, 1);
    if (!measurement)
        return FAIL_MEMORY(err);
    drop_crosstalk(pass);
    trim(pass->room);
    TRY(notes_new(pass, probe, warnings, &measurement->notes, err));
    if (pass->survey->options.places.count > 0) {
        TRY(places_measure(pass, probe, warnings, &measurement->stage, err));
        trim(measurement->stage);
        json_object_set_new(measurement->notes, "duration_s",
                            json_rounded(pass->survey->played_s, 1));
    }
    TRY(progress_step(pass->survey->progress, "checking the wiring", 1.0, err));
    measurement->room = STEAL(pass->room);
    *out = STEAL(measurement);
    return STATUS_OK;
}

Status measure_room(const Rig *rig, const MeasureOptions *options, Progress *progress,
                    Measurement **out, Error *err) {
    AUTO(Survey) survey = NULL;
    TRY(survey_new(rig, options, progress, &survey, err));
    AUTO(json_t) warnings = json_array();
    if (!warnings)
        return FAIL_MEMORY(err);
    for (int round = 0; round < MAX_ROUNDS; round++) {
        AUTO(Probe) probe = NULL;
        AUTO(Pass) pass = NULL;
        survey_stage(survey, 0.06, "listening to the decay");
        TRY(probe_new(survey, options->overlap, &probe, err));
        const Plan plan = make_plan(survey, probe);
        TRY(pass_new(survey, &plan, &pass, err));
        double shift_frames = 0.0;
        TRY(sweep_all(pass, probe, &shift_frames, err));
        if (fabs(shift_frames) < CREEP_FRAMES)
            return conclude(pass, probe, warnings, out, err);
        if (isnan(shift_frames))
            sentence_add(warnings, "The room or its wiring changed during the sweeps, so they were "
                                   "all repeated.");
        else
            sentence_add(warnings,
                         "The latency jumped by %.0f frames during the sweeps, so they were all "
                         "repeated.",
                         shift_frames);
    }
    return FAIL(err, STATUS_FAILED,
                "the latency or the room changed during each of %d measurements; raise JACK's "
                "period, and keep the hall still",
                MAX_ROUNDS);
}
