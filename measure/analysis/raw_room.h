// A room's responses as other programs leave them. Any thread but the audio thread.
#pragma once

#include "core/matrix.h"

// matrix_folder_read, for a room and not for filters. It takes out DC offsets, and what a whole
// deconvolution has ahead of the sound: a long wait, and the harmonics.
NODISCARD Status room_folder_read(const char *folder, int rate_hz, Matrix **out, Error *err);
