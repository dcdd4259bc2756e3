// Matrix folders: ls01.wav, ls02.wav, ..., whose channels are the microphones.
#pragma once

#include "core/matrix.h"

// `folder` may also be a SOFA file. With `rate_hz` above 0, responses at another rate are resampled
// with their gain kept. Where that, or a negative arrival, puts sound ahead of time zero, all paths
// are delayed alike, which leaves a loop's limit as it is. Refuses files with no common time zero.
NODISCARD Status matrix_folder_read(const char *folder, int rate_hz, Matrix **out, Error *err);

// For those who look at each path alone: takes such files too.
NODISCARD Status matrix_folder_read_paths(const char *folder, Matrix **out, Error *err);

// Creates the folder or replaces the matrix in it, in one step. Other files in it are kept.
NODISCARD Status matrix_folder_write(const char *folder, const Matrix *matrix, Error *err);

// Set once at start. Is told of what does not stop a read, such as a silent file.
void matrix_folder_on_notice(void (*handler)(const char *message));
void matrix_folder_notice(const char *format, ...) PRINTF_LIKE(1, 2);
