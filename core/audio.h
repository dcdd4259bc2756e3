// Multichannel audio in memory and in files.
#pragma once

#include "core/error.h"
#include "core/memory.h"

typedef struct {
    int channels;
    size_t frames;
    int rate_hz;
    float *samples; // [channel][frame]
} Audio;

NODISCARD Status audio_new(int channels, size_t frames, int rate_hz, Audio **out, Error *err);
void audio_free(Audio *audio);
DEFINE_AUTO(Audio, audio_free)

// Keeps `frames` of each channel, from `first` on.
void audio_keep(Audio *audio, size_t first, size_t frames);

// Any format of libsndfile, REW text, MATLAB and SOFA. Refuses empty and truncated files, and
// samples that are not finite.
NODISCARD Status audio_read(const char *path, Audio **out, Error *err);

// 32-bit float WAV, written in one step: a failure leaves an earlier file as it was.
NODISCARD Status audio_write(const char *path, const Audio *audio, Error *err);

typedef enum {
    RESAMPLE_SIGNAL,   // keeps the amplitude of a recording
    RESAMPLE_RESPONSE, // keeps the gain of an impulse response; see core/maths/resample.h
} ResampleKind;

// Replaces *audio if its rate differs.
NODISCARD Status audio_resample(Audio **audio, int rate_hz, ResampleKind kind, Error *err);

static inline float *audio_channel(const Audio *audio, int channel) {
    return audio->samples + (size_t)channel * audio->frames;
}
