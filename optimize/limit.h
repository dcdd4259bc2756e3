// The limit that the guard, the tuner and the report all trust. A loop that varies in time is bound
// by its energy, and one that stands still by its eigenvalues.
#pragma once

#include "optimize/energy/loop_energy.h"

typedef struct {
    const Matrix *room, *filters; // the system's microphones only
    const LoopEnergy *energy;     // of those two
    const bool *bands_unheard;    // [GAIN_BANDS]; may be null
    Trust trust;
} KnownLoop;

typedef struct {
    // Master gains, with the trust, the room's rise and the unheard bands allowed for.
    double db, band_db[GAIN_BANDS];
    // For the room as it was measured.
    Gbi gbi;
    LoopLimits measured;
} Limit;

// Filters that have a routing were not fitted to any phases, so energy serves them even at rest.
static inline bool needs_eigenvalues(const ChainSettings *settings) {
    return !settings->routing && chain_variation_hz(settings) == 0.0;
}

// `rise` may be null in all of these. The first is slow, and takes whichever way holds.
NODISCARD Status limit_find(const KnownLoop *loop, const ChainSettings *settings,
                            const RoomRise *rise, Progress *progress, Limit *out, Error *err);
void limit_by_energy(const KnownLoop *loop, const ChainSettings *settings, const RoomRise *rise,
                     Limit *out);
// For a limit from eigenvalues that was found without a rise: takes off the largest of any open
// path in each band.
void limit_allow_for(Limit *limit, const KnownLoop *loop, const ChainSettings *settings,
                     const RoomRise *rise);
