// Overlapped sweeps, spaced for the first 100 ms of each path to stand clear of the decay before.
#include "measure/verify.h"

#include <string.h>

#include "measure/align.h"
#include "measure/analysis/envelope.h"
#include "measure/analysis/room_decay.h"
#include "measure/compare.h"
#include "measure/sentences.h"
#include "measure/session/pass.h"

#define QUIET_SWEEP_S 0.5
#define NOISY_SWEEP_S 1.5
#define NOISY_SNR_DB 25.0
#define LATENCY_MARGIN_S 0.045 // by which the latency may have shrunk
#define SHORTEST_SPACING_S 0.3
#define USUAL_SPACING_S 0.5
#define LEAST_SPACING_T60S 0.25 // 15 dB
#define POOR_SNR_DB 12.0
#define LEAK 0.1

static size_t earliest_onset(const Matrix *room, int microphones) {
    size_t earliest = room->frames;
    for (int l = 0; l < room->loudspeakers; l++)
        for (int m = 0; m < microphones; m++) {
            const size_t frames = min_size(room->frames, (size_t)room->rate_hz);
            const size_t onset = response_onset(matrix_path(room, m, l), frames);
            earliest = onset > 0 ? min_size(earliest, onset) : earliest;
        }
    return earliest < room->frames ? earliest : 0;
}

static Status make_plan(const Survey *survey, const Matrix *stored, Plan *plan, Error *err) {
    double octaves_s[OCTAVE_BANDS];
    TRY(room_decay_s(stored, survey->system, octaves_s, err));
    const double mid_s = room_decay_mid_s(octaves_s);
    const double t60_s = isnan(mid_s) ? (double)stored->frames / stored->rate_hz : mid_s;
    const double spacing_s =
        fmax(clamp(0.5 * t60_s, SHORTEST_SPACING_S, USUAL_SPACING_S), LEAST_SPACING_T60S * t60_s);
    const size_t onset = earliest_onset(stored, survey->system);
    const size_t earliest = onset - min_size(onset, survey_frames(survey, LATENCY_MARGIN_S));
    const size_t frames = earliest + survey_frames(survey, spacing_s);
    *plan = (Plan){.sweep_s = survey->raw_snr_db < NOISY_SNR_DB ? NOISY_SWEEP_S : QUIET_SWEEP_S,
                   .repeats = 1,
                   .earliest = earliest,
                   .frames = frames,
                   .rest = max_size(frames, earliest + survey_frames(survey, 0.4 * t60_s)),
                   .overlap = true,
                   .leak = LEAK,
                   .trusting = true};
    return STATUS_OK;
}

static void describe_hurry(const Pass *pass, Hurry *hurry) {
    const Survey *survey = pass->survey;
    const Blocks *blocks = survey->blocks;
    double gain = INFINITY, snr_db[MAX_LOUDSPEAKERS] = {0};
    for (int l = 0; l < pass->room->loudspeakers; l++) {
        gain = fmin(gain, pass->logs[l].gain);
        for (int m = 0; m < survey->system; m++)
            snr_db[l] += fmax(pass->logs[l].snr_db[m], 0.0) / survey->system;
    }
    hurry->hum_hz = survey->hum.hz;
    hurry->first = pass->plan.earliest;
    hurry->snr_db = median_of(snr_db, (size_t)pass->room->loudspeakers);
    Energies noise[MAX_MICROPHONES];
    noise_in_response(survey->noise, blocks, pass->setup.deconvolver, gain, survey->system, noise);
    for (int band = 0; band < GAIN_BANDS; band++) {
        const int octave = blocks_band_of(gain_band_hz(band));
        for (int m = 0; m < survey->system && blocks_bins(blocks, octave) > 0; m++)
            hurry->noise[m][band] = noise[m].band[octave] / (double)blocks_bins(blocks, octave);
    }
}

static Status check(Survey *survey, const Plan *plan, const Matrix *stored, Verification *found,
                    bool *doubtful, Error *err) {
    AUTO(Pass) pass = NULL;
    AUTO_FREE Hurry *hurry = NEW(Hurry, 1);
    if (!hurry)
        return FAIL_MEMORY(err);
    TRY(pass_new(survey, plan, &pass, err));
    TRY(pass_run(pass, 0, stored->loudspeakers, err));
    *doubtful = pass->doubts > 0;
    describe_hurry(pass, hurry);
    json_decref(STEAL(found->result));
    matrix_free(found->heard);
    Matrix *heard = found->heard = STEAL(pass->room);
    for (size_t at = 0; at < matrix_samples(heard); at += heard->frames)
        memset(heard->samples + at, 0, plan->earliest * sizeof(float)); // the sweep before
    TRY(compare_rises(stored, heard, survey->system, hurry, &found->rises, &found->result, err));
    if (hurry->snr_db > 0.0 && hurry->snr_db < POOR_SNR_DB)
        sentence_add(json_object_get(found->result, "summary"),
                     "The sweeps were only %.0f dB above the noise, which can pass for a change. "
                     "Check again in a quiet hall.",
                     hurry->snr_db);
    return STATUS_OK;
}

static bool holds(const Verification *found) {
    return json_is_true(json_object_get(found->result, "holds"));
}

static Status verify(const Rig *rig, const Matrix *stored, const MeasureOptions *options,
                     Progress *progress, Verification *found, Error *err) {
    AUTO(Survey) survey = NULL;
    TRY(survey_new(rig, options, progress, &survey, err));
    Plan plan;
    TRY(make_plan(survey, stored, &plan, err));
    AUTO(Audio) pause = NULL; // for the search for the level to die away
    TRY(survey_record(survey, NULL, 0, plan.frames / 2, &pause, NULL, err));
    bool doubtful = false;
    TRY(check(survey, &plan, stored, found, &doubtful, err));
    // A spoiled take cannot match by chance, so only a mismatch needs a second look.
    if (doubtful && !holds(found)) {
        plan.trusting = false;
        TRY(check(survey, &plan, stored, found, &doubtful, err));
    }
    survey_name_hum(survey, json_object_get(found->result, "summary"));
    json_object_set_new(found->result, "duration_s", json_rounded(survey->played_s, 1));
    return STATUS_OK;
}

// Tells a rig that failed from a room that could not be heard.
typedef struct {
    const Rig *rig;
    bool failed;
} Watched;

static Status run_watched(void *context, Take *take, Error *err) {
    Watched *watched = context;
    const Status status = watched->rig->run(watched->rig->context, take, err);
    watched->failed |= status != STATUS_OK;
    return status;
}

static Status know_nothing(Verification *found, const Error *why, Error *err) {
    json_decref(found->result);
    matrix_free(found->heard);
    *found = (Verification){.result = json_pack("{s:b, s:[]}", "holds", false, "summary")};
    rise_add_everywhere(&found->rises.rise, INFINITY);
    sentence_add(json_object_get(found->result, "summary"), "The room could not be checked: %s.",
                 why->message);
    return found->result ? STATUS_OK : FAIL_MEMORY(err);
}

Status measure_verify(const Rig *rig, const Matrix *stored, const MeasureOptions *options,
                      Progress *progress, Verification **out, Error *err) {
    if (stored->loudspeakers != rig->loudspeakers || stored->rate_hz != rig->rate_hz ||
        stored->microphones < rig->microphones - options->audience)
        return FAIL(err, STATUS_INVALID,
                    "the stored measurement has other channels or another sample rate than the "
                    "venue; measure again");
    AUTO(Verification) found = NEW(Verification, 1);
    if (!found)
        return FAIL_MEMORY(err);
    Watched watched = {rig, false};
    const Rig own = {rig->microphones, rig->loudspeakers, rig->rate_hz, run_watched, &watched};
    Error why;
    const Status status = verify(&own, stored, options, progress, found, &why);
    if (status != STATUS_OK && (status != STATUS_FAILED || watched.failed))
        return FAIL(err, status, "%s", why.message);
    if (status != STATUS_OK)
        TRY(know_nothing(found, &why, err));
    if (!holds(found))
        sentence_add(json_object_get(found->result, "summary"),
                     "Mend what is wrong, or remeasure.");
    *out = STEAL(found);
    return STATUS_OK;
}

void verification_free(Verification *verification) {
    if (!verification)
        return;
    json_decref(verification->result);
    matrix_free(verification->heard);
    mem_free(verification);
}
