// The performers' places, as a part of a measurement.
#pragma once

#include "daemon/jobs/job.h"

// A place whose port is not connected borrows the loudspeaker of the first one that is.
Places job_places(Job *job);

// Gives the new room its stage: the places that were `heard`, and for the others their earlier
// responses. `changes` is the result of compare_rooms against the room in use. Both may be null.
NODISCARD Status job_settle_stage(Job *job, const Matrix *heard, const json_t *changes, Room *room,
                                  Error *err);
