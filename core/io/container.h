// What the header of a WAV, RF64, W64, AIFF, CAF or AU file says about its length.
//
// libsndfile opens a file that was cut short as a shorter one, and takes some that were written to
// a pipe for empty.
#pragma once

#include <sndfile.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

typedef struct {
    int64_t at;
    int bytes;
} SizeField;

typedef struct {
    FILE *stream;
    int64_t first, length; // of the part of the stream that counts
    bool big_endian;
    bool truncated;
    bool unsized; // the writer never came back to fill in these two:
    SizeField file_size, data_size;
    uint64_t true_file_size, true_data_size;
} Container;

// Any other format is neither truncated nor unsized.
Container container_inspect(FILE *stream, int64_t length);

// Opens an unsized file as if its sizes were filled in. `container` must outlive the result.
SNDFILE *container_open_unsized(Container *container, SF_INFO *info);
