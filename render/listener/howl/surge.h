// The last line of defence, from broadband levels: a loop that is about to hit full scale, or that
// sits there. A pure state machine.
#pragma once

#include "render/listener/howl/round_trip.h"

enum { SURGE_HISTORY = 512 };

// Zeroed at first, but for tick_s.
typedef struct {
    double tick_s;
    float power[SURGE_HISTORY];
    float record[SURGE_HISTORY]; // the highest power up to each tick, slowly forgotten
    unsigned ticks;
    double overload_s; // how long the loudspeakers have been at their ceiling
    double since_ceiling_s;
} HowlSurge;

typedef struct {
    float power;              // of the microphones
    double headroom_db;       // from the loudspeakers' highest peak to the limiter
    double input_headroom_db; // from the microphones' to full scale
    double period_s;
    bool suspicious; // some steady line is growing
} SurgeTick;

// True for a howl, with its growth; that is 0 for one that has stopped at the limiter.
bool howl_surge_tick(HowlSurge *surge, const HowlLoop *loop, const SurgeTick *tick,
                     double *db_per_s);
