// The room, filters and sound in which `aula render` closes the loop: from its options, and for the
// rest from a venue and its state folder.
#pragma once

#include "cli/command.h"
#include "render/offline/offline.h"
#include "store/setup.h"

typedef struct {
    Venue *venue; // the defaults, without --venue
    Matrix *room; // the system's microphones, then the audience's
    Matrix *filters;
    Routing *routing; // theirs; may be null
    OfflineScene scene;
    ChainSettings settings;
    double gain_db; // asked for; INFINITY for as much as is safe
    RoomRise rise;  // of the stored room
} Preview;

NODISCARD Status preview_read(const Args *args, Preview **out, Error *err);
void preview_free(Preview *preview);
DEFINE_AUTO(Preview, preview_free)

// Slow. The gain before instability, as the venue's guard would trust it.
NODISCARD Status preview_limit_db(const Preview *preview, double *gbi_db, Error *err);
