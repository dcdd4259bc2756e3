// A design against the response that it imitates, octave by octave. Not for the audio thread.
#pragma once

#include "measure/analysis/parameters.h"
#include "render/reverb/design/fdn_design.h"

// One just-noticeable difference (ISO 3382-1).
#define JND_T30 0.05
#define JND_DB 1.0

typedef struct {
    RoomParameters target, result;
    // Result against target; NAN where the target has too little range, and infinite where only
    // the result has.
    double t30_error; // as a share
    double c80_error_db, level_error_db;
    bool close; // no error is past a just-noticeable difference
} BandComparison;

typedef struct {
    int bands; // from 63 Hz to 8 kHz, as far as the rate allows
    BandComparison band[MAX_BANDS];
    bool close; // in all the octaves that are judged
} FitComparison;

static inline bool comparison_judges(double hz) { return hz >= 125.0 && hz <= 4000.0; }

// Renders the design at `rate_hz`, the response's.
NODISCARD Status comparison_make(const float *response, size_t frames, int rate_hz,
                                 const FdnDesign *design, FitComparison *out, Error *err);
