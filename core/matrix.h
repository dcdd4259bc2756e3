// A matrix of impulse responses: a room (loudspeaker to microphone) or filters (the way back).
#pragma once

#include "core/audio.h"
#include "core/channels.h"
#include "core/error.h"
#include "core/memory.h"

typedef struct {
    int microphones;
    int loudspeakers;
    size_t frames;
    int rate_hz;
    float *samples; // [loudspeaker][microphone][frame]
} Matrix;

// Filled with zeros. Fails with STATUS_LIMIT past the limits of capacity.h.
NODISCARD Status matrix_new(int microphones, int loudspeakers, size_t frames, int rate_hz,
                            Matrix **out, Error *err);
void matrix_free(Matrix *matrix);
DEFINE_AUTO(Matrix, matrix_free)

// A copy of the listed rows and columns; a null list means all.
NODISCARD Status matrix_select(const Matrix *matrix, const ChannelList *microphones,
                               const ChannelList *loudspeakers, Matrix **out, Error *err);
// Leaves only the listed rows, each named once, without holding a large matrix twice.
NODISCARD Status matrix_keep_microphones(Matrix **matrix, const ChannelList *microphones,
                                         Error *err);

void matrix_scale(Matrix *matrix, double gain);
double matrix_path_energy(const Matrix *matrix, int microphone, int loudspeaker);

static inline float *matrix_path(const Matrix *matrix, int microphone, int loudspeaker) {
    const size_t path = (size_t)loudspeaker * (size_t)matrix->microphones + (size_t)microphone;
    return matrix->samples + path * matrix->frames;
}

// The same samples, with each path as a channel.
static inline Audio matrix_as_audio(const Matrix *matrix) {
    return (Audio){matrix->microphones * matrix->loudspeakers, matrix->frames, matrix->rate_hz,
                   matrix->samples};
}

static inline size_t matrix_samples(const Matrix *matrix) {
    return (size_t)matrix->microphones * (size_t)matrix->loudspeakers * matrix->frames;
}
