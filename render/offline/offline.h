// Whole recordings through the engine.
#pragma once

#include "core/audio.h"
#include "core/progress.h"
#include "render/engine.h"

typedef struct {
    const Matrix *filters;
    const ChainSettings *settings;
    double gain;
    double ceiling_db; // INFINITY for no limiter
    int period_frames;
} OfflineChain;

typedef struct {
    Audio *audio;        // the caller frees it
    double limited_s;    // for how long the limiter acted
    size_t added_frames; // closed_loop_added_frames
} OfflineResult;

// The input has a channel for each microphone, at the filters' rate. The result has one for each
// loudspeaker, and the whole tail: with neutral settings, input frames + taps - 1 in all.
NODISCARD Status offline_render(const OfflineChain *chain, const Audio *input, Progress *progress,
                                OfflineResult *out, Error *err);

typedef struct {
    const Matrix *room;   // the filters' microphones, then any others
    int source;           // the loudspeaker that stands in for the performer
    ChannelList listened; // the room's microphones to record
} OfflineScene;

// Plays the mean of the input's channels, at the room's rate, into the closed loop. The result ends
// when it has died away by 80 dB, and at most MAX_RESPONSE_S after the input.
NODISCARD Status offline_render_loop(const OfflineChain *chain, const OfflineScene *scene,
                                     const Audio *input, Progress *progress, OfflineResult *out,
                                     Error *err);
