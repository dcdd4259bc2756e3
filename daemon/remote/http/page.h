// The page's files, which are built into the program, and what it polls.
#pragma once

#include "daemon/remote/remote.h"

typedef struct {
    const char *path, *type;
    const unsigned char *data;
    size_t bytes;
} PageFile;

const PageFile *page_file(const char *path); // null if there is none

// New objects, whose keys daemon/remote/page/hall.js describes.
json_t *page_view(Remote *remote);   // what changes: values, status, presets, history, the loop
json_t *page_layout(Remote *remote); // what only a reload changes: places, zones, ranges
