// SOFA files (AES69) of impulse responses, in any convention.
//
// They are read as the HDF5 files that they are: libmysofa is made for head-related responses, and
// refuses many files of rooms.
#pragma once

#include "core/io/audio_file.h"

// Each emitter at each source position is a loudspeaker, and each receiver at each listener's
// position a microphone. The channels run through the microphones of one loudspeaker after
// another, with their delays applied.
NODISCARD Status sofa_file_read(const char *path, Audio **out, FileFacts *facts, Error *err);
