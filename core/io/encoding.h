// Text files as editors save them.
#pragma once

#include <stddef.h>

#include "core/error.h"

// Gives UTF-8 with "\n" line ends and no byte-order mark, for mem_free. Takes UTF-8, UTF-16 and
// UTF-32. Bytes of a legacy code page are passed on as they are, for the caller to judge.
NODISCARD Status text_file_read(const char *path, size_t max_bytes, char **out, Error *err);
