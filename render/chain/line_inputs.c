#include "render/chain/line_inputs.h"

#include <string.h>

#include "render/chain/block.h"
#include "render/motion/fade.h"

enum { RISING, FALLING, WEIGHTS };

struct LineInputs {
    const BlockKernels *kernels;
    int count;
    size_t period;
    LineSettings settings[MAX_LINES], old_settings[MAX_LINES];
    Fade fade;
    bool fading;
    float **signals, **weights;
};

Status line_inputs_new(int lines, int period_frames, LineInputs **out, Error *err) {
    if (lines < 0 || lines > MAX_LINES)
        return FAIL(err, STATUS_LIMIT, "there are at most %d line inputs, not %d", MAX_LINES,
                    lines);
    LineInputs *inputs = NEW(LineInputs, 1);
    if (!inputs)
        return FAIL_MEMORY(err);
    *out = inputs;
    inputs->kernels = block_kernels();
    inputs->count = lines;
    inputs->period = (size_t)period_frames;
    inputs->signals = block_channels_new(max_int(lines, 1), inputs->period);
    inputs->weights = block_channels_new(WEIGHTS, inputs->period);
    if (inputs->signals && inputs->weights)
        return STATUS_OK;
    line_inputs_free(STEAL(*out));
    return FAIL_MEMORY(err);
}

void line_inputs_free(LineInputs *inputs) {
    if (!inputs)
        return;
    mem_free(inputs->signals);
    mem_free(inputs->weights);
    mem_free(inputs);
}

void line_inputs_change(LineInputs *inputs, const LineSettings *settings, size_t fade_frames) {
    const size_t bytes = (size_t)inputs->count * sizeof(LineSettings);
    memcpy(inputs->old_settings, inputs->settings, bytes);
    memcpy(inputs->settings, settings, bytes);
    inputs->fade = (Fade){.frames = fade_frames};
}

size_t line_inputs_take(LineInputs *inputs, const float *const *lines, const float *master_gains) {
    if (inputs->count == 0)
        return 0;
    float *rising = inputs->weights[RISING], *falling = inputs->weights[FALLING];
    inputs->fading = fade_running(&inputs->fade);
    fade_advance(&inputs->fade, rising, falling, inputs->period);
    for (size_t n = 0; n < inputs->period; n++) {
        const float back = master_gains[n] > 1.0F ? 1.0F / master_gains[n] : 1.0F;
        rising[n] *= back;
        falling[n] *= back;
    }
    return inputs->kernels->clean(inputs->signals, lines, inputs->count, inputs->period);
}

static void send(const LineInputs *inputs, int line, float from, float to, float *out) {
    if (to != 0.0F)
        inputs->kernels->add_weighed(out, inputs->signals[line], inputs->weights[RISING], to,
                                     inputs->period);
    if (from != 0.0F && inputs->fading)
        inputs->kernels->add_weighed(out, inputs->signals[line], inputs->weights[FALLING], from,
                                     inputs->period);
}

// Each line has its own pattern of signs, so that two with the same programme do not add in phase.
void line_inputs_add_to_hall(LineInputs *inputs, float *const *channels, int count) {
    const float share = 1.0F / sqrtf((float)count);
    for (int i = 0; i < inputs->count; i++)
        for (int c = 0; c < count; c++) {
            const float gain = __builtin_parity((unsigned)(i & c)) ? -share : share;
            send(inputs, i, gain * inputs->old_settings[i].hall, gain * inputs->settings[i].hall,
                 channels[c]);
        }
}

void line_inputs_add_to_loudspeakers(LineInputs *inputs, float *const *loudspeakers, int count) {
    for (int i = 0; i < inputs->count; i++)
        for (int l = 0; l < count; l++)
            send(inputs, i, inputs->old_settings[i].loudspeakers[l],
                 inputs->settings[i].loudspeakers[l], loudspeakers[l]);
}
