#include "measure/session/probe.h"

#include "measure/align.h"
#include "measure/analysis/envelope.h"
#include "measure/analysis/line_fit.h"
#include "measure/session/tail.h"

#define QUIET_SWEEP_S 0.3
#define NOISY_SWEEP_S 1.5
#define NOISY_SNR_DB 15.0
#define FIRST_LISTEN_S 0.75
#define ONSET_MARGIN_S 0.003
#define BANG 3e-2

enum { MAX_PROBES = 8, MAX_BANGS = 2, FIRST_MID = OCTAVE_1KHZ - 2, LAST_MID = OCTAVE_1KHZ + 1 };

// How much of the energy may be left out: of the whole response, and of any octave.
typedef struct {
    double whole_db, octave_db, t60s;
} Depth;

static const Depth full_depth = {63.0, 45.0, 1.0}, overlap_depth = {36.0, 30.0, 0.55};

// The decay of all microphones that heard the chord, without the noise.
typedef struct {
    Energies *map;
    size_t count;
    double bump;
} Decay;

static double sum_bands(const Energies *energies, int first, int last) {
    double sum = 0.0;
    for (int band = first; band <= last; band++)
        sum += energies->band[band];
    return sum;
}

static double decay_energy(const Decay *decay, int first, int last) {
    double sum = 0.0;
    for (size_t b = 0; b < decay->count; b++)
        sum += sum_bands(&decay->map[b], first, last);
    return sum;
}

// How many blocks hold all but so many decibels of some bands.
static size_t blocks_to_fall(const Decay *decay, int first, int last, double depth_db) {
    double allowed = decay_energy(decay, first, last) * db_to_gain(-2.0 * depth_db);
    size_t end = decay->count;
    while (end > 0 && (allowed -= sum_bands(&decay->map[end - 1], first, last)) >= 0.0)
        end--;
    return end;
}

static size_t blocks_needed(const Blocks *blocks, const Decay *decay, const Depth *depth) {
    const int top = BLOCK_BANDS - 1;
    const double density = decay_energy(decay, 0, top) / (double)blocks->hop;
    size_t needed = blocks_to_fall(decay, BAND_63HZ, OCTAVE_BANDS - 1, depth->whole_db);
    for (int band = BAND_63HZ; band < OCTAVE_BANDS; band++)
        if (decay_energy(decay, band, band) > 1e-2 * density * (double)blocks_bins(blocks, band))
            needed = max_size(needed, blocks_to_fall(decay, band, band, depth->octave_db));
    return needed;
}

// From Schroeder's curve between -5 and -25 dB. A decay within a block or two gives 0.
static double decay_t60_blocks(const Decay *decay) {
    const double whole = decay_energy(decay, FIRST_MID, LAST_MID);
    double left = whole;
    LineFit fit = {0};
    for (size_t b = 0; b < decay->count && whole > 0.0; b++) {
        const double db = power_to_db(left / whole);
        if (db <= -5.0 && db >= -25.0)
            line_fit_add(&fit, (double)b, db);
        left -= sum_bands(&decay->map[b], FIRST_MID, LAST_MID);
    }
    const double slope = line_fit_slope(&fit);
    return slope < 0.0 ? fmin(-60.0 / slope, 4.0 * (double)decay->count) : 0.0;
}

static void pool(Decay *decay, const Energies *map, const Tail *tail, const Energies *noise) {
    const double whole = sum_bands(&tail->signal, 0, BLOCK_BANDS - 1);
    for (int band = 0; band < BLOCK_BANDS; band++)
        for (size_t b = 0; b < tail->end[band]; b++)
            decay->map[b].band[band] += fmax(map[b].band[band] - noise->band[band], 0.0) / whole;
}

static Status read_chord(const Survey *survey, const Energies *noise, Probe *probe, Decay *decay,
                         Error *err) {
    const Audio *responses = probe->responses;
    AUTO_FREE Energies *map = NEW(Energies, decay->count);
    if (!map)
        return FAIL_MEMORY(err);
    double snr_db[MAX_MICROPHONES], best_db = -1.0;
    size_t heard = 0, onset = responses->frames;
    for (int m = 0; m < responses->channels; m++) {
        const float *response = audio_channel(responses, m);
        blocks_analyze(survey->blocks, 0, response, responses->frames, map);
        const Tail tail = tail_find(survey->blocks, map, decay->count, &noise[m]);
        if (!tail.heard || (m >= survey->system && tail.snr_db < NOISY_SNR_DB))
            continue;
        pool(decay, map, &tail, &noise[m]);
        onset = min_size(onset, response_onset(response, responses->frames));
        if (m >= survey->system)
            continue;
        snr_db[heard++] = tail.snr_db;
        if (tail.snr_db > best_db) {
            best_db = tail.snr_db;
            probe->clearest = m;
            decay->bump = tail_bump(survey->blocks, map, decay->count, &noise[m], &tail);
        }
    }
    probe->earliest =
        onset - min_size(onset, survey_frames(survey, CHORD_SPREAD_S + ONSET_MARGIN_S));
    probe->snr_db = median_of(snr_db, heard) - power_to_db(survey->rig->loudspeakers) +
                    gain_to_db(survey->gain / probe->gain);
    return STATUS_OK;
}

void probe_cues(const Survey *survey, const Probe *probe, size_t start_frame, Cue *cues) {
    survey_chord(survey, probe->sweep, start_frame, cues);
    for (int l = 0; l < survey->rig->loudspeakers; l++)
        cues[l].gain = copysignf((float)probe->gain, cues[l].gain);
}

static Status play(Survey *survey, size_t frames, Probe *probe, Energies *noise, Error *err) {
    Cue cues[MAX_LOUDSPEAKERS];
    probe_cues(survey, probe, 0, cues);
    AUTO(Deconvolver) deconvolver = NULL;
    AUTO(Audio) recording = NULL;
    TRY(deconvolver_new(probe->sweep, 0, frames, &deconvolver, err));
    TRY(survey_record(survey, cues, (size_t)survey->rig->loudspeakers, deconvolver->span,
                      &recording, NULL, err));
    audio_free(STEAL(probe->responses));
    TRY(deconvolver_run(deconvolver, recording, 0, probe->gain, &probe->responses, err));
    noise_in_response(survey->noise, survey->blocks, deconvolver, probe->gain, recording->channels,
                      noise);
    return STATUS_OK;
}

// Sets the probe's figures, and says how long to listen next: 0 once the decay has ended.
static size_t judge(const Survey *survey, const Decay *decay, const Depth *depth, Probe *probe) {
    const size_t hop = survey->blocks->hop, listened = probe->responses->frames;
    const double t60_frames = decay_t60_blocks(decay) * (double)hop;
    const size_t needed = blocks_needed(survey->blocks, decay, depth) * hop;
    const size_t longest = survey_frames(survey, MAX_RESPONSE_S);
    // A noisy chord ends early, and the longer sweeps to come will hear further.
    const size_t by_decay = probe->earliest + (size_t)(depth->t60s * t60_frames);
    probe->t60_s = t60_frames / survey->rig->rate_hz;
    probe->frames =
        min_size(max_size(max_size(needed, by_decay), probe->earliest + 3 * hop), longest);
    const size_t patience = min_size(survey_frames(survey, 3.0) + 2 * by_decay, longest);
    if (needed + listened / 12 <= listened || listened >= patience)
        return 0;
    const double by_slope = (double)probe->earliest + t60_frames * (depth->whole_db + 16.0) / 60.0;
    return min_size((size_t)fmax(1.5 * (double)listened, by_slope), patience);
}

Status probe_new(Survey *survey, bool overlap, Probe **out, Error *err) {
    AUTO(Probe) probe = NEW(Probe, 1);
    if (!probe)
        return FAIL_MEMORY(err);
    probe->gain = survey_chord_gain(survey);
    TRY(sweep_new(survey->raw_snr_db < NOISY_SNR_DB ? NOISY_SWEEP_S : QUIET_SWEEP_S,
                  survey->rig->rate_hz, &probe->sweep, err));
    size_t listen = survey_frames(survey, FIRST_LISTEN_S);
    for (int probes = 0, bangs = 0; listen > 0 && probes < MAX_PROBES; probes++) {
        Energies noise[MAX_MICROPHONES];
        TRY(play(survey, listen, probe, noise, err));
        AUTO_FREE Energies *pooled = NEW(Energies, blocks_count(survey->blocks, listen));
        if (!pooled)
            return FAIL_MEMORY(err);
        Decay decay = {.map = pooled, .count = blocks_count(survey->blocks, listen)};
        TRY(read_chord(survey, noise, probe, &decay, err));
        if (isnan(probe->snr_db))
            return FAIL(err, STATUS_FAILED,
                        "no microphone heard any loudspeaker, with sweeps up to %.0f dBFS; check "
                        "the amplifiers, the phantom power and the JACK connections",
                        gain_to_db(survey->gain));
        const size_t next = judge(survey, &decay, overlap ? &overlap_depth : &full_depth, probe);
        if (decay.bump < BANG || ++bangs > MAX_BANGS)
            listen = next;
    }
    *out = STEAL(probe);
    return STATUS_OK;
}

void probe_free(Probe *probe) {
    if (!probe)
        return;
    sweep_free(probe->sweep);
    audio_free(probe->responses);
    mem_free(probe);
}
