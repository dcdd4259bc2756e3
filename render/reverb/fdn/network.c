#include "render/reverb/fdn/network_state.h"

#include <string.h>

static const Ramp UNITY = {1.0F, 0.0F};

static void run_biquads(const Biquad *sections, BiquadState *states, int count, Row *row,
                        size_t frames) {
    for (size_t n = 0; n < frames && count > 0; n++) {
        double x = row->at[n];
        for (int i = 0; i < count; i++)
            x = biquad_step(&sections[i], &states[i], x);
        row->at[n] = (float)x;
    }
}

static void add_input(const LineNetwork *network, int channel, Row *rows, size_t frames) {
    const float *input = network->voices[channel].input;
    for (int i = 0; i < network->design->lines; i++)
        network->kernels.fade(&rows[i], UNITY, &network->feed[channel], (Ramp){input[i], 0.0F},
                              frames);
}

static void take_output(const LineNetwork *network, int channel, const Row *rows, Row *out,
                        size_t frames) {
    Row sum;
    network->kernels.mix(&sum, 1, network->voices[channel].output, rows, network->design->lines,
                         frames);
    network->kernels.fade(&out[channel], UNITY, &sum, UNITY, frames);
}

static void before_attenuation(LineNetwork *network, int channel, Row *rows, Row *out,
                               size_t frames) {
    const FdnNetwork *design = network->design;
    const Line *lines = network->lines + channel * design->lines;
    for (int i = 0; i < design->lines; i++)
        delay_ring_read(&lines[i].delay, lines[i].delay.length, &rows[i], frames);
    if (design->transposed)
        add_input(network, channel, rows, frames);
    else if (!design->damped_output)
        take_output(network, channel, rows, out, frames);
}

static void run_own_filters(LineNetwork *network, Line *lines, Row *rows, size_t frames) {
    const FdnNetwork *design = network->design;
    for (int i = 0; i < design->lines; i++) {
        Line *line = &lines[i];
        run_biquads(network->line_filters, line->filters, design->line_filters.count, &rows[i],
                    frames);
        run_biquads(&network->lowpass[i], &line->lowpass, design->lowpass_order > 0, &rows[i],
                    frames);
        for (int k = 0; k < design->allpasses; k++)
            delay_ring_allpass(&line->allpass[k], (float)design->allpass[i][k].gain, &rows[i],
                               frames);
    }
}

static void scatter(Line *lines, int count, int stage, Row *rows, size_t frames) {
    for (int i = 0; i < count; i++)
        if (lines[i].scatter[stage].length > 0)
            delay_ring_delay(&lines[i].scatter[stage], &rows[i], frames);
}

static void after_attenuation(LineNetwork *network, int channel, double sway, Row *rows, Row *out,
                              size_t frames) {
    const FdnNetwork *design = network->design;
    Voice *voice = &network->voices[channel];
    Line *lines = network->lines + channel * design->lines;
    if (design->damped_output && !design->transposed)
        take_output(network, channel, rows, out, frames);
    run_own_filters(network, lines, rows, frames);
    sway_process(&voice->sway, &network->kernels, sway * network->sway_angle, rows, design->lines,
                 frames);
    Row *other = network->spare;
    for (int stage = 0; stage < design->stages; stage++) {
        scatter(lines, design->lines, stage, rows, frames);
        network->kernels.mix(other, design->lines,
                             stage == 0 ? voice->first_matrix : network->matrix[stage], rows,
                             design->lines, frames);
        Row *mixed = other;
        other = rows;
        rows = mixed;
    }
    scatter(lines, design->lines, design->stages, rows, frames);
    if (design->transposed)
        take_output(network, channel, rows, out, frames);
    else
        add_input(network, channel, rows, frames);
    for (int i = 0; i < design->lines; i++)
        delay_ring_write(&lines[i].delay, &rows[i], frames);
}

void line_network_process(LineNetwork *network, Blend blend, double sway, const Row *in, Row *out,
                          size_t frames) {
    const FdnNetwork *design = network->design;
    // The tone comes first. After the lines, the correction for a shorter decay would amplify what
    // the longer one had stored.
    for (int c = 0; c < network->channels; c++) {
        network->feed[c] = in[c];
        delay_ring_delay(&network->voices[c].onset, &network->feed[c], frames);
        run_biquads(network->tone_filters, network->voices[c].tone, design->tone_filters.count,
                    &network->feed[c], frames);
    }
    filter_bank_process(network->tone, blend, 0, network->feed, network->channels, frames);

    for (int first = 0; first < network->channels; first += network->tile) {
        const int count = min_int(network->tile, network->channels - first);
        for (int c = 0; c < count; c++)
            before_attenuation(network, first + c, network->rows + c * design->lines, out, frames);
        const int next = (first + count) * design->lines;
        for (int i = next;
             i < min_int(next + count * design->lines, network->channels * design->lines); i++)
            delay_ring_prefetch(&network->lines[i].delay);
        filter_bank_process(network->attenuation, blend, first * design->lines, network->rows,
                            count * design->lines, frames);
        for (int c = 0; c < count; c++)
            after_attenuation(network, first + c, sway, network->rows + c * design->lines, out,
                              frames);
    }
}

void line_network_clear(LineNetwork *network, Blend blend) {
    for (int c = 0; c < network->channels; c++) {
        delay_ring_clear(&network->voices[c].onset);
        memset(network->voices[c].tone, 0, sizeof network->voices[c].tone);
    }
    for (int i = 0; i < network->channels * network->design->lines; i++) {
        Line *line = &network->lines[i];
        delay_ring_clear(&line->delay);
        for (size_t k = 0; k < COUNT_OF(line->scatter); k++)
            delay_ring_clear(&line->scatter[k]);
        for (size_t k = 0; k < COUNT_OF(line->allpass); k++)
            delay_ring_clear(&line->allpass[k]);
        line->lowpass = (BiquadState){0};
        memset(line->filters, 0, sizeof line->filters);
    }
    filter_bank_clear(network->tone, blend);
    filter_bank_clear(network->attenuation, blend);
}

size_t line_network_block_frames(const LineNetwork *network) { return network->block_frames; }
