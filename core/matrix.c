#include "core/matrix.h"

#include <string.h>

Status matrix_new(int microphones, int loudspeakers, size_t frames, int rate_hz, Matrix **out,
                  Error *err) {
    if (microphones < 1 || microphones > MAX_MICROPHONES || loudspeakers < 1 ||
        loudspeakers > MAX_LOUDSPEAKERS)
        return FAIL(err, STATUS_LIMIT,
                    "%d microphones and %d loudspeakers: use 1 to %d microphones and 1 to %d "
                    "loudspeakers",
                    microphones, loudspeakers, MAX_MICROPHONES, MAX_LOUDSPEAKERS);
    if (rate_hz < MIN_RATE_HZ || rate_hz > MAX_RATE_HZ)
        return FAIL(err, STATUS_LIMIT, "a sample rate of %d Hz is outside %d to %d Hz", rate_hz,
                    MIN_RATE_HZ, MAX_RATE_HZ);
    if (frames < 1 || frames > MAX_SAMPLES / (size_t)(microphones * loudspeakers))
        return FAIL(err, STATUS_LIMIT,
                    "%d x %d responses of %zu samples: a matrix holds 1 to %llu samples in all; "
                    "shorten the responses",
                    microphones, loudspeakers, frames, MAX_SAMPLES);
    AUTO(Matrix) matrix = NEW(Matrix, 1);
    if (!matrix)
        return FAIL_MEMORY(err);
    *matrix = (Matrix){microphones, loudspeakers, frames, rate_hz, NULL};
    matrix->samples = NEW(float, matrix_samples(matrix));
    if (!matrix->samples)
        return FAIL_MEMORY(err);
    *out = STEAL(matrix);
    return STATUS_OK;
}

void matrix_free(Matrix *matrix) {
    if (matrix)
        mem_free(matrix->samples);
    mem_free(matrix);
}

Status matrix_select(const Matrix *matrix, const ChannelList *microphones,
                     const ChannelList *loudspeakers, Matrix **out, Error *err) {
    const ChannelList rows = microphones ? *microphones : channels_range(0, matrix->microphones);
    const ChannelList columns =
        loudspeakers ? *loudspeakers : channels_range(0, matrix->loudspeakers);
    TRY(matrix_new(rows.count, columns.count, matrix->frames, matrix->rate_hz, out, err));
    for (int l = 0; l < columns.count; l++)
        for (int m = 0; m < rows.count; m++)
            memcpy(matrix_path(*out, m, l), matrix_path(matrix, rows.index[m], columns.index[l]),
                   matrix->frames * sizeof(float));
    return STATUS_OK;
}

Status matrix_keep_microphones(Matrix **matrix, const ChannelList *microphones, Error *err) {
    Matrix *whole = *matrix;
    if (2 * microphones->count <= whole->microphones) { // a copy gives the rest back
        TRY(matrix_select(whole, microphones, NULL, matrix, err));
        matrix_free(whole);
        return STATUS_OK;
    }
    const size_t frames = whole->frames, kept = (size_t)microphones->count * frames;
    AUTO_FREE float *column = NEW(float, kept);
    if (!column)
        return FAIL_MEMORY(err);
    for (int l = 0; l < whole->loudspeakers; l++) {
        for (int m = 0; m < microphones->count; m++)
            memcpy(column + (size_t)m * frames, matrix_path(whole, microphones->index[m], l),
                   frames * sizeof(float));
        memcpy(whole->samples + (size_t)l * kept, column, kept * sizeof(float));
    }
    whole->microphones = microphones->count;
    return STATUS_OK;
}

void matrix_scale(Matrix *matrix, double gain) {
    const size_t count = matrix_samples(matrix);
    for (size_t i = 0; i < count; i++)
        matrix->samples[i] = (float)(matrix->samples[i] * gain);
}

double matrix_path_energy(const Matrix *matrix, int microphone, int loudspeaker) {
    const float *path = matrix_path(matrix, microphone, loudspeaker);
    double energy = 0.0;
    for (size_t i = 0; i < matrix->frames; i++)
        energy += (double)path[i] * path[i];
    return energy;
}
