// Room EQ Wizard's "Export impulse response as text".
#pragma once

#include "core/io/audio_file.h"

// Undoes the export's normalisation. The response starts at its time zero, which may lie between
// two samples of the file, or earlier if the sound does.
NODISCARD Status rew_text_read(const char *path, Audio **out, FileFacts *facts, Error *err);
