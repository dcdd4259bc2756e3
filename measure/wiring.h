// Finds dead, weak, reversed and doubled channels in a room's responses.
#pragma once

#include "core/json.h"
#include "core/matrix.h"

// The microphones from `system` on are the audience's, and need not be connected. The result has
// "warnings" (sentences), and "microphones" and "loudspeakers": for each its "level_db" against
// the median one in its own band, and "faults", a list of "dead", "weak", "reversed" and "doubled".
NODISCARD Status wiring_check(const Matrix *room, int system, json_t **result, Error *err);
