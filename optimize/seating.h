// Who plays and who listens when a hall is trained, tuned or predicted.
#pragma once

#include <stdbool.h>

#include "core/capacity.h"
#include "core/matrix.h"

enum { MAX_LISTENERS = 8 };

typedef struct {
    bool known;
    double m[3]; // the third is the height
} Position;

// What the venue file says of where things are.
typedef struct {
    bool on_stage[MAX_MICROPHONES];
    Position microphones[MAX_MICROPHONES]; // the system's, then the audience's
    Position loudspeakers[MAX_LOUDSPEAKERS];
    Position performers[MAX_PERFORMERS];
} Layout;

typedef struct {
    const Matrix *room;   // the system's microphones, then any in the audience
    int microphones;      // the system's
    const Matrix *stage;  // from the performers' places to the room's microphones; may be null
    const Layout *layout; // may be null
} Hall;

typedef struct {
    const Matrix *room;
    int microphones;
    Layout layout;

    const Matrix *stage; // null where a loudspeaker stands in for the performers
    int stand_in;        // that loudspeaker
    int source_count;
    int sources[MAX_PERFORMERS]; // columns of the stage, or else of the room

    // Microphones of the room: those that stand for the audience, then those for the performers.
    int listener_count, monitor_count;
    int ears[2 * MAX_LISTENERS];
    bool in_audience; // false where the system's own microphones have to listen
} Seating;

// A stand-in of -1 takes the third loudspeaker, or the last of fewer, or the next that is not dead.
// The listeners are an even choice of the audience microphones that hear it, or else of the
// system's.
NODISCARD Status seating_choose(const Hall *hall, int stand_in, Seating *out, Error *err);
Seating seating_with_stand_in(const Seating *seating);

static inline const Matrix *seating_source_paths(const Seating *seating) {
    return seating->stage ? seating->stage : seating->room;
}

static inline int seating_ears(const Seating *seating) {
    return seating->listener_count + seating->monitor_count;
}
