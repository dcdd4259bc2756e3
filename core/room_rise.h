// How much louder a room may be than its measurement. The path from loudspeaker l to microphone m
// has gained microphones_db[band][m] + loudspeakers_db[band][l] in energy; all zeros is the room as
// measured. A rise that is not known is INFINITY, and allows no gain through that channel.
#pragma once

#include "core/capacity.h"
#include "core/gain_bands.h"

typedef struct {
    float microphones_db[GAIN_BANDS][MAX_MICROPHONES];
    float loudspeakers_db[GAIN_BANDS][MAX_LOUDSPEAKERS];
} RoomRise;

// The largest rise of any path in one band.
static inline double room_rise_band_db(const RoomRise *rise, int band) {
    float microphone_db = 0.0F, loudspeaker_db = 0.0F;
    for (int m = 0; m < MAX_MICROPHONES; m++)
        microphone_db = fmaxf(microphone_db, rise->microphones_db[band][m]);
    for (int l = 0; l < MAX_LOUDSPEAKERS; l++)
        loudspeaker_db = fmaxf(loudspeaker_db, rise->loudspeakers_db[band][l]);
    return microphone_db + loudspeaker_db;
}

// The same rise for every path and band, on top of what is there.
void rise_add_everywhere(RoomRise *rise, double db);
void rise_add(RoomRise *rise, const RoomRise *more);
double rise_largest_db(const RoomRise *rise);
