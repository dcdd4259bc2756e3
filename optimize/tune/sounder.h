// Measures what the listeners hear of the performers, with sweeps no louder or longer than the
// noise makes necessary.
#pragma once

#include "optimize/tune.h"

typedef struct {
    const TuneStage *stage;
    Seating seating;
    bool needed[OCTAVE_BANDS]; // the octaves whose decay must stand clear of the noise
    double level_db, top_db, sweep_s;
} Sounder;

void sounder_init(Sounder *sounder, const TuneStage *stage, const Seating *seating);

// With the system on if `off` is given. Repeats a take that clipped or was too quiet, and one with
// an xrun until two agree. If none is fit for use, it still succeeds, and says why in `problem`,
// which is otherwise left empty.
NODISCARD Status sounder_hear(Sounder *sounder, const Hearing *off, double response_s, Hearing *out,
                              Error *problem, Error *err);
