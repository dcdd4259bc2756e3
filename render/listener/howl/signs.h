// What it takes for a growing sound to count as a howl, given what the gauge says of the room.
#pragma once

#include "render/listener/gauge/gauge.h"
#include "render/listener/new_path.h"

// A line input's loop was never measured, so no other sign will come.
#define LINE_RUNAWAY_DB 30.0

// The growth that needs no other sign. The reading is null without a measurement, `rise_db` is how
// far the room has lowered the limit, and `headroom_db` is left to clipping or the limiter.
double howl_runaway_db(const GaugeReading *reading, double rise_db, double headroom_db);

// Then any growth is enough.
bool howl_is_loud_in_another_room(const GaugeReading *reading, double headroom_db);

bool howl_path_is_new(const NewPath *path, const GaugeReading *reading);
