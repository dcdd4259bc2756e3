#include "optimize/tune/sounder.h"

#include <string.h>

#include "measure/sweep.h"

enum { MAX_ATTEMPTS = 7 };

// Below the ceiling. The system's own sound comes on top of the sweep, and needs room.
static const double FIRST_LEVEL_DB = -18.0, TOP_LEVEL_DB = -6.0;
// A shift of 1 Hz moves a sweep's response in time: the longest by 5 ms at 500 Hz.
static const double FIRST_SWEEP_S = 2.0, LONGEST_SWEEP_S = 16.0;
static const double WANTED_RANGE_DB = T30_RANGE_DB + 5.0;
static const float CLIPPING = 0.95F;

void sounder_init(Sounder *sounder, const TuneStage *stage, const Seating *seating) {
    *sounder =
        (Sounder){.stage = stage,
                  .seating = stage->with_performers ? *seating : seating_with_stand_in(seating),
                  .level_db = stage->ceiling_db + FIRST_LEVEL_DB,
                  .top_db = stage->ceiling_db + TOP_LEVEL_DB,
                  .sweep_s = FIRST_SWEEP_S};
}

typedef struct {
    bool interrupted;
    float peak;
    Hearing hearing;
} Attempt;

static float peak_of(const Audio *audio) {
    float peak = 0.0F;
    for (size_t i = 0; i < (size_t)audio->channels * audio->frames; i++)
        if (!(fabsf(audio->samples[i]) <= peak))
            peak = isfinite(audio->samples[i]) ? fabsf(audio->samples[i]) : INFINITY;
    return peak;
}

// Puts one source's responses in their place among all.
static Status sound_source(const Sounder *sounder, const Sweep *sweep, int source, bool system_on,
                           Audio *all, Attempt *attempt, Error *err) {
    const Rig *rig = sounder->stage->rig;
    const Seating *seating = &sounder->seating;
    const int ears = seating_ears(seating);
    AUTO(Audio) recording = NULL;
    AUTO(Audio) heard = NULL;
    AUTO(Audio) responses = NULL;
    TRY(audio_new(rig->microphones, sweep->frames + all->frames, rig->rate_hz, &recording, err));
    const Cue cue = {(seating->stage ? rig->loudspeakers : 0) + seating->sources[source], 0,
                     sweep->signal, sweep->frames, (float)db_to_gain(sounder->level_db)};
    Take take = {.cues = &cue, .cue_count = 1, .system_on = system_on, .recording = recording};
    TRY(rig->run(rig->context, &take, err));
    attempt->interrupted |= take.interrupted;
    attempt->peak = fmaxf(attempt->peak, peak_of(recording));
    if (attempt->peak > CLIPPING)
        return STATUS_OK;
    TRY(audio_new(ears, recording->frames, rig->rate_hz, &heard, err));
    for (int i = 0; i < ears; i++)
        memcpy(audio_channel(heard, i), audio_channel(recording, seating->ears[i]),
               recording->frames * sizeof(float));
    TRY(sweep_deconvolve(sweep, heard, 0, cue.gain, all->frames, &responses, err));
    for (int i = 0; i < ears; i++)
        memcpy(audio_channel(all, source * ears + i), audio_channel(responses, i),
               all->frames * sizeof(float));
    return STATUS_OK;
}

static Status attempt_take(const Sounder *sounder, const Hearing *off, double response_s,
                           Attempt *out, Error *err) {
    const Seating *seating = &sounder->seating;
    const int rate_hz = sounder->stage->rig->rate_hz;
    AUTO(Sweep) sweep = NULL;
    AUTO(Audio) responses = NULL;
    TRY(sweep_new(sounder->sweep_s, rate_hz, &sweep, err));
    TRY(audio_new(seating->source_count * seating_ears(seating), (size_t)(response_s * rate_hz),
                  rate_hz, &responses, err));
    for (int source = 0; source < seating->source_count && out->peak <= CLIPPING; source++)
        TRY(sound_source(sounder, sweep, source, off != NULL, responses, out, err));
    return out->peak > CLIPPING ? STATUS_OK
                                : hearing_of(seating, responses, off, &out->hearing, err);
}

// Over the needed bands: the lowest range, and whether any of them has a decay at all.
static double lowest_range_db(const Sounder *sounder, const Hearing *hearing, bool *any_decay) {
    double range_db = INFINITY;
    *any_decay = false;
    for (int band = 0; band < OCTAVE_BANDS; band++)
        if (sounder->needed[band]) {
            range_db = fmin(range_db, hearing->bands[band].range_db);
            *any_decay = *any_decay || isfinite(hearing_decay_s(hearing, band));
        }
    return range_db;
}

// Level first, and then length. False if neither can grow.
static bool gain_range(Sounder *sounder, double missing_db, float peak) {
    const double room_db = fmin(sounder->top_db - sounder->level_db, -6.0 - gain_to_db(peak));
    const double step_db = clamp(missing_db + 3.0, 0.0, fmax(room_db, 0.0));
    const double longer = step_db < 1.0 ? exp2(fmin(ceil(missing_db / 3.0), 2.0)) : 1.0;
    const double sweep_s = fmin(sounder->sweep_s * longer, LONGEST_SWEEP_S);
    if (step_db < 1.0 && sweep_s == sounder->sweep_s)
        return false;
    sounder->level_db += step_db;
    sounder->sweep_s = sweep_s;
    return true;
}

// A busy machine reports xruns that lose nothing, and a real gap does not do the same harm twice.
// Two takes of a varying loop differ in each band, so their means are compared.
static bool takes_agree(const Sounder *sounder, const Hearing *a, const Hearing *b) {
    double decay = 0.0, level_db = 0.0, count = 0.0;
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        const double ratio = hearing_decay_s(a, band) / hearing_decay_s(b, band);
        if (!sounder->needed[band] || !isfinite(ratio))
            continue;
        decay += fabs(ratio - 1.0);
        level_db += fabs(hearing_band_added_db(a, b, band));
        count++;
    }
    return count > 0.0 && decay <= 0.04 * count && level_db <= 0.4 * count;
}

Status sounder_hear(Sounder *sounder, const Hearing *off, double response_s, Hearing *out,
                    Error *problem, Error *err) {
    bool heard = false;
    Hearing doubted[MAX_ATTEMPTS];
    int doubted_count = 0;
    for (int count = 0; count < MAX_ATTEMPTS; count++) {
        Attempt attempt = {0};
        TRY(attempt_take(sounder, off, response_s, &attempt, err));
        if (attempt.peak > CLIPPING) {
            error_format(problem, "a microphone clipped; turn its preamplifier down");
            sounder->top_db = sounder->level_db -= 9.0;
            continue;
        }
        bool any_decay, trusted = !attempt.interrupted;
        const double range_db = lowest_range_db(sounder, &attempt.hearing, &any_decay);
        for (int i = 0; i < doubted_count; i++)
            trusted = trusted || takes_agree(sounder, &attempt.hearing, &doubted[i]);
        if (!trusted) {
            doubted[doubted_count++] = attempt.hearing;
            error_format(problem, "xruns spoiled the sweeps; lengthen JACK's period");
        } else if (any_decay) {
            heard = true;
            *out = attempt.hearing;
        } else {
            error_format(problem, "the sweeps did not stand clear of the noise; check that the "
                                  "microphones are connected and the hall is quiet");
        }
        // With the system off only the level is needed, which takes far less range.
        const double missing_db = (off ? WANTED_RANGE_DB : T20_RANGE_DB) - range_db;
        const bool raised = missing_db > 0.0 && gain_range(sounder, missing_db, attempt.peak);
        if (trusted && !raised)
            break;
    }
    if (heard)
        problem->message[0] = '\0';
    return STATUS_OK;
}
