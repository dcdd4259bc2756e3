// States of the room against which the filters are tried, at one frequency of the filters.
#pragma once

#include "core/random.h"
#include "optimize/room_change.h"
#include "optimize/train/plant.h"

enum { NONE_MUTED = -1, PHASE_CHOICES = 4096 };

// Other air only moves the room's spectrum, so a temperature is just a nearby bin of the plant.
typedef struct {
    int32_t bin;
    int32_t tail_bin; // where a changed room takes its tail from
    int16_t muted;    // a microphone, or a loudspeaker counted on from the microphones
    uint8_t room;     //
    uint16_t phase;   // where the late sound's phases start in the slice's list
} Draw;

// How many bins either way the drift reaches.
static inline double draw_reach(int bin) {
    return bin * (1.0 / air_speed_ratio(-DRIFT_DEGREES) - 1.0);
}

// `warmth` runs from -1 to 1, and is held there.
static inline int32_t draw_bin(const Plant *plant, int bin, double warmth) {
    const double held = warmth < -1.0 ? -1.0 : warmth > 1.0 ? 1.0 : warmth;
    return min_int((int)(bin - held * draw_reach(bin) + 0.5), (int)plant->bins - 1);
}

// `place` runs from -1 to 1 over the tail's reach, which the plant's last bin may cut short.
static inline int32_t draw_tail_bin(const Plant *plant, int bin, double place) {
    const double bin_hz = plant->rate_hz / (double)plant->size;
    const int tail = (int)(bin + place * tail_reach_hz(bin * bin_hz) / bin_hz + 0.5);
    return tail < (int)plant->bins ? tail : 2 * bin - tail;
}

static inline Draw draw_measured(const Plant *plant, int bin, int room) {
    return (Draw){.bin = draw_bin(plant, bin, 0.0), .muted = NONE_MUTED, .room = (uint8_t)room};
}
