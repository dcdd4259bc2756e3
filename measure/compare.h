// What changed between two measurements of one installation.
#pragma once

#include "core/json.h"
#include "measure/compare/rise.h"

// The result has "holds" (false if `after` is no longer the room that `before` describes),
// "summary" (a list of sentences), "level_db", "latency_frames", "warmer_c", "similarity", "decay",
// "rises", "microphones" and "loudspeakers". The rooms need the same loudspeakers and sample rate.
// The first `microphones` are compared; 0 takes all that both have.
NODISCARD Status compare_rooms(const Matrix *before, const Matrix *after, int microphones,
                               json_t **result, Error *err);

// The same, and the rises. That of a crossed channel is unknown. With a `hurry`, which may be null,
// "decay" has one entry for 500 Hz and 1 kHz together.
NODISCARD Status compare_rises(const Matrix *before, const Matrix *after, int microphones,
                               const Hurry *hurry, Rises *rises, json_t **result, Error *err);
