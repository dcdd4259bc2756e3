#include "render/offline/response.h"

#include <string.h>

#include "core/parallel.h"
#include "render/chain/block.h"
#include "render/chain/engine_filters.h"
#include "render/chain/strip.h"
#include "render/reverb/reverb.h"

enum { PERIOD_FRAMES = 256 };

// To 72 dB below the start, which leaves an error of 0.002 dB in the spectrum.
static size_t reverb_frames(const ReverbSettings *settings, int rate_hz) {
    return (size_t)ceil(1.2 * reverb_tail_s(settings) * rate_hz) + 1;
}

static size_t within_limit(size_t frames, int rate_hz) {
    return min_size(frames, (size_t)MAX_RESPONSE_S * (size_t)rate_hz);
}

// Plays an impulse into every channel of the reverberators, if there are any, and then the strip.
static Status play_side(const StripForm *form, const ReverbSettings *reverb_settings, int channels,
                        int rate_hz, Audio **out, Error *err) {
    AUTO(Reverb) reverb = NULL;
    size_t frames = tone_tail_frames(&form->tone) + 1, delay = 0;
    if (reverb_settings) {
        TRY(reverb_new(reverb_settings, channels, rate_hz, &reverb, err));
        frames = max_size(frames, reverb_frames(reverb_settings, rate_hz));
    }
    for (int i = 0; i < channels; i++)
        delay = max_size(delay, form->delay_frames[i]);
    frames = within_limit(frames + delay, rate_hz);

    AUTO(Strip) strip = NULL;
    TRY(strip_new(form, channels, rate_hz, PERIOD_FRAMES, &strip, err));
    AUTO_FREE float **period = block_channels_new(channels, PERIOD_FRAMES);
    if (!period)
        return FAIL_MEMORY(err);
    TRY(audio_new(channels, frames, rate_hz, out, err));
    for (size_t start = 0; start < frames; start += PERIOD_FRAMES) {
        float *const *inputs = strip_inputs(strip);
        block_silence(inputs, channels, PERIOD_FRAMES);
        for (int i = 0; i < channels && start == 0; i++)
            inputs[i][0] = 1.0F;
        if (reverb)
            reverb_process(reverb, inputs, PERIOD_FRAMES);
        strip_process(strip, period);
        for (int i = 0; i < channels; i++)
            memcpy(audio_channel(*out, i) + start, period[i],
                   min_size(PERIOD_FRAMES, frames - start) * sizeof(float));
    }
    return STATUS_OK;
}

typedef struct {
    Matrix *mixer;
    Reverb *reverbs[MAX_WORKERS];
} MixerJob;

static void play_mixer_input(void *context, size_t microphone, int worker) {
    const MixerJob *job = context;
    float *paths[MAX_MICROPHONES];
    for (int k = 0; k < job->mixer->loudspeakers; k++)
        paths[k] = matrix_path(job->mixer, (int)microphone, k);
    matrix_path(job->mixer, (int)microphone, (int)microphone)[0] = 1.0F;
    reverb_clear(job->reverbs[worker]);
    reverb_process(job->reverbs[worker], paths, job->mixer->frames);
}

static Status play_mixer(const ReverbSettings *settings, int microphones, int rate_hz, Matrix **out,
                         Error *err) {
    const size_t frames = within_limit(reverb_frames(settings, rate_hz), rate_hz);
    TRY(matrix_new(microphones, microphones, frames, rate_hz, out, err));
    MixerJob job = {.mixer = *out};
    Status status = STATUS_OK;
    for (int i = 0; i < parallel_workers() && status == STATUS_OK; i++)
        status = reverb_new(settings, microphones, rate_hz, &job.reverbs[i], err);
    if (status == STATUS_OK)
        parallel_for((size_t)microphones, play_mixer_input, &job);
    for (int i = 0; i < MAX_WORKERS && job.reverbs[i]; i++)
        reverb_free(job.reverbs[i]);
    return status;
}

Status chain_response_new(const ChainSettings *settings, int microphones, int loudspeakers,
                          int rate_hz, bool with_mixer, ChainResponse **out, Error *err) {
    TRY(engine_config_check(&(EngineConfig){.microphones = microphones,
                                            .loudspeakers = loudspeakers,
                                            .rate_hz = rate_hz,
                                            .period_frames = PERIOD_FRAMES},
                            err));
    AUTO(ChainResponse) response = NEW(ChainResponse, 1);
    if (!response)
        return FAIL_MEMORY(err);
    cpu_flush_denormals();
    ReverbSettings reverb = settings->reverb;
    reverb.modulation = 0.0;

    StripForm form;
    strip_form_microphones(&form, settings, rate_hz);
    TRY(play_side(&form, NULL, microphones, rate_hz, &response->input, err));
    strip_form_loudspeakers(&form, settings, rate_hz);
    TRY(play_side(&form, reverb.placement == REVERB_AFTER ? &reverb : NULL, loudspeakers, rate_hz,
                  &response->output, err));
    if (with_mixer && reverb.placement == REVERB_BEFORE)
        TRY(play_mixer(&reverb, microphones, rate_hz, &response->mixer, err));
    *out = STEAL(response);
    return STATUS_OK;
}

void chain_response_free(ChainResponse *response) {
    if (!response)
        return;
    audio_free(response->input);
    matrix_free(response->mixer);
    audio_free(response->output);
    mem_free(response);
}

double chain_highpass_peak_gain(const ChainSettings *settings, int rate_hz, double low_hz,
                                double high_hz) {
    const Tone tone = strip_highpass(settings, rate_hz);
    return tone_peak_gain(&tone, low_hz, high_hz, rate_hz);
}

double chain_eq_peak_gain(const ChainSettings *settings, int rate_hz, double low_hz,
                          double high_hz) {
    const Tone tone = strip_equaliser(settings, rate_hz);
    return tone_peak_gain(&tone, low_hz, high_hz, rate_hz);
}
