// Measures every path of a venue through a rig.
#pragma once

#include "core/json.h"
#include "core/matrix.h"
#include "core/progress.h"
#include "measure/rig.h"

// The performers' places. Those that share an output share a loudspeaker, which is carried.
typedef struct {
    int count;
    bool optional; // nobody is asked to carry a loudspeaker that does not answer where it is
    // Which of the performers' outputs serves a place, or -1. Asked after the first take.
    int (*output)(void *context, int place);
    Status (*await)(void *context, int place, Error *err); // until the loudspeaker stands there
    void *context;
} Places;

typedef struct {
    int audience;      // how many of the rig's last microphones are optional audience ones
    double ceiling_db; // no loudspeaker's signal ever peaks above this, in dBFS
    double sweep_s;    // 0 chooses from the room's decay and noise
    int repeats;       // 0 chooses likewise
    bool overlap;      // start each sweep before the last has ended
    Places places;
} MeasureOptions;

MeasureOptions measure_defaults(void);

typedef struct {
    Matrix *room;  // all the rig's microphones, with true gain and the round-trip delay
    Matrix *stage; // likewise from the performers' places, silent where unheard; null without any
    json_t *notes; // levels, signal-to-noise ratios, and "warnings": a list of sentences
} Measurement;

void measurement_free(Measurement *measurement);
DEFINE_AUTO(Measurement, measurement_free)

// Fails, with the reason, when the result could not be trusted to guard the loop.
NODISCARD Status measure_room(const Rig *rig, const MeasureOptions *options, Progress *progress,
                              Measurement **out, Error *err);

// Copies one column into another matrix with the same microphones, later by `delay_frames`.
void measure_copy_column(const Matrix *from, int column, long delay_frames, Matrix *to,
                         int to_column);
