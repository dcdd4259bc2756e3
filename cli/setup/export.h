// Configurations with which other convolvers play a matrix folder of filters.
#pragma once

#include <stdio.h>

#include "core/matrix.h"

typedef struct {
    const Matrix *filters;
    const char *folder; // absolute
    double gain_db;
    int period_frames;
    const char *device; // for CamillaDSP; null for a name that opens nothing
} Export;

// Its lines hold 1024 bytes, escapes included.
enum { JCONVOLVER_MAX_CHANNELS = 64, JCONVOLVER_MAX_FOLDER = 500 };

void export_jconvolver(const Export *export, FILE *file);
void export_camilladsp(const Export *export, FILE *file); // versions 3 and 4
