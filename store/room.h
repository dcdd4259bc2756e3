// A measurement, loaded. It never changes once made, so any thread that holds a reference may read
// it.
#pragma once

#include <stdatomic.h>

#include "core/gain_bands.h"
#include "core/matrix.h"
#include "store/state.h"

typedef struct {
    atomic_int references;
    Matrix *all;    // the system's microphones, then any in the audience
    Matrix *system; // the same object if there are none in the audience
    // From the performers' places to the microphones of `all`; null if none is known. A place that
    // was never heard is silent, and the venue file may have gained or lost places since.
    Matrix *stage;
    bool bands_unheard[GAIN_BANDS]; // too noisy in the measurement to be given any gain
    bool microphones_heard[MAX_MICROPHONES], loudspeakers_heard[MAX_LOUDSPEAKERS];
} Room;

// Takes the matrix, whatever the outcome.
NODISCARD Status room_new(Matrix *all, int microphones, Room **out, Error *err);
void room_read_notes(Room *room, const json_t *notes); // a measurement's, before the room is shared
Room *room_keep(Room *room);
void room_release(Room *room);
DEFINE_AUTO(Room, room_release)

// The guard knows nothing of a channel that the measurement did not hear, and it may come back.
void room_mute_unheard(const Room *room, ChainSettings *settings);

// Slow. Adds what is stored beside the responses: the stage, and the bands that were not heard.
void room_load_extras(const StoredMatrix *measurement, Room *room);

// Slow. Refuses a measurement that does not fit the venue.
NODISCARD Status room_load(const Venue *venue, const StoredSetup *stored, Room **out, Error *err);

NODISCARD Status room_check_shape(const char *folder, int microphones, int loudspeakers,
                                  const Venue *venue, Error *err);
