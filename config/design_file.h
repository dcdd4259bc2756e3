// Reverberator designs on disk.
#pragma once

#include "core/json.h"
#include "render/reverb/design/fdn_design.h"

// The design comes back checked and calibrated. Writing refuses one that reading would refuse.
NODISCARD Status design_file_read(const char *path, FdnDesign **out, Error *err);
NODISCARD Status design_file_write(const char *path, const FdnDesign *design, Error *err);

// As in the file. Null when memory is short.
json_t *design_to_json(const FdnDesign *design);
