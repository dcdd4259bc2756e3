#include "render/chain/strip.h"

#include <string.h>

#include "render/chain/block.h"
#include "render/motion/fade.h"

_Static_assert((int)MAX_MICROPHONES <= (int)MAX_LOUDSPEAKERS, "a StripForm must hold either side");

struct Strip {
    const BlockKernels *kernels;
    int channels;
    size_t period;

    StripForm form, old_form;
    Fade fade;
    bool tone_fades, tone_carries; // the second if the new filter took over the state
    float *state, *old_state;

    // [slot][channel][frame]: a period is written in one sweep of memory.
    float *history;
    size_t slots, slot;
    size_t filled; // earlier slots that hold signal; the rest count as silence
    float *inputs[MAX_LOUDSPEAKERS];

    float **spare;   // per channel
    float **weights; // rising, falling
};

static double in_range(double value, double low, double high) {
    return isnan(value) ? fmax(low, 0.0) : clamp(value, low, high);
}

static size_t delay_frames(double delay_ms, int rate_hz) {
    return (size_t)lround(in_range(delay_ms, 0.0, MAX_DELAY_MS) * 1e-3 * rate_hz);
}

static void form_channels(StripForm *form, const ChannelSettings *channels, int count,
                          int rate_hz) {
    for (int i = 0; i < count; i++) {
        const double trim_db = clamp(channels[i].trim_db, OFF_DB, -OFF_DB);
        form->gain[i] = channels[i].muted ? 0.0F : (float)level_to_gain(trim_db);
        form->delay_frames[i] = delay_frames(channels[i].delay_ms, rate_hz);
    }
}

Tone strip_highpass(const ChainSettings *settings, int rate_hz) {
    return tone_highpass(in_range(settings->highpass_hz, 0.0, MAX_HIGHPASS_HZ), rate_hz);
}

Tone strip_equaliser(const ChainSettings *settings, int rate_hz) {
    double gains_db[OCTAVE_BANDS];
    for (int band = 0; band < OCTAVE_BANDS; band++)
        gains_db[band] = in_range(settings->eq_db[band], -MAX_EQ_DB, MAX_EQ_DB);
    return tone_equaliser(gains_db, rate_hz);
}

void strip_form_microphones(StripForm *form, const ChainSettings *settings, int rate_hz) {
    *form = (StripForm){.tone = strip_highpass(settings, rate_hz)};
    form_channels(form, settings->microphones, MAX_MICROPHONES, rate_hz);
}

void strip_form_loudspeakers(StripForm *form, const ChainSettings *settings, int rate_hz) {
    *form = (StripForm){.tone = strip_equaliser(settings, rate_hz)};
    form_channels(form, settings->loudspeakers, MAX_LOUDSPEAKERS, rate_hz);
}

void strip_form_routing(StripForm *form, const Routing *routing, int rate_hz, size_t spent_frames) {
    *form = (StripForm){.tone.gain = 1.0F};
    for (int l = 0; l < MAX_LOUDSPEAKERS; l++) {
        form->gain[l] = 1.0F;
        form->delay_frames[l] =
            max_size(delay_frames(routing->delay_ms[l], rate_hz), spent_frames) - spent_frames;
    }
}

// The channel's period from `age` periods ago.
static float *past(const Strip *strip, int channel, size_t age) {
    const size_t slot = strip->slot >= age ? strip->slot - age : strip->slot + strip->slots - age;
    return strip->history + (slot * (size_t)strip->channels + (size_t)channel) * strip->period;
}

static void point_inputs(Strip *strip) {
    for (int channel = 0; channel < strip->channels; channel++)
        strip->inputs[channel] = past(strip, channel, 0);
}

Status strip_new(const StripForm *form, int channels, int rate_hz, int period_frames, Strip **out,
                 Error *err) {
    AUTO(Strip) strip = NEW(Strip, 1);
    if (!strip)
        return FAIL_MEMORY(err);
    strip->kernels = block_kernels();
    strip->channels = channels;
    strip->period = (size_t)period_frames;
    strip->form = *form;
    strip->slots = delay_frames(MAX_DELAY_MS, rate_hz) / strip->period + 2;
    strip->history = NEW(float, strip->slots * strip->period * (size_t)channels);
    strip->state = NEW(float, tone_state_floats(channels));
    strip->old_state = NEW(float, tone_state_floats(channels));
    strip->spare = block_channels_new(channels, strip->period);
    strip->weights = block_channels_new(2, strip->period);
    if (!strip->history || !strip->state || !strip->old_state || !strip->spare || !strip->weights)
        return FAIL_MEMORY(err);
    point_inputs(strip);
    *out = STEAL(strip);
    return STATUS_OK;
}

void strip_free(Strip *strip) {
    if (!strip)
        return;
    mem_free(strip->history);
    mem_free(strip->state);
    mem_free(strip->old_state);
    mem_free(strip->spare);
    mem_free(strip->weights);
    mem_free(strip);
}

void strip_change(Strip *strip, const StripForm *form, size_t fade_frames) {
    strip->old_form = strip->form;
    strip->form = *form;
    strip->fade = (Fade){.frames = fade_frames};
    strip->tone_fades = !tone_equal(&form->tone, &strip->old_form.tone);
    if (strip->tone_fades) {
        const size_t bytes = tone_state_floats(strip->channels) * sizeof(float);
        memcpy(strip->old_state, strip->state, bytes);
        strip->tone_carries = form->tone.count == strip->old_form.tone.count;
        strip->kernels->scale(strip->state, strip->state,
                              strip->tone_carries ? form->tone.gain / strip->old_form.tone.gain
                                                  : 0.0F,
                              tone_state_floats(strip->channels));
    }
}

void strip_clear(Strip *strip) {
    const size_t bytes = tone_state_floats(strip->channels) * sizeof(float);
    memset(strip->state, 0, bytes);
    memset(strip->old_state, 0, bytes);
    strip->filled = 0;
}

float *const *strip_inputs(Strip *strip) { return strip->inputs; }

// A new filter that starts from rest is faded at its input; any other at its output.
static void crossfade_tones(Strip *strip) {
    const BlockKernels *k = strip->kernels;
    const size_t frames = strip->period;
    for (int i = 0; i < strip->channels; i++) {
        memcpy(strip->spare[i], strip->inputs[i], frames * sizeof(float));
        if (!strip->tone_carries)
            k->weigh(strip->inputs[i], strip->inputs[i], strip->weights[0], frames);
    }
    k->filter(&strip->form.tone, strip->state, strip->inputs, strip->channels, frames);
    k->filter(&strip->old_form.tone, strip->old_state, strip->spare, strip->channels, frames);
    for (int i = 0; i < strip->channels; i++) {
        if (strip->tone_carries)
            k->weigh(strip->inputs[i], strip->inputs[i], strip->weights[0], frames);
        k->add_weighed(strip->inputs[i], strip->spare[i], strip->weights[1], 1.0F, frames);
    }
}

static void read_piece(const Strip *strip, int channel, size_t age, size_t start, float gain,
                       float *out, size_t frames) {
    if (age > strip->filled || gain == 0.0F)
        memset(out, 0, frames * sizeof(float));
    else
        strip->kernels->scale(out, past(strip, channel, age) + start, gain, frames);
}

static void read_tap(const Strip *strip, const StripForm *form, int channel, float *out) {
    const size_t delay = form->delay_frames[channel];
    const size_t age = delay / strip->period, older = delay % strip->period;
    if (older > 0)
        read_piece(strip, channel, age + 1, strip->period - older, form->gain[channel], out, older);
    read_piece(strip, channel, age, 0, form->gain[channel], out + older, strip->period - older);
}

static void crossfade_tap(Strip *strip, int channel, float *out) {
    if (strip->form.gain[channel] == strip->old_form.gain[channel] &&
        strip->form.delay_frames[channel] == strip->old_form.delay_frames[channel])
        return;
    read_tap(strip, &strip->old_form, channel, strip->spare[0]);
    strip->kernels->weigh(out, out, strip->weights[0], strip->period);
    strip->kernels->add_weighed(out, strip->spare[0], strip->weights[1], 1.0F, strip->period);
}

void strip_process(Strip *strip, float *const *outputs) {
    const bool fading = fade_running(&strip->fade);
    if (fading)
        fade_advance(&strip->fade, strip->weights[0], strip->weights[1], strip->period);
    if (fading && strip->tone_fades)
        crossfade_tones(strip);
    else
        strip->kernels->filter(&strip->form.tone, strip->state, strip->inputs, strip->channels,
                               strip->period);
    for (int channel = 0; channel < strip->channels; channel++) {
        read_tap(strip, &strip->form, channel, outputs[channel]);
        if (fading)
            crossfade_tap(strip, channel, outputs[channel]);
    }
    strip->slot = (strip->slot + 1) % strip->slots;
    strip->filled = min_size(strip->filled + 1, strip->slots);
    point_inputs(strip);
}
