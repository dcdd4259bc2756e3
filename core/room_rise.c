#include "core/room_rise.h"

void rise_add_everywhere(RoomRise *rise, double db) {
    for (int band = 0; band < GAIN_BANDS; band++)
        for (int m = 0; m < MAX_MICROPHONES; m++)
            rise->microphones_db[band][m] += (float)db;
}

void rise_add(RoomRise *rise, const RoomRise *more) {
    for (int band = 0; band < GAIN_BANDS; band++) {
        for (int m = 0; m < MAX_MICROPHONES; m++)
            rise->microphones_db[band][m] += more->microphones_db[band][m];
        for (int l = 0; l < MAX_LOUDSPEAKERS; l++)
            rise->loudspeakers_db[band][l] += more->loudspeakers_db[band][l];
    }
}

double rise_largest_db(const RoomRise *rise) {
    double largest_db = 0.0;
    for (int band = 0; band < GAIN_BANDS; band++)
        largest_db = fmax(largest_db, room_rise_band_db(rise, band));
    return largest_db;
}
