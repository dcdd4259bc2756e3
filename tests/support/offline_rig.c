#include "tests/support/offline_rig.h"

#include <string.h>

#include "core/maths/fft.h"
#include "core/units.h"

enum { DROPOUT_FRAMES = 128, MAX_LATENCY_FRAMES = 16384, BLOCK_FRAMES = 4096 };

typedef struct {
    size_t first, end;
} Span;

static Span sounding(const float *signal, size_t frames) {
    Span span = {0, frames};
    while (span.end > 0 && signal[span.end - 1] == 0.0F)
        span.end--;
    while (span.first < span.end && signal[span.first] == 0.0F)
        span.first++;
    return span;
}

// Adds one loudspeaker's sound to all microphones, by one transform of each path.
static Status add_loudspeaker(const OfflineRig *rig, int l, const float *signal, size_t frames,
                              Audio *heard, Error *err) {
    const Span span = sounding(signal, frames);
    if (span.end == 0)
        return STATUS_OK;
    const size_t length = span.end - span.first + rig->room->frames - 1;
    const size_t size = fft_good_size((length / 4096 + 1) * 4096);
    fftwf_plan forward = fft_plan(FFT_REAL, size), backward = fft_plan(FFT_REAL_INVERSE, size);
    AUTO_FREE float *time = NEW(float, size);
    AUTO_FREE fftwf_complex *played = NEW(fftwf_complex, size / 2 + 1);
    AUTO_FREE fftwf_complex *path = NEW(fftwf_complex, size / 2 + 1);
    if (!forward || !backward || !time || !played || !path)
        return FAIL_MEMORY(err);
    for (size_t n = span.first; n < span.end; n++)
        time[n - span.first] = signal[n] / (float)size;
    fftwf_execute_dft_r2c(forward, time, played);
    for (int m = 0; m < heard->channels; m++) {
        memset(time, 0, size * sizeof *time);
        memcpy(time, matrix_path(rig->room, m, l), rig->room->frames * sizeof *time);
        fftwf_execute_dft_r2c(forward, time, path);
        for (size_t k = 0; k <= size / 2; k++)
            path[k] *= played[k];
        fftwf_execute_dft_c2r(backward, path, time);
        float *to = audio_channel(heard, m) + span.first + rig->latency_frames;
        for (size_t n = 0; n < length; n++)
            to[n] += time[n];
    }
    return STATUS_OK;
}

static void note_level(OfflineRig *rig, const Audio *played) {
    float peak = 0.0F;
    for (size_t n = 0; n < played->frames * (size_t)played->channels; n++)
        peak = fabsf(played->samples[n]) > peak ? fabsf(played->samples[n]) : peak;
    if (rig->takes == 1)
        rig->listened_first = peak == 0.0F;
    if (rig->peak > 0.0)
        rig->steepest_db = fmax(rig->steepest_db, gain_to_db(peak / rig->peak));
    else
        rig->first_peak = peak;
    rig->peak = fmax(rig->peak, peak);
}

// In an xrun the world goes on for some frames in which nothing is played or recorded.
static size_t world_frame(size_t frame, size_t gap_at) {
    return frame < gap_at ? frame : frame + DROPOUT_FRAMES;
}

static Status sound_cues(OfflineRig *rig, const Take *take, size_t frames, size_t gap_at,
                         Audio *heard, Error *err) {
    const int count = rig->room->loudspeakers;
    AUTO(Audio) played = NULL;
    AUTO(Audio) radiated = NULL;
    TRY(audio_new(count, frames, rig->room->rate_hz, &played, err));
    TRY(audio_new(count, frames, rig->room->rate_hz, &radiated, err));
    for (const Cue *cue = take->cues; cue < take->cues + take->cue_count; cue++)
        for (size_t n = 0; n < cue->frames && cue->start_frame + n < take->recording->frames; n++)
            audio_channel(played, cue->loudspeaker)[world_frame(cue->start_frame + n, gap_at)] +=
                cue->gain * cue->signal[n];
    note_level(rig, played);
    const float *in[MAX_LOUDSPEAKERS];
    float *out[MAX_LOUDSPEAKERS];
    for (int l = 0; l < count; l++) {
        in[l] = audio_channel(played, l);
        out[l] = audio_channel(radiated, l);
    }
    fault_stream_play(rig->stream, in, out, frames);
    for (int l = 0; l < count; l++)
        TRY(add_loudspeaker(rig, l, out[l], frames, heard, err));
    return STATUS_OK;
}

static void record(OfflineRig *rig, const Audio *heard, size_t gap_at, Audio *recording) {
    const float *in[MAX_MICROPHONES];
    float *out[MAX_MICROPHONES];
    for (size_t at = 0; at < recording->frames;) {
        const size_t end = min_size(min_size(at + BLOCK_FRAMES, recording->frames),
                                    at < gap_at ? gap_at : SIZE_MAX);
        for (int m = 0; m < recording->channels; m++) {
            in[m] = audio_channel(heard, m) + world_frame(at, gap_at);
            out[m] = audio_channel(recording, m) + at;
        }
        fault_stream_record(rig->stream, in, out, end - at);
        at = end;
    }
}

static Status run(void *context, Take *take, Error *err) {
    OfflineRig *rig = context;
    Audio *recording = take->recording;
    if (take->system_on)
        return FAIL(err, STATUS_INVALID, "the offline rig has no system to turn on");
    if (++rig->takes == rig->cancel_at_take)
        return FAIL(err, STATUS_CANCELLED, "cancelled");
    const double gap = (rig->dropout_s - rig->played_s) * recording->rate_hz;
    const bool drops = rig->dropout_s >= 0.0 && gap >= 0.0 && gap < (double)recording->frames;
    const size_t gap_at = drops ? (size_t)gap : SIZE_MAX;
    const size_t frames = world_frame(recording->frames, gap_at), rings = rig->ringing->frames;
    AUTO(Audio) heard = NULL;
    TRY(audio_new(recording->channels, frames + rings, recording->rate_hz, &heard, err));
    for (int m = 0; m < heard->channels; m++)
        memcpy(audio_channel(heard, m), audio_channel(rig->ringing, m), rings * sizeof(float));
    TRY(sound_cues(rig, take, frames, gap_at, heard, err));
    for (int m = 0; m < heard->channels; m++)
        memcpy(audio_channel(rig->ringing, m), audio_channel(heard, m) + frames,
               rings * sizeof(float));
    record(rig, heard, gap_at, recording);
    take->interrupted = rig->always_interrupted || (drops && !rig->dropout_unreported);
    rig->played_s += (double)recording->frames / recording->rate_hz;
    return STATUS_OK;
}

Status offline_rig_new(const Matrix *room, const Faults *faults, OfflineRig **out, Error *err) {
    AUTO(OfflineRig) rig = NEW(OfflineRig, 1);
    if (!rig)
        return FAIL_MEMORY(err);
    Faults none;
    faults_none(&none);
    rig->rig = (Rig){room->microphones, room->loudspeakers, room->rate_hz, run, rig};
    rig->room = room;
    rig->latency_frames = 256;
    rig->dropout_s = -1.0;
    TRY(fault_stream_new(faults ? faults : &none, room->microphones, room->loudspeakers,
                         room->rate_hz, &rig->stream, err));
    TRY(audio_new(room->microphones, room->frames + MAX_LATENCY_FRAMES, room->rate_hz,
                  &rig->ringing, err));
    *out = STEAL(rig);
    return STATUS_OK;
}

void offline_rig_free(OfflineRig *rig) {
    if (!rig)
        return;
    fault_stream_free(rig->stream);
    audio_free(rig->ringing);
    mem_free(rig);
}
