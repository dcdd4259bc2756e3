// Paths, and files that are replaced whole or not at all.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "core/capacity.h"
#include "core/error.h"

// folder/name, or name alone if that is absolute.
NODISCARD Status path_join(char out[MAX_PATH], const char *folder, const char *name, Error *err);
void path_folder(char out[MAX_PATH], const char *path);    // "." if the path has none
bool path_ends_with(const char *path, const char *ending); // in any case of letters
bool path_exists(const char *path);
bool path_is_folder(const char *path);

// The bytes, terminated by a zero, for mem_free. Fails with STATUS_LIMIT past `max_bytes`.
NODISCARD Status file_read(const char *path, size_t max_bytes, char **out, size_t *bytes,
                           Error *err);
NODISCARD Status file_write(const char *path, const void *data, size_t bytes, Error *err);

// For writers that stream: write to the draft's name beside `path`, then commit it, which syncs it
// and renames it to `path`. A failed commit removes the draft.
NODISCARD Status file_draft_name(char draft[MAX_PATH], const char *path, Error *err);
NODISCARD Status file_commit(const char *draft, const char *path, Error *err);
bool file_is_draft(const char *name);
void file_sync(const char *path); // a file or a folder, as far as the system can

NODISCARD Status folder_make(const char *path, Error *err); // with its parents
void folder_remove(const char *path);                       // with its content; follows no link
