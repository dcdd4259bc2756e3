#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/io/audio_file.h"
#include "core/io/files.h"
#include "core/io/matrix_folder.h"
#include "core/io/matrix_listing.h"
#include "core/text.h"

static Status write_files(const char *draft, const char *folder, const Matrix *matrix, Error *err) {
    for (int l = 0; l < matrix->loudspeakers; l++) {
        char name[24];
        char path[MAX_PATH];
        char shown[MAX_PATH];
        snprintf(name, sizeof name, "ls%02d.wav", l + 1);
        TRY(path_join(path, draft, name, err));
        TRY(path_join(shown, folder, name, err));
        const Audio audio = {matrix->microphones, matrix->frames, matrix->rate_hz,
                             matrix_path(matrix, 0, l)};
        TRY(audio_write_direct(path, shown, &audio, err));
        file_sync(path);
    }
    file_sync(draft);
    return STATUS_OK;
}

// Moves the entries of one folder to another: either the lsNN files, or all the others.
static bool move_entries(const char *from, const char *to, bool responses) {
    struct dirent **entries = NULL;
    const int count = scandir(from, &entries, NULL, NULL);
    bool moved = count >= 0;
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        MatrixFile file;
        char source[MAX_PATH];
        char target[MAX_PATH];
        const bool response = matrix_file_parse(name, &file) && file.microphone < 0;
        if (response == responses && strcmp(name, ".") != 0 && strcmp(name, "..") != 0)
            moved &= path_join(source, from, name, NULL) == STATUS_OK &&
                     path_join(target, to, name, NULL) == STATUS_OK && rename(source, target) == 0;
        free(entries[i]);
    }
    free(entries);
    return moved;
}

static bool is_working_folder(const char *folder) {
    struct stat here;
    struct stat there;
    return stat(".", &here) == 0 && stat(folder, &there) == 0 && here.st_dev == there.st_dev &&
           here.st_ino == there.st_ino;
}

// Swaps the draft in with one rename, then brings the old folder's other files across.
static Status swap_in(const char *draft, const char *folder, Error *err) {
    struct stat old;
    if (stat(folder, &old) != 0)
        return file_commit(draft, folder, err);
    chmod(draft, old.st_mode & 07777);
    if (renameat2(AT_FDCWD, draft, AT_FDCWD, folder, RENAME_EXCHANGE) != 0)
        return STATUS_BUSY;
    if (!move_entries(draft, folder, false))
        return FAIL(err, STATUS_FAILED, "%s is written, but some of its other files are left in %s",
                    folder, draft);
    return STATUS_OK;
}

// For a folder that cannot be swapped (a mount point, the working folder, one in a read-only
// parent): drafts inside it, and renames file by file once all are written.
static Status write_inside(const char *folder, const Matrix *matrix, Error *err) {
    char place[MAX_PATH];
    char fresh[MAX_PATH];
    char stale[MAX_PATH];
    TRY(path_join(place, folder, "matrix", err));
    TRY(file_draft_name(fresh, place, err));
    TRY(file_draft_name(stale, place, err));
    Status status = STATUS_OK;
    if (mkdir(fresh, 0777) != 0 || mkdir(stale, 0777) != 0)
        status = FAIL(err, STATUS_IO, "cannot write in %s: %s", folder, strerror(errno));
    if (status == STATUS_OK)
        status = write_files(fresh, folder, matrix, err);
    if (status == STATUS_OK &&
        !(move_entries(folder, stale, true) && move_entries(fresh, folder, true)))
        return FAIL(err, STATUS_IO, "cannot replace the files of %s; the old ones are in %s",
                    folder, stale);
    folder_remove(fresh);
    folder_remove(stale);
    return status;
}

static Status write_beside(const char *folder, const Matrix *matrix, Error *err) {
    char draft[MAX_PATH];
    TRY(file_draft_name(draft, folder, err));
    if (mkdir(draft, 0777) != 0)
        return path_exists(folder)
                   ? STATUS_BUSY
                   : FAIL(err, STATUS_IO, "cannot create %s: %s", folder, strerror(errno));
    Status status = write_files(draft, folder, matrix, err);
    if (status == STATUS_OK)
        status = swap_in(draft, folder, err);
    if (status != STATUS_FAILED)
        folder_remove(draft);
    return status;
}

Status matrix_folder_write(const char *folder, const Matrix *matrix, Error *err) {
    char target[MAX_PATH];
    if (!realpath(folder, target)) {
        char parent[MAX_PATH];
        text_copy(target, sizeof target, folder);
        for (size_t end = strlen(target); end > 1 && target[end - 1] == '/'; end--)
            target[end - 1] = '\0';
        path_folder(parent, target);
        TRY(folder_make(parent, err));
    } else if (!path_is_folder(target)) {
        return FAIL(err, STATUS_IO, "%s is a file; name a folder to write to", folder);
    }
    AUTO(MatrixListing) present = NULL;
    if (matrix_listing_new(target, &present, NULL) == STATUS_OK && present->microphones)
        return FAIL(err, STATUS_IO, "%s holds responses in another layout (%s); name a new folder",
                    folder, present->files[0].name);
    const Status status =
        is_working_folder(target) ? STATUS_BUSY : write_beside(target, matrix, err);
    return status == STATUS_BUSY ? write_inside(target, matrix, err) : status;
}
