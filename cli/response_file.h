// One file of responses, as a command names it.
#pragma once

#include "cli/command.h"
#include "core/capacity.h"
#include "core/io/audio_file.h"

#define RESPONSE_FILE_OPTIONS                                                                      \
    {"variable", "NAME", "the array to take from a MATLAB file"}, {                                \
        "file-rate", "HZ", "the sample rate of a MATLAB file"                                      \
    }

static inline Status response_file_read(const Args *args, const char *path, Audio **out,
                                        FileFacts *facts, Error *err) {
    FileHints hints = {.variable = args_text(args, "variable")};
    TRY(args_int(args, "file-rate", MIN_RATE_HZ, 2 * MAX_RATE_HZ, &hints.rate_hz, err));
    return audio_read_with(path, &hints, out, facts, err);
}
