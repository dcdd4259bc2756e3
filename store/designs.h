// The reverberator designs in use. Engines, checks and jobs outlive the venue that named a design,
// so each distinct one is kept until the process ends. For one thread at a time.
#pragma once

#include "config/venue.h"

// Points the preset at the kept copy of its design, reading design_path if it has none loaded.
NODISCARD Status designs_attach(Preset *preset, Error *err);
NODISCARD Status designs_attach_all(Venue *venue, Error *err);

// A preset whose design's file has gone takes the venue file's name for it: that of the same
// design, or if it has none loaded, that of the preset with its name.
void designs_follow(Preset *preset, const Venue *venue);
