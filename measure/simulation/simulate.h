// A synthetic hall: a shoebox with direct sound, early reflections and a diffuse tail.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "core/matrix.h"

#define MIN_HALL_T60_S 0.1
#define MAX_HALL_T60_S 10.0
#define MIN_HALL_VOLUME_M3 50.0
#define MAX_HALL_VOLUME_M3 100000.0

typedef struct {
    double m[3]; // from the front wall, the left wall and the floor
} Point;

typedef struct {
    Point size;
    Point microphones[MAX_MICROPHONES];
    Point loudspeakers[MAX_LOUDSPEAKERS]; // then the performers
} HallLayout;

typedef struct {
    int microphones; // the system's
    int audience;    // further microphones, among the seats; they come last
    int loudspeakers;
    int performers;              // further columns: omnidirectional sources on the stage
    bool stage[MAX_MICROPHONES]; // cardioids that face the nearest performer, or the floor
    const HallLayout *layout;    // null lets hall_layout place everything
    double t60_s;                // at 500 Hz and 1 kHz
    double bass_ratio;           // T60 at 125 Hz over t60_s
    double treble_ratio;         // T60 at 4 kHz over t60_s
    double volume_m3;            // 0 takes what is usual for t60_s
    int rate_hz;
    uint64_t seed;
} HallOptions;

// No audience microphone, 48 kHz, seed 1.
HallOptions hall_defaults(int microphones, int loudspeakers, double t60_s);

// The same options give the same hall, whatever the number of threads. Asking for audience
// microphones leaves the other paths as they are.
NODISCARD Status simulate_hall(const HallOptions *options, Matrix **out, Error *err);

double hall_usual_volume_m3(double t60_s);

// Where everything stands, for options that simulate_hall accepts. Without performers,
// loudspeaker 3, or the last of fewer, is at the middle of the stage and stands in for one.
void hall_layout(const HallOptions *options, HallLayout *out);

// Sets the size of a layout whose points have any origin, and moves them inside. The walls stand
// just behind the outermost points, and further out if `options` ask for more volume.
NODISCARD Status hall_enclose(const HallOptions *options, HallLayout *layout, Error *err);

double hall_t60_s(const HallOptions *options, double hz);
