#include "render/offline/offline.h"

#include <string.h>

#include "render/chain/block.h"
#include "render/chain/strip.h"
#include "render/offline/closed_loop.h"
#include "render/reverb/reverb.h"

#define DIED_AWAY 1e-8 // in power
enum { REPORT_FRAMES = 8192 };

static EngineConfig chain_config(const OfflineChain *chain) {
    EngineConfig config = {.microphones = chain->filters->microphones,
                           .loudspeakers = chain->filters->loudspeakers,
                           .rate_hz = chain->filters->rate_hz,
                           .period_frames = chain->period_frames,
                           .ceiling_db = chain->ceiling_db,
                           .offline = true};
    engine_config_route(&config, chain->settings->routing);
    return config;
}

static size_t strip_tail_frames(const StripForm *form, int channels) {
    size_t delay = 0;
    for (int i = 0; i < channels; i++)
        delay = max_size(delay, form->delay_frames[i]);
    return delay + tone_tail_frames(&form->tone);
}

// The reverberator gets the time to fall by 90 dB.
static size_t chain_tail_frames(const OfflineChain *chain) {
    const Matrix *filters = chain->filters;
    StripForm form;
    strip_form_microphones(&form, chain->settings, filters->rate_hz);
    size_t frames = filters->frames - 1 + strip_tail_frames(&form, filters->microphones);
    strip_form_loudspeakers(&form, chain->settings, filters->rate_hz);
    frames += strip_tail_frames(&form, filters->loudspeakers);
    if (chain->settings->routing) {
        strip_form_routing(&form, chain->settings->routing, filters->rate_hz, 0);
        frames += strip_tail_frames(&form, filters->loudspeakers);
    }
    if (chain->settings->reverb.placement != REVERB_NONE)
        frames += (size_t)(1.5 * reverb_tail_s(&chain->settings->reverb) * filters->rate_hz);
    return frames;
}

static size_t frames_inside(const Audio *audio, size_t start, size_t period) {
    return start < audio->frames ? min_size(period, audio->frames - start) : 0;
}

static Status report(Progress *progress, size_t start, size_t period, size_t frames, Error *err) {
    if (start % REPORT_FRAMES >= period)
        return STATUS_OK;
    return progress_step(progress, "rendering", fmin((double)start / (double)frames, 1.0), err);
}

static double limited_s(const Engine *engine, const EngineConfig *config) {
    return (double)engine_counters(engine).limited_periods * config->period_frames /
           config->rate_hz;
}

static Status start_engine(const OfflineChain *chain, Engine **out, Error *err) {
    const EngineConfig config = chain_config(chain);
    AUTO(EngineFilters) filters = NULL;
    TRY(engine_filters_new(&config, chain->filters, &filters, err));
    TRY(engine_new(&config, chain->settings, out, err));
    TRY(engine_set_filters(*out, filters, 0.0, err));
    filters = NULL;
    engine_set_gain(*out, chain->gain, 0.0);
    return STATUS_OK;
}

Status offline_render(const OfflineChain *chain, const Audio *input, Progress *progress,
                      OfflineResult *out, Error *err) {
    const EngineConfig config = chain_config(chain);
    const size_t period = (size_t)config.period_frames;
    AUTO(Audio) output = NULL;
    AUTO(Engine) engine = NULL;
    TRY(audio_new(config.loudspeakers, input->frames + chain_tail_frames(chain), config.rate_hz,
                  &output, err));
    TRY(start_engine(chain, &engine, err));
    AUTO_FREE float **microphones = block_channels_new(config.microphones, period);
    AUTO_FREE float **loudspeakers = block_channels_new(config.loudspeakers, period);
    if (!microphones || !loudspeakers)
        return FAIL_MEMORY(err);

    for (size_t start = 0; start < output->frames; start += period) {
        TRY(report(progress, start, period, output->frames, err));
        block_silence(microphones, config.microphones, period);
        for (int m = 0; m < config.microphones && start < input->frames; m++)
            memcpy(microphones[m], audio_channel(input, m) + start,
                   frames_inside(input, start, period) * sizeof(float));
        engine_process(engine, block_const(microphones), loudspeakers, period);
        for (int l = 0; l < config.loudspeakers; l++)
            memcpy(audio_channel(output, l) + start, loudspeakers[l],
                   frames_inside(output, start, period) * sizeof(float));
    }
    *out = (OfflineResult){.audio = STEAL(output), .limited_s = limited_s(engine, &config)};
    return STATUS_OK;
}

static void mix_down(float *mono, const Audio *input, size_t start, size_t period) {
    memset(mono, 0, period * sizeof(float));
    for (int channel = 0; channel < input->channels; channel++)
        for (size_t i = 0; i < frames_inside(input, start, period); i++)
            mono[i] += audio_channel(input, channel)[start + i] / (float)input->channels;
}

// Returns the energy of what it keeps.
static double record(Audio *output, size_t start, size_t period, const ClosedLoop *loop,
                     const ChannelList *listened) {
    double energy = 0.0;
    for (int channel = 0; channel < listened->count; channel++) {
        const float *heard = closed_loop_microphones(loop)[listened->index[channel]];
        for (size_t i = 0; i < frames_inside(output, start, period); i++) {
            audio_channel(output, channel)[start + i] = heard[i];
            energy += (double)heard[i] * heard[i];
        }
    }
    return energy;
}

static void shorten(Audio *audio, size_t frames) {
    for (int channel = 1; channel < audio->channels; channel++)
        memmove(audio->samples + (size_t)channel * frames, audio_channel(audio, channel),
                frames * sizeof(float));
    audio->frames = frames;
}

Status offline_render_loop(const OfflineChain *chain, const OfflineScene *scene, const Audio *input,
                           Progress *progress, OfflineResult *out, Error *err) {
    const EngineConfig config = chain_config(chain);
    const size_t period = (size_t)config.period_frames;
    AUTO(Audio) output = NULL;
    AUTO(ClosedLoop) loop = NULL;
    TRY(audio_new(scene->listened.count, input->frames + (size_t)MAX_RESPONSE_S * config.rate_hz,
                  config.rate_hz, &output, err));
    TRY(closed_loop_new(&config, chain->settings, chain->filters, scene->room, &loop, err));
    engine_set_gain(closed_loop_engine(loop), chain->gain, 0.0);
    AUTO_FREE float *mono = NEW(float, period);
    if (!mono)
        return FAIL_MEMORY(err);
    const float *sources[MAX_LOUDSPEAKERS] = {NULL};
    sources[scene->source] = mono;

    // The chain can hold a sound back for this long, so a shorter silence is not the end.
    const size_t gap = chain->filters->frames + scene->room->frames +
                       (size_t)((2.0 * MAX_DELAY_MS + MAX_PREDELAY_MS) * 1e-3 * config.rate_hz);
    size_t end = input->frames;
    double loudest = 0.0;
    for (size_t start = 0; start < min_size(end + gap, output->frames); start += period) {
        TRY(report(progress, start, period, input->frames + gap, err));
        mix_down(mono, input, start, period);
        closed_loop_step(loop, NULL, sources);
        const double energy = record(output, start, period, loop, &scene->listened);
        loudest = fmax(loudest, energy);
        if (energy > DIED_AWAY * loudest)
            end = max_size(end, start + period);
    }
    shorten(output, min_size(end, output->frames));
    *out = (OfflineResult){STEAL(output), limited_s(closed_loop_engine(loop), &config),
                           closed_loop_added_frames(loop)};
    return STATUS_OK;
}
