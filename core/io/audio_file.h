// Audio files below the level of audio.h, for readers of responses and of whole folders.
#pragma once

#include <stdbool.h>

#include "core/audio.h"

// What the user says of a MATLAB file. Other formats need neither.
typedef struct {
    int rate_hz;          // or 0
    const char *variable; // or null
} FileHints;

// What a file says beside its samples.
typedef struct {
    size_t lead;         // frames ahead of its time zero, kept because sound arrives in them
    int microphones;     // of a file that is a whole room: the channels of each loudspeaker
    const char *untimed; // why its responses cannot form a loop, with the remedy; or null
    bool own_time_zero;  // each microphone has another
} FileFacts;

// `hints` may be null.
NODISCARD Status audio_read_with(const char *path, const FileHints *hints, Audio **out,
                                 FileFacts *facts, Error *err);

// The channels, length and rate, without the samples. Refuses what audio_read would by its header.
NODISCARD Status audio_peek(const char *path, Audio *shape, FileFacts *facts, Error *err);

// Writes straight to `path`, with no draft. Errors speak of `shown_path`.
NODISCARD Status audio_write_direct(const char *path, const char *shown_path, const Audio *audio,
                                    Error *err);

// For the readers of each format: silence of that shape, or the limit that it passes.
NODISCARD Status audio_new_for(const char *path, size_t channels, size_t frames, double rate_hz,
                               Audio **out, Error *err);
