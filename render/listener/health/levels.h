// Finds a microphone that is off its level, by comparing it with the others while sound dies away.
//
// What is left then is reverberation, which is about as strong everywhere, wherever the performer
// stood. A changed sensitivity shifts every such moment in every band by the same amount.
#pragma once

#include "render/listener/fft.h"
#include "render/listener/health/channel.h"

// With fewer there is no telling which one has changed.
enum { LEVELS_LEAST_MICROPHONES = 3, LEVELS_LOOK_HOPS = 16 };

typedef struct LevelTracker LevelTracker;

// Not for the audio thread. Borrows `fft` and the history, which must hold a window and
// LEVELS_LOOK_HOPS. The room gives each microphone's usual level, and has the same rate.
NODISCARD Status levels_new(const Matrix *room, const ListenerFft *fft, const History *microphones,
                            LevelTracker **out, Error *err);
void levels_free(LevelTracker *tracker);
DEFINE_AUTO(LevelTracker, levels_free)

// The audio thread calls levels_step this often in each hop. It passes its findings to `watches`.
int levels_steps(const LevelTracker *tracker);
void levels_step(LevelTracker *tracker, const bool *muted, ChannelWatch *watches);
