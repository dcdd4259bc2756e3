// A quick check of whether a stored measurement still describes the room.
#pragma once

#include "measure/compare/rise.h"
#include "measure/session.h"

typedef struct {
    json_t *result; // that of compare_rooms, with "holds" and "summary"
    Rises rises;    // unknown, if the sweeps could not be heard
    Matrix *heard;  // the start of each response; null likewise
} Verification;

void verification_free(Verification *verification);
DEFINE_AUTO(Verification, verification_free)

// `stored` holds the rig's first microphones: all of them, or only the system's. Only the system's
// are judged. Takes under 15 s for 16 loudspeakers, unless sweeps must be repeated. A room that
// has changed is no failure, and neither is one that clips or disturbs every sweep.
NODISCARD Status measure_verify(const Rig *rig, const Matrix *stored, const MeasureOptions *options,
                                Progress *progress, Verification **out, Error *err);
