// Which files of a folder make up a matrix. Three layouts are known, in any case of letters:
//
//   ls01.wav              one file per loudspeaker, whose channels are the microphones
//   mic1_speaker2.wav     one mono file per path
//   E002_R001_M01.wav     likewise, emitter first (DataRES)
#pragma once

#include <stdbool.h>

#include "core/capacity.h"
#include "core/error.h"
#include "core/memory.h"

typedef struct {
    char name[256];
    int microphone; // -1 where the file's channels are the microphones
    int loudspeaker;
} MatrixFile;

typedef struct {
    int microphones; // 0 where the files' channels are the microphones
    int loudspeakers;
    int count;
    MatrixFile *files; // in order of loudspeaker, then microphone
} MatrixListing;

// False for a stray file.
bool matrix_file_parse(const char *name, MatrixFile *out);

// Refuses a gap in the numbering, two files for one place, and mixed layouts.
NODISCARD Status matrix_listing_new(const char *folder, MatrixListing **out, Error *err);
void matrix_listing_free(MatrixListing *listing);
DEFINE_AUTO(MatrixListing, matrix_listing_free)
