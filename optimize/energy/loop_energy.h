// The limit of a loop that varies in time, known at once for any settings.
//
// Such a loop forgets its phases, so in each narrow band it is a matrix of powers from microphone
// to microphone. The largest eigenvalue of that matrix is the mean energy gain of one trip. The
// loop rings a little before that reaches 1, since few channels leave some frequencies stronger
// than the mean; how much before is the *crest*.
#pragma once

#include "optimize/energy/crest.h"
#include "optimize/gbi.h"
#include "optimize/room_rise.h"
#include "render/loop_limits.h"

typedef struct LoopEnergy LoopEnergy;

// Slow; once for each room and filters. `fitted` is for filters that may depend on the room's
// phases, as all do but those trained for the audience.
NODISCARD Status loop_energy_new(const Matrix *room, const Matrix *filters, bool fitted,
                                 Progress *progress, LoopEnergy **out, Error *err);
void loop_energy_free(LoopEnergy *energy);
DEFINE_AUTO(LoopEnergy, loop_energy_free)

// Master gains, in the room as measured plus the rise. None is above -OFF_DB.
typedef struct {
    double mean_db;  // at which the mean energy gain reaches 1
    double limit_db; // that, less the crest
    double critical_hz;
    Diversity diversity; // there
    LoopLimits limits;
} EnergyLimit;

// Quick: about a millisecond at 16x32. With no variation it gives the limit that chance phases
// would have. `rise` may be null.
void loop_energy_limit(const LoopEnergy *energy, const ChainSettings *settings,
                       const RoomRise *rise, EnergyLimit *out);

// What a trust takes off. Phases do not count, so only a livelier room does.
double energy_allowance_db(Trust trust);

Gbi energy_limit_as_gbi(const EnergyLimit *limit, Trust trust);
