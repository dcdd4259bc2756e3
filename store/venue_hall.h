// What a venue file says about its building: a hall to simulate, and advice on its stage.
#pragma once

#include "measure/simulation/simulate.h"
#include "store/room.h"

// Sets the channels and roles of `options`, whose decay and volume are the caller's. If the venue
// has positions, `options` then points to `layout`. Either all its channels have one, or none.
NODISCARD Status venue_hall(const Venue *venue, HallOptions *options, HallLayout *layout,
                            Error *err);

// Slow. The room that a measurement of that hall would give, with its stage.
NODISCARD Status venue_simulate(const Venue *venue, const HallOptions *options, Room **out,
                                Error *err);

// A list of sentences on what would make the system heard better; empty if there is nothing to say.
json_t *venue_stage_advice(const Venue *venue);
