#include "measure/session/shot.h"

#include <string.h>

#include "core/parallel.h"
#include "measure/align.h"
#include "measure/analysis/envelope.h"
#include "measure/sinc.h"

#define PRE_RINGING_S 0.003
#define LEAK_S 0.1

// Work on all microphones at once.
typedef struct {
    const Survey *survey;
    const Shot *shot, *other;
    size_t frames, count; // of a response, and its blocks
    Energies *maps;       // [worker][map_blocks]
    size_t map_blocks;
    float *differences; // [worker][frames]
    Tail *tails;
    Matrix *room;
    int loudspeaker;
    double results[MAX_MICROPHONES];
} Job;

static const float *response_of(const Shot *shot, size_t microphone) {
    return audio_channel(shot->responses, (int)microphone) + shot->lead;
}

static Status run_job(Job *job, void (*body)(void *, size_t, int), Error *err) {
    const Audio *responses = job->shot->responses;
    const size_t workers = (size_t)parallel_workers();
    job->frames = responses->frames - job->shot->lead;
    job->count = blocks_count(job->survey->blocks, job->frames);
    job->map_blocks = blocks_count(job->survey->blocks, responses->frames);
    AUTO_FREE Energies *maps = NEW(Energies, workers * job->map_blocks);
    AUTO_FREE float *differences = NEW(float, job->other ? workers * job->frames : 1);
    if (!maps || !differences)
        return FAIL_MEMORY(err);
    job->maps = maps;
    job->differences = differences;
    parallel_for((size_t)responses->channels, body, job);
    return STATUS_OK;
}

// An audience microphone counts only while it hears the sweep well: it may be unplugged, or lie
// next to a talker.
static double worst_result(const Job *job) {
    double worst = 0.0;
    for (int m = 0; m < job->shot->responses->channels; m++)
        if (m < job->survey->system || job->shot->tails[m].snr_db > 20.0)
            worst = fmax(worst, job->results[m]);
    return worst;
}

static void inspect(void *context, size_t m, int worker) {
    Job *job = context;
    const Blocks *blocks = job->survey->blocks;
    const Shot *shot = job->shot;
    Energies *map = job->maps + (size_t)worker * job->map_blocks;
    blocks_analyze(blocks, worker, response_of(shot, m), job->frames, map);
    job->tails[m] = tail_find(blocks, map, job->count, &shot->noise[m]);
    job->results[m] = tail_bump(blocks, map, job->count, &shot->noise[m], &job->tails[m]);
    if (shot->overlapped)
        return;
    // No room answers before it is asked.
    const size_t ahead = shot->lead - survey_frames(job->survey, PRE_RINGING_S);
    blocks_analyze(blocks, worker, audio_channel(shot->responses, (int)m), ahead, map);
    job->results[m] = fmax(job->results[m], tail_excess(blocks, map, blocks_count(blocks, ahead),
                                                        &shot->noise[m], &job->tails[m]));
}

// The energy of a stretch, if it is well above the noise; else 0.
static double clear_energy(const Survey *survey, const Shot *shot, int m, const float *from,
                           size_t frames) {
    double noise = 0.0;
    for (int band = 0; band < BLOCK_BANDS; band++)
        noise += shot->noise[m].band[band] * (double)frames / (double)survey->blocks->hop;
    const double energy = signal_dot(from, from, frames) - noise;
    return energy > noise ? energy : 0.0;
}

// x - b x^3 gives a sine a third harmonic of b / 4, in phase, and takes three times that from the
// fundamental. So the part of that harmonic's response that is a copy of the linear one tells it.
static double compression_of(const float *linear, size_t width, double third_frames) {
    float weights[SINC_TAPS];
    sinc_weights(ceil(third_frames) - third_frames, weights);
    const float *third = linear - (size_t)ceil(third_frames) + 1 - SINC_HALF;
    double sum = 0.0;
    for (int k = 0; k < SINC_TAPS; k++)
        sum += weights[k] * signal_dot(third + k, linear, width);
    return 3.0 * sum / signal_dot(linear, linear, width);
}

// Each harmonic has a response of its own ahead of the linear one. Equal stretches are compared.
static void read_harmonics(const Survey *survey, const ShotSetup *setup, int m, Shot *shot) {
    const size_t frames = shot->responses->frames - shot->lead;
    const size_t second = (size_t)sweep_harmonic_frames(setup->sweep, 2);
    const size_t third = (size_t)sweep_harmonic_frames(setup->sweep, 3), width = third - second;
    const size_t onset = response_onset(response_of(shot, (size_t)m), frames);
    const size_t first = onset - min_size(onset, width / 8);
    if (third + SINC_TAPS > shot->lead || first + width > frames)
        return;
    const float *linear = response_of(shot, (size_t)m) + first;
    const double whole = clear_energy(survey, shot, m, linear, width);
    if (whole > 0.0) {
        shot->harmonics[0] = sqrt(clear_energy(survey, shot, m, linear - second, width) / whole);
        shot->harmonics[1] = sqrt(clear_energy(survey, shot, m, linear - third, width) / whole);
        shot->compression = compression_of(linear, width, sweep_harmonic_frames(setup->sweep, 3));
    }
}

static void read_leak(const Survey *survey, const ShotSetup *setup, Shot *shot) {
    const size_t frames = shot->responses->frames - shot->lead;
    const size_t width = min_size(survey_frames(survey, LEAK_S), frames - setup->earliest);
    double before = 0.0, after = 0.0;
    for (int m = 0; m < survey->system; m++) {
        const float *start = response_of(shot, (size_t)m) + setup->earliest;
        before += clear_energy(survey, shot, m, start - width, width);
        after += clear_energy(survey, shot, m, start, width);
    }
    shot->leak = before > 0.0 ? before / fmax(after, 1e-3 * before) : 0.0;
}

Status shot_new(const Survey *survey, const ShotSetup *setup, const Audio *recording,
                const Cue *cue, bool overlapped, Shot **out, Error *err) {
    AUTO(Shot) shot = NEW(Shot, 1);
    if (!shot)
        return FAIL_MEMORY(err);
    shot->lead = setup->deconvolver->lead;
    shot->crowded = setup->crowded;
    shot->overlapped = overlapped;
    TRY(deconvolver_run(setup->deconvolver, recording, cue->start_frame, cue->gain,
                        &shot->responses, err));
    noise_in_response(survey->noise, survey->blocks, setup->deconvolver, cue->gain,
                      recording->channels, shot->noise);
    Job job = {.survey = survey, .shot = shot, .tails = shot->tails};
    TRY(run_job(&job, inspect, err));
    shot->stray = worst_result(&job);
    int clearest = 0;
    for (int m = 0; m < survey->system; m++)
        clearest = shot->tails[m].snr_db > shot->tails[clearest].snr_db ? m : clearest;
    if (overlapped)
        read_leak(survey, setup, shot);
    else
        read_harmonics(survey, setup, clearest, shot);
    for (int m = 0; m < recording->channels && overlapped; m++)
        memset(audio_channel(shot->responses, m) + shot->lead, 0, setup->earliest * sizeof(float));
    *out = STEAL(shot);
    return STATUS_OK;
}

void shot_free(Shot *shot) {
    if (shot)
        audio_free(shot->responses);
    mem_free(shot);
}

static void subtract(void *context, size_t m, int worker) {
    Job *job = context;
    Energies *map = job->maps + (size_t)worker * job->map_blocks, noise;
    float *difference = job->differences + (size_t)worker * job->frames;
    const float *a = response_of(job->shot, m), *b = response_of(job->other, m);
    for (size_t n = 0; n < job->frames; n++)
        difference[n] = a[n] - b[n];
    for (int band = 0; band < BLOCK_BANDS; band++)
        noise.band[band] = job->shot->noise[m].band[band] + job->other->noise[m].band[band];
    blocks_analyze(job->survey->blocks, worker, difference, job->frames, map);
    job->results[m] =
        tail_excess(job->survey->blocks, map, job->count, &noise, &job->shot->tails[m]);
}

Status shot_difference(const Survey *survey, const Shot *a, const Shot *b, double *out,
                       Error *err) {
    Job job = {.survey = survey, .shot = a, .other = b};
    TRY(run_job(&job, subtract, err));
    *out = worst_result(&job);
    return STATUS_OK;
}

void shot_average(Shot *mean, int count, const Shot *shot) {
    const double weight = 1.0 / (count + 1), rest = 1.0 - weight;
    float *to = mean->responses->samples;
    for (size_t n = 0; n < mean->responses->frames * (size_t)mean->responses->channels; n++)
        to[n] += (float)weight * (shot->responses->samples[n] - to[n]);
    for (int m = 0; m < mean->responses->channels; m++)
        for (int band = 0; band < BLOCK_BANDS; band++)
            mean->noise[m].band[band] = rest * rest * mean->noise[m].band[band] +
                                        weight * weight * shot->noise[m].band[band];
}

static void store(void *context, size_t m, int worker) {
    Job *job = context;
    const Blocks *blocks = job->survey->blocks;
    Energies *map = job->maps + (size_t)worker * job->map_blocks;
    float *path = matrix_path(job->room, (int)m, job->loudspeaker);
    blocks_analyze(blocks, worker, response_of(job->shot, m), job->frames, map);
    Tail tail = tail_find(blocks, map, job->count, &job->shot->noise[m]);
    if (job->shot->crowded > 0)
        tail_end_at_rise(blocks, map, job->count, (job->frames - job->shot->crowded) / blocks->hop,
                         &job->shot->noise[m], &tail);
    job->results[m] = tail.heard ? tail.snr_db : NAN;
    memset(path, 0, job->frames * sizeof *path);
    if (!tail.heard)
        return;
    memcpy(path, response_of(job->shot, m), job->frames * sizeof *path);
    blocks_cut(blocks, worker, path, job->frames, tail.end);
    for (size_t n = 0; n < job->frames; n++)
        path[n] *= (float)(1.0 + job->shot->compression);
}

Status shot_store(const Survey *survey, const Shot *shot, int loudspeaker, Matrix *room,
                  double *snr_db, Error *err) {
    Job job = {.survey = survey, .shot = shot, .room = room, .loudspeaker = loudspeaker};
    TRY(run_job(&job, store, err));
    memcpy(snr_db, job.results, (size_t)room->microphones * sizeof *snr_db);
    return STATUS_OK;
}
