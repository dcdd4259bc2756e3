// What the reverberators' tests share.
#pragma once

#include "core/maths/fft.h"
#include "core/random.h"
#include "render/reverb/fdn_render.h"
#include "render/reverb/reverb.h"
#include "tests/support/check.h"

static inline ReverbSettings plain_reverb(ReverbPlacement placement, double t60_s) {
    ChainSettings chain;
    chain_settings_neutral(&chain);
    chain.reverb.placement = placement;
    chain.reverb.t60_s = t60_s;
    return chain.reverb;
}

static inline Audio *silence(int channels, double seconds, int rate_hz) {
    Audio *audio = NULL;
    CHECK_OK(audio_new(channels, (size_t)(seconds * rate_hz), rate_hz, &audio, &test_error));
    return audio;
}

static inline Reverb *reverb_for(const ReverbSettings *settings, const Audio *audio) {
    Reverb *reverb = NULL;
    CHECK_OK(reverb_new(settings, audio->channels, audio->rate_hz, &reverb, &test_error));
    return reverb;
}

static inline void play(Reverb *reverb, Audio *audio, size_t first, size_t frames) {
    float *channels[MAX_LOUDSPEAKERS];
    for (int c = 0; c < audio->channels; c++)
        channels[c] = audio_channel(audio, c) + first;
    reverb_process(reverb, channels, min_size(frames, audio->frames - first));
}

static inline void play_through(const ReverbSettings *settings, Audio *audio) {
    AUTO(Reverb) reverb = reverb_for(settings, audio);
    play(reverb, audio, 0, audio->frames);
}

// Of all channels.
static inline double energy_between(const Audio *audio, size_t first, size_t end) {
    double energy = 0.0;
    for (int c = 0; c < audio->channels; c++)
        for (size_t n = first; n < end; n++)
            energy += (double)audio_channel(audio, c)[n] * audio_channel(audio, c)[n];
    return energy;
}

// A Householder network with short delays.
static inline void small_network(int lines, Random *random, FdnNetwork *network) {
    network->lines = lines;
    network->stages = 1;
    fdn_network_set_t60(network, 0.3);
    for (int i = 0; i < lines; i++) {
        network->delay_frames[i] = 20 + random_below(random, 150);
        network->input[i] = random_normal(random);
        network->output[i] = random_normal(random);
        for (int j = 0; j < lines; j++)
            network->matrix[0][i][j] = (i == (j + 1) % lines) - 2.0 / lines;
    }
}

// At 16 kHz, with every part that a design can have. Its curves are flat.
static inline FdnDesign *full_design(uint64_t seed) {
    Random random = {seed};
    FdnDesign *design = NULL;
    CHECK_OK(fdn_design_new(3, 16000, &design, &test_error));
    design->direct_frames = 150;
    for (int n = 0; n < design->direct_frames; n++)
        design->direct[n] = (float)random_normal(&random);
    design->diffuser[design->diffusers++] = (FdnAllpass){7, 0.6};
    design->diffuser[design->diffusers++] = (FdnAllpass){101, -0.5};
    design->tap[design->taps++] = (FdnTap){0, 0.7};
    design->tap[design->taps++] = (FdnTap){90, -0.4};
    design->networks = 3;

    FdnNetwork *scattering = &design->network[0];
    small_network(6, &random, scattering);
    scattering->transposed = true;
    scattering->stages = 3;
    for (int stage = 0; stage <= scattering->stages; stage++)
        for (int i = 0; i < scattering->lines; i++) {
            scattering->scatter_frames[stage][i] = random_below(&random, 80);
            if (stage > 0 && stage < scattering->stages)
                memcpy(scattering->matrix[stage][i], scattering->matrix[0][i],
                       sizeof scattering->matrix[0][i]);
        }

    FdnNetwork *nested = &design->network[1];
    small_network(5, &random, nested);
    nested->damped_output = true;
    nested->onset_frames = 33;
    nested->loss = FDN_LOSS_COMMON;
    nested->allpasses = 2;
    for (int i = 0; i < 2 * nested->lines; i++)
        nested->allpass[i / 2][i % 2] = (FdnAllpass){1 + random_below(&random, 40), 0.5};
    nested->tone_filters = (FdnFilters){1, {{FDN_PEAK, 900.0, 2.0, 9.0}}};

    FdnNetwork *lossy = &design->network[2];
    small_network(4, &random, lossy);
    lossy->loss = FDN_LOSS_OWN;
    lossy->lowpass_order = 1 + (int)(seed % 2);
    lossy->line_filters =
        (FdnFilters){2, {{FDN_LOW_SHELF, 300.0, 0.7, -1.0}, {FDN_HIGH_SHELF, 2000.0, 0.7, -3.0}}};
    for (int i = 0; i < lossy->lines; i++) {
        lossy->lowpass_hz[i] = 3000.0 + 900.0 * i;
        for (int j = 0; j < lossy->lines; j++)
            lossy->matrix[0][i][j] *= 0.85;
    }
    CHECK_OK(fdn_design_calibrate(design, &test_error));
    return design;
}
