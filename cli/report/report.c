#include "cli/report/report.h"

#include <string.h>

#include "measure/wiring.h"
#include "optimize/train/score.h"
#include "render/reverb/reverb.h"
#include "store/preset_tuning.h"

// Feedback draws the decay out, and T30 needs 45 dB of it.
#define LISTEN_TAILS 1.5

double report_margin_db(const PresetResult *result) {
    return result->loop.gbi_db[TRUST_MEASURED] < -OFF_DB ? result->gbi_db - result->gain_db
                                                         : INFINITY;
}

double report_mid_target_s(const Preset *preset) {
    const double low = preset->target.t60_s[OCTAVE_1KHZ - 1],
                 high = preset->target.t60_s[OCTAVE_1KHZ];
    return low > 0.0 && high > 0.0 ? 0.5 * (low + high) : NAN;
}

int report_channels(const Report *report, ChannelKind kind, const VenueChannel **channels) {
    const Venue *venue = report->installation->venue;
    const VenueChannel *const firsts[CHANNEL_KINDS] = {venue->microphones,
                                                       venue->microphones + venue->microphone_count,
                                                       venue->loudspeakers, venue->performers};
    const int counts[CHANNEL_KINDS] = {venue->microphone_count, venue->audience_count,
                                       venue->loudspeaker_count, venue->performer_count};
    *channels = firsts[kind];
    return counts[kind];
}

const json_t *report_faults(const Report *report, ChannelKind kind, int channel) {
    if (kind == CHANNEL_PERFORMER)
        return NULL;
    const json_t *side = json_object_get(
        report->wiring, kind == CHANNEL_LOUDSPEAKER ? "loudspeakers" : "microphones");
    const int index = channel + (kind == CHANNEL_AUDIENCE ? report->system->microphones : 0);
    return json_object_get(json_array_get(side, (size_t)index), "faults");
}

double report_training_gain_db(const Report *report, Trust trust) {
    return report->after.gbi.gbi_db[trust] + report->louder_db - report->before.gbi.gbi_db[trust];
}

static Status study_filters(const Report *report, const Matrix *filters, Progress *progress,
                            GbiReport *out, double *level_db, Error *err) {
    const GbiReportOptions options = {.distribution = true};
    FilterScore score;
    TRY(gbi_report(&(Loop){report->system, filters, NULL}, &options, progress, out, err));
    TRY(score_filters(report->system, NULL, filters, progress, &score, err));
    *level_db = score.usable_db + score.peak_db;
    return STATUS_OK;
}

static Status study_training(Report *report, Progress *progress, Error *err) {
    AUTO_FREE VenueTraining *training = NEW(VenueTraining, 1);
    AUTO(Matrix) plain = NULL;
    if (!training)
        return FAIL_MEMORY(err);
    venue_training(report->installation->venue, training);
    TRY(train_plain_filters(report->system, &training->options, &plain, err));
    double before_db = 0.0, after_db = 0.0;
    TRY(study_filters(report, plain, progress, &report->before, &before_db, err));
    TRY(study_filters(report, report->installation->filters, progress, &report->after, &after_db,
                      err));
    report->training_studied = true;
    report->louder_db = after_db - before_db;
    return STATUS_OK;
}

static void complete_settings(const Report *report, const Preset *preset, ChainSettings *out) {
    const Installation *installation = report->installation;
    show_settings(&installation->show, preset, installation->venue, out);
    setup_complete_settings(report->setup, out);
}

static Status tune_preset(Report *report, Preset *preset, Progress *progress, Error *err) {
    const Installation *installation = report->installation;
    ChainSettings settings;
    TuneHall hall;
    Tuning tuning;
    complete_settings(report, preset, &settings);
    TRY(setup_tune_hall(report->setup, installation->venue, &installation->stored.rise, &hall,
                        err));
    if (!report->tuner)
        TRY(tuner_new(&hall, NULL, progress, &report->tuner, err));
    return preset_tune(preset, report->tuner, &settings, &tuning, err);
}

static Figures figures_of(const Impression *heard, const Impression *off) {
    const RoomParameters mid = impression_mid(heard);
    return (Figures){.t30_s = impression_decay_s(heard),
                     .edt_s = mid.edt_s,
                     .c80_db = mid.c80_db,
                     .added_db = hearing_added_db(&heard->hearing, &off->hearing),
                     .c50_db = mid.c50_db,
                     .sti = heard->sti,
                     .colouration = heard->hearing.colouration};
}

static double known_or(double value, double otherwise) { return isnan(value) ? otherwise : value; }

// So that the report and `aula commission` give the same numbers.
static void take_tuners_figures(PresetResult *result) {
    const PresetTuning *tuning = &result->preset.tuning;
    Figures *figures = &result->figures;
    if (!tuning->tuned || result->stale || result->preset.gain_db - result->gain_db > HELD_BACK_DB)
        return;
    figures->t30_s = known_or(tuning->t30_s, figures->t30_s);
    figures->edt_s = known_or(tuning->edt_s, figures->edt_s);
    figures->c80_db = known_or(tuning->c80_db, figures->c80_db);
    figures->added_db = known_or(tuning->added_db, figures->added_db);
}

static Status study_preset(const Report *report, PresetResult *result, Progress *progress,
                           Audio **heard, Error *err) {
    const Installation *installation = report->installation;
    const Venue *venue = installation->venue;
    const KnownLoop loop = setup_loop(report->setup);
    ChainSettings settings;
    Limit limit;
    complete_settings(report, &result->preset, &settings);
    TRY(limit_find(&loop, &settings, &installation->stored.rise, progress, &limit, err));
    result->loop = limit.gbi;
    result->gbi_db = limit.db;
    result->gain_db = fmin(result->preset.gain_db, result->gbi_db - venue->guard.margin_db);
    const double room_s = (double)report->room->frames / report->room->rate_hz;
    const double reverb_s = settings.reverb.placement ? reverb_tail_s(&settings.reverb) : 0.0;
    const double seconds = fmin(LISTEN_TAILS * hypot(room_s, reverb_s) + 0.5, MAX_RESPONSE_S);
    TRY(predict_response(&report->seating, (Sound){loop.filters, &settings, result->gain_db},
                         seconds, progress, heard, err));
    TRY(impression_of(&report->seating, *heard, &result->on, err));
    result->figures = figures_of(&result->on, &report->off);
    take_tuners_figures(result);
    return STATUS_OK;
}

// The preset in use, or else the first that has a target, or else the first.
static int choose_featured(const Report *report) {
    int featured = report->preset_count > 0 ? 0 : -1;
    for (int i = report->preset_count - 1; i >= 0; i--)
        featured = preset_has_target(&report->presets[i].preset) ? i : featured;
    for (int i = 0; i < report->preset_count; i++)
        if (strcmp(report->presets[i].preset.name, report->installation->show.sound.name) == 0)
            featured = i;
    return featured;
}

Status report_compute(Report *report, int only, bool tune_presets, Progress *progress, Error *err) {
    const Installation *installation = report->installation;
    TRY(wiring_check(report->room, report->system->microphones, &report->wiring, err));
    TRY(installation_setup(installation, report->room, installation->from_venue, progress,
                           &report->setup, err));
    TRY(venue_seating(installation->venue, report->setup->room, &report->seating, err));
    report->seating.monitor_count = 0; // so that every response is a listener's
    TRY(predict_natural(&report->seating, &report->quiet, err));
    TRY(impression_of(&report->seating, report->quiet, &report->off, err));
    report->hall = figures_of(&report->off, &report->off);
    if (installation->stored.trained && !report->setup->routing)
        TRY(study_training(report, progress, err));
    for (int i = 0; i < installation->bank.count; i++) {
        if ((only >= 0 && i != only) || !installation_plays(&installation->bank.presets[i]))
            continue;
        PresetResult *result = &report->presets[report->preset_count++];
        result->preset = installation->bank.presets[i];
        result->stale =
            !tune_presets && preset_bank_state(&installation->bank, installation->venue, i).stale;
    }
    report->featured = choose_featured(report);
    report->tuned_here = tune_presets;
    for (int i = 0; i < report->preset_count; i++) {
        PresetResult *result = &report->presets[i];
        AUTO(Audio) heard = NULL;
        TRY(progress_step(progress, "predicting the presets", (double)i / report->preset_count,
                          err));
        if (tune_presets && preset_is_tunable(&result->preset, report->setup))
            TRY(tune_preset(report, &result->preset, progress, err));
        TRY(study_preset(report, result, progress, &heard, err));
        if (i == report->featured)
            report->lively = STEAL(heard);
    }
    if (report->featured < 0)
        return STATUS_OK;
    return ringing_of(&report->presets[report->featured].preset.reverb, report->system->microphones,
                      report->room->rate_hz, &report->ringing, err);
}

void report_free(Report *report) {
    if (!report)
        return;
    tuner_free(report->tuner);
    setup_release(report->setup);
    installation_free(report->installation);
    matrix_free(report->room);
    matrix_free(report->system);
    json_decref(report->notes);
    json_decref(report->wiring);
    audio_free(report->quiet);
    audio_free(report->lively);
    mem_free(report);
}
