// The reverberator stage of the chain, with its pre-delay and the short path around it.
//
// Ahead of the filters it is the energy-preserving cascade or the diffuse network, which take only
// the decay curve and the tone from a design. After them, each loudspeaker plays the design itself.
#pragma once

#include "core/error.h"
#include "core/memory.h"
#include "render/settings.h"

typedef struct Reverb Reverb;

// Control thread. The placement (not REVERB_NONE) and the design are fixed for the object's life.
// The same arguments always give the same reverberator.
NODISCARD Status reverb_new(const ReverbSettings *settings, int channels, int rate_hz, Reverb **out,
                            Error *err);
NODISCARD Status reverb_new_diffuse(const ReverbSettings *settings, int channels, int rate_hz,
                                    Reverb **out, Error *err);
void reverb_free(Reverb *reverb);
DEFINE_AUTO(Reverb, reverb_free)

// Control thread, while audio runs. Glides to the other settings without a click; the latest call
// wins. Quick enough for a fader.
void reverb_set(Reverb *reverb, const ReverbSettings *settings, double fade_s);

// Audio thread. In place, for any number of frames.
void reverb_process(Reverb *reverb, float *const *channels, size_t frames);
void reverb_vary(Reverb *reverb, double variation_hz); // only the diffuse network does
void reverb_clear(Reverb *reverb);

// Any thread, and quick. The largest gain (singular value) that the stage can have between two
// frequencies, short path and sway included, unless it is the diffuse network. Never an
// underestimate. It is exact ahead of the filters, and 20 to 30 dB too high after them.
double reverb_peak_gain(const ReverbSettings *settings, int rate_hz, double low_hz, double high_hz);

// The time in which the stage's response falls by 60 dB in its slowest band, pre-delay included.
double reverb_tail_s(const ReverbSettings *settings);
