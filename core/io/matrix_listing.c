#include "core/io/matrix_listing.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/text.h"
#include "core/units.h"

DEFINE_AUTO(DIR, closedir)

// Steps over a word and the number after it. Returns the number, or -1 and stays put.
static int take(const char **at, const char *word) {
    const size_t length = strlen(word);
    if (strncasecmp(*at, word, length) != 0 || !isdigit((unsigned char)(*at)[length]))
        return -1;
    char *end = NULL;
    const long number = strtol(*at + length, &end, 10);
    *at = end;
    return number > 999999 ? 999999 : (int)number;
}

static bool is_audio_ending(const char *ending, bool mono) {
    static const char *const endings[] = {".wav",  ".wave", ".bwf",  ".rf64", ".w64",
                                          ".flac", ".aif",  ".aiff", ".aifc", ".caf",
                                          ".amb",  ".mat",  ".sofa"};
    for (size_t i = 0; i < COUNT_OF(endings); i++)
        if (strcasecmp(ending, endings[i]) == 0)
            return true;
    return mono && strcasecmp(ending, ".txt") == 0;
}

bool matrix_file_parse(const char *name, MatrixFile *out) {
    const char *at = name;
    int microphone = -1;
    int loudspeaker = take(&at, "ls");
    if (loudspeaker < 0) {
        microphone = take(&at, "mic");
        if (microphone >= 0) {
            loudspeaker = take(&at, "_speaker");
            if (loudspeaker < 0)
                loudspeaker = take(&at, "_ls");
        } else {
            loudspeaker = take(&at, "E");
            microphone = take(&at, "_R");
            if (microphone < 0 || take(&at, "_M") != 1)
                return false;
        }
    }
    if (loudspeaker < 0 || !is_audio_ending(at, microphone >= 0))
        return false;
    // A number 0 becomes a place past every limit, and so gets an error.
    *out = (MatrixFile){.loudspeaker = loudspeaker ? loudspeaker - 1 : 999999, .microphone = -1};
    if (microphone >= 0)
        out->microphone = microphone ? microphone - 1 : 999999;
    text_copy(out->name, sizeof out->name, name);
    return true;
}

static int by_place(const void *left, const void *right) {
    const MatrixFile *a = left;
    const MatrixFile *b = right;
    if (a->loudspeaker != b->loudspeaker)
        return a->loudspeaker - b->loudspeaker;
    return a->microphone != b->microphone ? a->microphone - b->microphone
                                          : strcmp(a->name, b->name);
}

static Status gather(const char *folder, MatrixListing *listing, Error *err) {
    AUTO(DIR) directory = opendir(folder);
    if (!directory)
        return FAIL(err, STATUS_IO, "%s: %s; name a folder that holds ls01.wav, ls02.wav, ...",
                    folder, strerror(errno));
    MatrixFile file;
    int capacity = 0;
    for (const struct dirent *entry; (entry = readdir(directory));)
        capacity += matrix_file_parse(entry->d_name, &file);
    listing->files = NEW(MatrixFile, (size_t)capacity);
    if (!listing->files)
        return FAIL_MEMORY(err);
    rewinddir(directory);
    for (const struct dirent *entry; listing->count < capacity && (entry = readdir(directory));) {
        if (!matrix_file_parse(entry->d_name, &file))
            continue;
        if (file.loudspeaker >= MAX_LOUDSPEAKERS || file.microphone >= MAX_MICROPHONES)
            return FAIL(err, STATUS_LIMIT,
                        "%s/%s: number the loudspeakers from 1 to at most %d, and the microphones "
                        "from 1 to at most %d",
                        folder, file.name, MAX_LOUDSPEAKERS, MAX_MICROPHONES);
        listing->files[listing->count++] = file;
        listing->loudspeakers = max_int(listing->loudspeakers, file.loudspeaker + 1);
        listing->microphones = max_int(listing->microphones, file.microphone + 1);
    }
    if (listing->count == 0)
        return FAIL(err, STATUS_INVALID,
                    "%s holds no responses; name them ls01.wav, ls02.wav, ..., or "
                    "mic1_speaker1.wav, ...",
                    folder);
    qsort(listing->files, (size_t)listing->count, sizeof file, by_place);
    return STATUS_OK;
}

static Status check_complete(const char *folder, const MatrixListing *listing, Error *err) {
    const MatrixFile *files = listing->files;
    for (int i = 1; i < listing->count; i++) {
        const MatrixFile *a = &files[i - 1];
        const MatrixFile *b = &files[i];
        if ((a->microphone < 0) != (b->microphone < 0))
            return FAIL(err, STATUS_INVALID,
                        "%s mixes two layouts (%s and %s); move one set to another folder", folder,
                        a->name, b->name);
        if (a->loudspeaker == b->loudspeaker && a->microphone == b->microphone)
            return FAIL(err, STATUS_INVALID, "%s: %s and %s claim the same place; remove one",
                        folder, a->name, b->name);
    }
    const int rows = max_int(listing->microphones, 1);
    for (int i = 0; i < rows * listing->loudspeakers; i++) {
        if (i < listing->count && files[i].loudspeaker == i / rows &&
            max_int(files[i].microphone, 0) == i % rows)
            continue;
        if (listing->microphones)
            return FAIL(err, STATUS_INVALID,
                        "%s: the file for microphone %d and loudspeaker %d is missing; add it, or "
                        "renumber the files without a gap",
                        folder, i % rows + 1, i / rows + 1);
        return FAIL(err, STATUS_INVALID,
                    "%s: ls%02d.wav is missing, though %s is there; add it, or renumber the files "
                    "without a gap",
                    folder, i + 1, files[listing->count - 1].name);
    }
    return STATUS_OK;
}

Status matrix_listing_new(const char *folder, MatrixListing **out, Error *err) {
    AUTO(MatrixListing) listing = NEW(MatrixListing, 1);
    if (!listing)
        return FAIL_MEMORY(err);
    TRY(gather(folder, listing, err));
    TRY(check_complete(folder, listing, err));
    *out = STEAL(listing);
    return STATUS_OK;
}

void matrix_listing_free(MatrixListing *listing) {
    if (listing)
        mem_free(listing->files);
    mem_free(listing);
}
