// MATLAB files of versions 4 to 7.3.
#pragma once

#include "core/io/audio_file.h"

// The response is the variable that the hints name, else the only likely one, in structures too.
// Time runs along its longer side. The rate is that of a variable such as `fs`.
NODISCARD Status mat_file_read(const char *path, const FileHints *hints, Audio **out, Error *err);
