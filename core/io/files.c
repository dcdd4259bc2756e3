#include "core/io/files.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/memory.h"
#include "core/text.h"

static const char draft_prefix[] = ".aula-draft-";

DEFINE_AUTO(FILE, fclose)

Status path_join(char out[MAX_PATH], const char *folder, const char *name, Error *err) {
    char joined[MAX_PATH];
    const size_t length = strlen(folder);
    const char *slash = length && folder[length - 1] != '/' ? "/" : "";
    const int needed = name[0] == '/' ? snprintf(joined, MAX_PATH, "%s", name)
                                      : snprintf(joined, MAX_PATH, "%s%s%s", folder, slash, name);
    if (needed >= MAX_PATH)
        return FAIL(err, STATUS_LIMIT, "the path %.200s... is longer than %d bytes; shorten it",
                    joined, MAX_PATH - 1);
    memcpy(out, joined, (size_t)needed + 1);
    return STATUS_OK;
}

void path_folder(char out[MAX_PATH], const char *path) {
    text_copy(out, MAX_PATH, path);
    char *slash = strrchr(out, '/');
    if (slash)
        slash[slash == out] = '\0';
    else
        text_copy(out, MAX_PATH, ".");
}

bool path_ends_with(const char *path, const char *ending) {
    const size_t length = strlen(path);
    return length >= strlen(ending) && strcasecmp(path + length - strlen(ending), ending) == 0;
}

bool path_exists(const char *path) { return access(path, F_OK) == 0; }

bool path_is_folder(const char *path) {
    struct stat about;
    return stat(path, &about) == 0 && S_ISDIR(about.st_mode);
}

Status file_read(const char *path, size_t max_bytes, char **out, size_t *bytes, Error *err) {
    struct stat about;
    if (stat(path, &about) != 0)
        return FAIL(err, STATUS_IO, "%s: %s", path, strerror(errno));
    if (S_ISDIR(about.st_mode))
        return FAIL(err, STATUS_INVALID, "%s is a folder; name a file", path);
    // A pipe does not say how much it holds.
    size_t size = S_ISREG(about.st_mode) ? (size_t)about.st_size : max_bytes;
    AUTO_FREE char *data = NULL;
    if (size <= max_bytes) {
        AUTO(FILE) file = fopen(path, "rbe");
        if (!file)
            return FAIL(err, STATUS_IO, "%s: %s", path, strerror(errno));
        data = NEW(char, size + 2);
        if (!data)
            return FAIL_MEMORY(err);
        size = fread(data, 1, size + 1, file);
        if (ferror(file))
            return FAIL(err, STATUS_IO, "%s: %s", path, strerror(errno));
    }
    if (size > max_bytes)
        return FAIL(err, STATUS_LIMIT,
                    "%s is larger than the limit of %zu kB; is it the right file?", path,
                    max_bytes / 1024);
    if (bytes)
        *bytes = size;
    *out = STEAL(data);
    return STATUS_OK;
}

Status file_write(const char *path, const void *data, size_t bytes, Error *err) {
    char draft[MAX_PATH];
    TRY(file_draft_name(draft, path, err));
    FILE *file = fopen(draft, "wbe");
    if (!file)
        return FAIL(err, STATUS_IO, "cannot write %s: %s", path, strerror(errno));
    const bool whole = fwrite(data, 1, bytes, file) == bytes;
    if (fclose(file) != 0 || !whole) {
        error_format(err, "cannot write %s: %s", path, strerror(errno));
        unlink(draft);
        return STATUS_IO;
    }
    return file_commit(draft, path, err);
}

// Writing through a link replaces what it points to, and keeps the link.
static const char *follow_links(const char *path, char resolved[MAX_PATH]) {
    return realpath(path, resolved) ? resolved : path;
}

Status file_draft_name(char draft[MAX_PATH], const char *path, Error *err) {
    static atomic_uint serial;
    struct stat about;
    if (stat(path, &about) == 0 && !S_ISREG(about.st_mode) && !S_ISDIR(about.st_mode))
        return FAIL(err, STATUS_IO, "%s is a device or a pipe; name an ordinary file", path);
    char resolved[MAX_PATH];
    char folder[MAX_PATH];
    char name[64];
    path_folder(folder, follow_links(path, resolved));
    if (!path_is_folder(folder))
        return FAIL(err, STATUS_IO, "cannot write %s: there is no folder %s; create it first", path,
                    folder);
    snprintf(name, sizeof name, "%s%ld-%u", draft_prefix, (long)getpid(),
             atomic_fetch_add(&serial, 1));
    return path_join(draft, folder, name, err);
}

bool file_is_draft(const char *name) {
    return strncmp(name, draft_prefix, sizeof draft_prefix - 1) == 0;
}

// False if the data may not have reached the disk.
static bool sync_path(const char *path) {
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return false;
    const bool synced = fsync(descriptor) == 0 || errno == EINVAL;
    close(descriptor);
    return synced;
}

void file_sync(const char *path) { sync_path(path); }

Status file_commit(const char *draft, const char *path, Error *err) {
    char resolved[MAX_PATH];
    const char *target = follow_links(path, resolved);
    if (!sync_path(draft) || rename(draft, target) != 0) {
        error_format(err, "cannot write %s: %s", path, strerror(errno));
        folder_remove(draft);
        return STATUS_IO;
    }
    char folder[MAX_PATH];
    path_folder(folder, target);
    file_sync(folder);
    return STATUS_OK;
}

Status folder_make(const char *path, Error *err) {
    if (path_is_folder(path))
        return STATUS_OK;
    char parent[MAX_PATH];
    path_folder(parent, path);
    if (strcmp(parent, path) != 0)
        TRY(folder_make(parent, err));
    if (mkdir(path, 0777) != 0) {
        const int cause = errno;
        if (!path_is_folder(path))
            return FAIL(err, STATUS_IO, "cannot create the folder %s: %s", path, strerror(cause));
    }
    return STATUS_OK;
}

static int remove_entry(const char *path, const struct stat *about, int type, struct FTW *walk) {
    (void)about, (void)type, (void)walk;
    remove(path);
    return 0;
}

void folder_remove(const char *path) { nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS); }
