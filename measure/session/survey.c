#include "measure/session/survey.h"

#include <stdarg.h>

#include "core/random.h"
#include "measure/align.h"
#include "measure/sentences.h"

#define NOISE_S 0.35
#define HUM_S 1.2
#define HUM_LEFT 1e-3 // of its power, at worst, after its removal
#define NOTABLE_HUM_DB (-75.0)
#define STEP_SWEEP_S 0.2
#define STEP_LISTEN_S 0.15
#define FIRST_STEP_DB (-36.0) // from the ceiling
#define STEP_DB 9.0
#define WANTED_SNR_DB 50.0
#define QUIETEST_NOISE 1e-16 // digital silence counts as this power
#define HEADROOM_DB 9.0      // at the microphones
#define FULL_SCALE 0.98F

enum { MAX_LISTENS = 4, MAX_STEPS = 10, MAX_REPEATS = 16, FLAT_FRAMES = 16 };

Status measure_options_check(const Rig *rig, const MeasureOptions *options, Error *err) {
    if (rig->microphones > MAX_MICROPHONES || rig->loudspeakers > MAX_LOUDSPEAKERS ||
        rig->rate_hz < MIN_RATE_HZ || rig->rate_hz > MAX_RATE_HZ)
        return FAIL(err, STATUS_LIMIT,
                    "a measurement takes up to %d microphones and %d loudspeakers, at %d to %d Hz",
                    MAX_MICROPHONES, MAX_LOUDSPEAKERS, MIN_RATE_HZ, MAX_RATE_HZ);
    if (rig->loudspeakers < 1 || options->audience < 0 || options->audience >= rig->microphones)
        return FAIL(err, STATUS_INVALID, "a measurement needs a microphone and a loudspeaker");
    if (!(options->ceiling_db <= 0.0 && options->ceiling_db > OFF_DB))
        return FAIL(err, STATUS_INVALID, "the measurement's ceiling must lie between %g and 0 dBFS",
                    OFF_DB);
    if (!(options->sweep_s >= 0.0 && options->sweep_s <= MAX_SWEEP_S) || options->repeats < 0 ||
        options->repeats > MAX_REPEATS)
        return FAIL(err, STATUS_LIMIT, "a sweep lasts up to %g s, and is repeated up to %d times",
                    MAX_SWEEP_S, MAX_REPEATS);
    return STATUS_OK;
}

void survey_stage(Survey *survey, double fraction, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(survey->stage, sizeof survey->stage, format, arguments);
    va_end(arguments);
    survey->fraction = fmax(survey->fraction, fraction);
}

Status survey_record(Survey *survey, const Cue *cues, size_t count, size_t frames, Audio **out,
                     bool *interrupted, Error *err) {
    const Rig *rig = survey->rig;
    for (size_t i = 0; i < count; i++)
        if (!(fabsf(cues[i].gain) <= (float)db_to_gain(survey->options.ceiling_db)))
            return FAIL(err, STATUS_FAILED, "a sweep would have passed the ceiling; please report");
    TRY(progress_step(survey->progress, survey->stage, survey->fraction, err));
    AUTO(Audio) recording = NULL;
    TRY(audio_new(rig->microphones, frames, rig->rate_hz, &recording, err));
    Take take = {.cues = cues, .cue_count = count, .recording = recording};
    TRY(rig->run(rig->context, &take, err));
    survey->played_s += (double)frames / rig->rate_hz;
    for (int m = 0; m < rig->microphones; m++) {
        float *signal = audio_channel(recording, m);
        const float offset = survey->noise && count > 0 ? (float)survey->noise->offset[m] : 0.0F;
        for (size_t n = 0; n < frames; n++) {
            const bool sane = fabsf(signal[n]) < 1e6F;
            take.interrupted |= !sane;
            signal[n] = sane ? signal[n] - offset : 0.0F;
        }
    }
    // Clipping is told by its flat tops, which the removal would tilt.
    if (survey->hum.hz > 0.0 && !recording_clips(recording, 0, frames))
        TRY(hum_remove(&survey->hum, recording, err));
    if (interrupted)
        *interrupted = take.interrupted;
    *out = STEAL(recording);
    return STATUS_OK;
}

static Status record_silence(Survey *survey, Audio **out, Error *err) {
    Hum hum = {0};
    survey->hum = hum;
    TRY(survey_record(survey, NULL, 0, survey_frames(survey, NOISE_S), out, NULL, err));
    TRY(hum_find(*out, &hum, err));
    if (hum.hz == 0.0)
        return STATUS_OK;
    audio_free(STEAL(*out));
    TRY(survey_record(survey, NULL, 0, survey_frames(survey, HUM_S), out, NULL, err));
    TRY(hum_find(*out, &hum, err));
    survey->hum = hum;
    return hum_remove(&survey->hum, *out, err);
}

Status survey_listen(Survey *survey, Error *err) {
    for (int tries = 0; tries < MAX_LISTENS; tries++) {
        AUTO(Audio) recording = NULL;
        Noise *noise = NULL;
        TRY(record_silence(survey, &recording, err));
        TRY(noise_new(survey->blocks, recording, &noise, err));
        noise_free(survey->noise);
        survey->noise = noise;
        bool steady = true;
        for (int m = 0; m < survey->system; m++)
            steady &= noise->steady[m];
        if (steady)
            break;
    }
    return STATUS_OK;
}

void survey_name_hum(const Survey *survey, json_t *sentences) {
    int loudest = 0, count = 0;
    for (int m = 0; m < survey->rig->microphones; m++) {
        loudest = survey->hum.power[m] > survey->hum.power[loudest] ? m : loudest;
        count += power_to_db(survey->hum.power[m]) > NOTABLE_HUM_DB;
    }
    if (count > 0)
        sentence_add(sentences,
                     "%s has mains hum of %.0f Hz at %.0f dBFS%s. It was taken out of the sweeps, "
                     "but the system will play it: look for a ground loop or a broken screen.",
                     microphone_name(loudest, survey->system).text, survey->hum.hz,
                     power_to_db(survey->hum.power[loudest]),
                     count > 1 ? ", and others hum too" : "");
}

// No loudspeaker's own sweep is more than 6 dB above its part in the chord before.
double survey_chord_gain(const Survey *survey) {
    return survey->gain / fmin(sqrt(survey->rig->loudspeakers), 2.0);
}

void survey_chord(const Survey *survey, const Sweep *sweep, size_t start_frame, Cue *cues) {
    const int count = survey->rig->loudspeakers;
    const float gain = (float)survey_chord_gain(survey);
    Random random = {1};
    for (int l = 0; l < count; l++)
        cues[l] =
            (Cue){.loudspeaker = l,
                  .start_frame = start_frame + survey_frames(survey, CHORD_SPREAD_S * l / count),
                  .signal = sweep->signal,
                  .frames = sweep->frames,
                  .gain = random_below(&random, 2) ? gain : -gain};
}

static float peak_of(const float *signal, size_t frames) {
    float peak = 0.0F;
    for (size_t n = 0; n < frames; n++)
        peak = fabsf(signal[n]) > peak ? fabsf(signal[n]) : peak;
    return peak;
}

bool recording_clips(const Audio *recording, size_t first, size_t frames) {
    frames = min_size(frames, recording->frames - first);
    for (int m = 0; m < recording->channels; m++) {
        const float *signal = audio_channel(recording, m) + first;
        const float peak = peak_of(signal, frames);
        // Below -50 dBFS, equal peaks come from the steps of a 16-bit converter.
        size_t flat = 0;
        for (size_t n = 0; n < frames && peak > 3e-3F; n++)
            flat += fabsf(signal[n]) == peak;
        if (peak >= FULL_SCALE || flat >= FLAT_FRAMES)
            return true;
    }
    return false;
}

// The median over the system's microphones that hear the chord; 0 if none does.
static double chord_snr_db(const Survey *survey, const Audio *recording, size_t sweep_frames) {
    double heard[MAX_MICROPHONES];
    size_t count = 0;
    for (int m = 0; m < survey->system; m++) {
        const float *signal = audio_channel(recording, m);
        const double noise =
            fmax(survey->noise->power[m] + HUM_LEFT * survey->hum.power[m], QUIETEST_NOISE);
        const double power =
            signal_dot(signal, signal, recording->frames) / (double)recording->frames;
        if (power > 2.0 * noise)
            heard[count++] = power_to_db((power / noise - 1.0) * (double)recording->frames /
                                         (double)sweep_frames);
    }
    return count > 0 ? median_of(heard, count) : 0.0;
}

// Plays a chord at the survey's gain, and says by how much the level may and should rise.
// -INFINITY means that it clipped.
static Status try_level(Survey *survey, const Sweep *sweep, double *rise_db, Error *err) {
    Cue cues[MAX_LOUDSPEAKERS];
    survey_chord(survey, sweep, 0, cues);
    AUTO(Audio) heard = NULL;
    TRY(survey_record(survey, cues, (size_t)survey->rig->loudspeakers,
                      sweep->frames + survey_frames(survey, STEP_LISTEN_S), &heard, NULL, err));
    const double chord_db = power_to_db(survey->rig->loudspeakers) +
                            gain_to_db(survey_chord_gain(survey) / survey->gain);
    survey->raw_snr_db = chord_snr_db(survey, heard, sweep->frames) - chord_db;
    const float peak = peak_of(heard->samples, heard->frames * (size_t)heard->channels);
    *rise_db =
        recording_clips(heard, 0, heard->frames)
            ? -INFINITY
            : fmin(fmax(WANTED_SNR_DB - survey->raw_snr_db, 0.0), -HEADROOM_DB - gain_to_db(peak));
    return STATUS_OK;
}

static Status find_level(Survey *survey, Error *err) {
    AUTO(Sweep) sweep = NULL;
    TRY(sweep_new(STEP_SWEEP_S, survey->rig->rate_hz, &sweep, err));
    double top_db = survey->options.ceiling_db, level_db = top_db + FIRST_STEP_DB;
    for (int step = 0; step < MAX_STEPS; step++) {
        survey->gain = db_to_gain(level_db);
        double rise_db = 0.0, again_db = -INFINITY;
        TRY(try_level(survey, sweep, &rise_db, err));
        // A bang would end the search as well, but it does not come twice.
        if (rise_db < fmin(STEP_DB, top_db - level_db))
            TRY(try_level(survey, sweep, &again_db, err));
        rise_db = fmin(fmax(rise_db, again_db), top_db - level_db);
        if (isinf(rise_db)) {
            level_db = top_db = level_db - STEP_DB;
        } else if (rise_db > STEP_DB) {
            level_db += STEP_DB;
        } else { // what follows is the last step
            survey->gain = db_to_gain(fmin(level_db + rise_db, top_db));
            survey->raw_snr_db += rise_db;
            return STATUS_OK;
        }
    }
    return FAIL(err, STATUS_FAILED,
                "a microphone clips however soft the sweep is; turn its preamplifier down, or make "
                "the hall quiet");
}

Status survey_new(const Rig *rig, const MeasureOptions *options, Progress *progress, Survey **out,
                  Error *err) {
    TRY(measure_options_check(rig, options, err));
    AUTO(Survey) survey = NEW(Survey, 1);
    if (!survey)
        return FAIL_MEMORY(err);
    survey->rig = rig;
    survey->options = *options;
    survey->system = rig->microphones - options->audience;
    survey->progress = progress;
    TRY(blocks_new(rig->rate_hz, &survey->blocks, err));
    survey_stage(survey, 0.0, "listening to the noise");
    TRY(survey_listen(survey, err));
    survey_stage(survey, 0.02, "finding the level");
    TRY(find_level(survey, err));
    *out = STEAL(survey);
    return STATUS_OK;
}

void survey_free(Survey *survey) {
    if (!survey)
        return;
    blocks_free(survey->blocks);
    noise_free(survey->noise);
    mem_free(survey);
}
