// The chain's own account of what it does, found by playing impulses through the engine's stages.
// From microphone m to loudspeaker l the chain is
//
//   sum over k of  output[l] * filters[k, l] * mixer[m, k] * input[m]
//
// at a master gain of 1 and with the time variation at rest.
#pragma once

#include "core/audio.h"
#include "core/matrix.h"
#include "render/settings.h"

typedef struct {
    Audio *input;  // per microphone: trim, mute, high-pass, delay
    Matrix *mixer; // matrix_path(mixer, m, k); null if there is none or it was not asked for
    Audio *output; // per loudspeaker: reverberator after the filters, EQ, delay, trim, mute
} ChainResponse;

// Not for the audio or control thread. Each part is as long as it needs to die away.
NODISCARD Status chain_response_new(const ChainSettings *settings, int microphones,
                                    int loudspeakers, int rate_hz, bool with_mixer,
                                    ChainResponse **out, Error *err);
void chain_response_free(ChainResponse *response);
DEFINE_AUTO(ChainResponse, chain_response_free)

// Quick. The largest gain of the high-pass, and of the EQ, between two frequencies.
double chain_highpass_peak_gain(const ChainSettings *settings, int rate_hz, double low_hz,
                                double high_hz);
double chain_eq_peak_gain(const ChainSettings *settings, int rate_hz, double low_hz,
                          double high_hz);
