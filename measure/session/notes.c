#include "measure/session/notes.h"

#include "core/gain_bands.h"
#include "core/text.h"
#include "measure/align.h"
#include "measure/analysis/bands.h"
#include "measure/sentences.h"
#include "measure/wiring.h"

// At 15 dB, noise moves the largest eigenvalue by about a decibel.
#define USELESS_SNR_DB 15.0
#define POOR_SNR_DB 25.0
#define AUDIBLE_DISTORTION 0.03
// An octave's tail is cut where it meets the noise. With this much noise, that loses about 1 dB.
#define UNHEARD_NOISE 0.25 // of the octave's energy, over a quarter of the decay time
#define HARMLESS 1e-2      // of the strongest octave's energy per hertz

// Over the paths that were heard from some loudspeakers to the system; NAN if there is none.
static Status median_snr_db(const Pass *pass, int first, int loudspeakers, double *out,
                            Error *err) {
    const int system = pass->survey->system;
    AUTO_FREE double *values = NEW(double, (size_t)system *(size_t)loudspeakers);
    if (!values)
        return FAIL_MEMORY(err);
    size_t count = 0;
    for (int l = first; l < first + loudspeakers; l++)
        for (int m = 0; m < system; m++)
            if (!isnan(pass->logs[l].snr_db[m]))
                values[count++] = pass->logs[l].snr_db[m];
    *out = median_of(values, count);
    return STATUS_OK;
}

static json_t *snr_rows(const Pass *pass) {
    json_t *rows = json_array();
    for (int m = 0; m < pass->room->microphones; m++) {
        json_t *row = json_array();
        for (int l = 0; l < pass->room->loudspeakers; l++)
            json_array_append_new(row, json_rounded(pass->logs[l].snr_db[m], 1));
        json_array_append_new(rows, row);
    }
    return rows;
}

static void describe_loudspeakers(const Pass *pass, json_t *entries, json_t *warnings) {
    for (int l = 0; l < pass->room->loudspeakers; l++) {
        const LoudspeakerLog *log = &pass->logs[l];
        json_t *entry = json_array_get(entries, (size_t)l);
        json_object_set_new(entry, "sweep_db", json_rounded(gain_to_db(log->gain), 1));
        json_object_set_new(entry, "takes", json_integer(log->takes));
        json_object_set_new(entry, "distortion_percent", json_rounded(100.0 * log->distortion, 2));
        if (log->distortion > AUDIBLE_DISTORTION)
            sentence_add(warnings,
                         "%s distorts by %.0f %% at %.0f dBFS. Check it and its amplifier.",
                         loudspeaker_name(l).text, 100.0 * log->distortion, gain_to_db(log->gain));
        if (log->shaky)
            sentence_add(warnings,
                         "%s never gave two sweeps that agreed well, so its responses are less "
                         "exact. Measure again in a quiet hall, without xruns.",
                         loudspeaker_name(l).text);
    }
}

static void describe_pass(const Pass *pass, const Probe *probe, double snr_db, json_t *notes) {
    const Survey *survey = pass->survey;
    const double rate_hz = survey->rig->rate_hz;
    const struct {
        const char *key;
        double value;
        int decimals;
    } figures[] = {
        {"level_db", gain_to_db(pass->gain), 1},
        {"ceiling_db", survey->options.ceiling_db, 1},
        {"sweep_s", pass->plan.sweep_s, 2},
        {"response_s", (double)pass->plan.frames / rate_hz, 2},
        {"t60_s", probe->t60_s, 2},
        {"duration_s", survey->played_s, 1},
        {"median_snr_db", snr_db, 1},
    };
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        json_object_set_new(notes, figures[i].key,
                            json_rounded(figures[i].value, figures[i].decimals));
    json_object_set_new(notes, "audience", json_integer(survey->options.audience));
    json_object_set_new(notes, "repeats", json_integer(pass->plan.repeats));
    json_object_set_new(notes, "overlap", json_boolean(pass->plan.overlap));
    json_object_set_new(notes, "doubted_takes", json_integer(pass->doubts));
    json_object_set_new(notes, "snr_db", snr_rows(pass));
    for (int m = 0; m < pass->room->microphones; m++) {
        json_t *entry = json_array_get(json_object_get(notes, "microphones"), (size_t)m);
        json_object_set_new(
            entry, "noise_db",
            json_rounded(fmax(power_to_db(survey->noise->power[m]), 2 * OFF_DB), 1));
        json_object_set_new(
            entry, "hum_db",
            json_rounded(survey->hum.power[m] > 0.0 ? power_to_db(survey->hum.power[m]) : NAN, 1));
    }
}

// One microphone's energy per octave, as a mean over the loudspeakers.
static Energies mean_energies(const Matrix *room, const Energies *paths, int m) {
    Energies sum = {0};
    for (int l = 0; l < room->loudspeakers; l++)
        for (int band = 0; band < BLOCK_BANDS; band++)
            sum.band[band] += paths[l * room->microphones + m].band[band] / room->loudspeakers;
    return sum;
}

// The octaves in which noise at some microphone of the system may hide a response that matters.
static Status find_unheard(const Pass *pass, const Probe *probe, bool *unheard, Error *err) {
    const Survey *survey = pass->survey;
    const Blocks *blocks = survey->blocks;
    AUTO_FREE Energies *paths =
        NEW(Energies, (size_t)(pass->room->microphones * pass->room->loudspeakers));
    if (!paths)
        return FAIL_MEMORY(err);
    TRY(blocks_of_paths(pass->room, paths, err));
    Energies noise[MAX_MICROPHONES];
    noise_in_response(survey->noise, blocks, pass->setup.deconvolver,
                      pass->gain * sqrt(pass->plan.repeats), survey->system, noise);
    const double span = fmax(0.25 * probe->t60_s * survey->rig->rate_hz / (double)blocks->hop, 3.0);
    for (int m = 0; m < survey->system; m++) {
        const Energies signal = mean_energies(pass->room, paths, m);
        double densest = 0.0;
        for (int band = BAND_63HZ; band < OCTAVE_BANDS && blocks_bins(blocks, band) > 0; band++)
            densest = fmax(densest, signal.band[band] / (double)blocks_bins(blocks, band));
        for (int band = 0; band < OCTAVE_BANDS && densest > 0.0; band++) {
            const double hidden = span * noise[m].band[band];
            unheard[band] |= hidden > UNHEARD_NOISE * signal.band[band] &&
                             hidden > HARMLESS * densest * (double)blocks_bins(blocks, band);
        }
    }
    return STATUS_OK;
}

static Status describe_unheard(const Pass *pass, const Probe *probe, json_t *notes,
                               json_t *warnings, Error *err) {
    bool unheard[BLOCK_BANDS] = {0};
    TRY(find_unheard(pass, probe, unheard, err));
    json_t *thirds = json_array();
    for (int band = 0; band < GAIN_BANDS; band++)
        if (unheard[blocks_band_of(gain_band_hz(band))])
            json_array_append_new(thirds, json_rounded(gain_band_hz(band), 0));
    json_object_set_new(notes, "unheard_bands_hz", thirds);
    char list[128] = "";
    for (int band = 0; band < OCTAVE_BANDS; band++)
        if (unheard[band])
            text_append(list, sizeof list, "%s%.0f", list[0] ? ", " : "",
                        band_at(octave_hz(band), BANDS_OCTAVE).hz);
    if (list[0])
        sentence_add(warnings,
                     "Noise hides these octaves, so they get no gain: %s Hz. Stop what makes it, "
                     "or raise the measurement's ceiling.",
                     list);
    return STATUS_OK;
}

Status notes_new(const Pass *pass, const Probe *probe, json_t *warnings, json_t **out, Error *err) {
    double snr_db;
    TRY(median_snr_db(pass, 0, pass->room->loudspeakers, &snr_db, err));
    if (isnan(snr_db))
        return FAIL(err, STATUS_FAILED,
                    "no microphone heard any loudspeaker; check the amplifiers, the phantom power "
                    "and the JACK connections");
    if (snr_db < USELESS_SNR_DB)
        return FAIL(err, STATUS_FAILED,
                    "the responses are only %.0f dB above the noise, and the guard needs %.0f dB; "
                    "make the hall quiet, or raise the measurement's ceiling or sweep length",
                    snr_db, USELESS_SNR_DB);
    if (snr_db < POOR_SNR_DB)
        sentence_add(warnings,
                     "The responses are only %.0f dB above the noise. A quieter hall or a higher "
                     "ceiling would make the limit more exact.",
                     snr_db);
    for (int l = 0; l < pass->room->loudspeakers && snr_db >= POOR_SNR_DB; l++) {
        double own_db;
        TRY(median_snr_db(pass, l, 1, &own_db, err));
        if (own_db < POOR_SNR_DB)
            sentence_add(warnings, "%s was heard only %.0f dB above the noise.",
                         loudspeaker_name(l).text, own_db);
    }
    AUTO(json_t) notes = NULL;
    TRY(wiring_check(pass->room, pass->survey->system, &notes, err));
    json_array_extend(warnings, json_object_get(notes, "warnings"));
    json_object_set(notes, "warnings", warnings);
    describe_loudspeakers(pass, json_object_get(notes, "loudspeakers"), warnings);
    survey_name_hum(pass->survey, warnings);
    TRY(describe_unheard(pass, probe, notes, warnings, err));
    describe_pass(pass, probe, snr_db, notes);
    *out = STEAL(notes);
    return STATUS_OK;
}
