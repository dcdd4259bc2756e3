// Everything in the loop but the filters, as spectra on a dense grid: the rooms, and the parts of
// the chain that turn the phase. Dead and muted transducers are left out.
//
// Row m is multiplied by levelling[m] and column l by weighting[l]. Filters V' for this plant act
// on the real one as V[l, m] = weighting[l] V'[l, m] levelling[m], with the same eigenvalues.
#pragma once

#include "core/matrix.h"
#include "optimize/train.h"
#include "optimize/train/table.h"

typedef struct {
    const Matrix *const *rooms;
    int room_count;
    const ChainSettings *settings; // may be null
    const double *loudspeaker_db;  // may be null
    bool levelled;                 // give all microphones one sensitivity
    bool with_parts;               // for the model of a changed room
    size_t least_size;             // a power of two
    size_t most_bytes;             // the grid is thinned to stay within this, down to least_size
    double top_hz;
} PlantRequest;

typedef struct {
    ChannelList microphones, loudspeakers; // the live ones
    int all_microphones;
    double levelling[MAX_MICROPHONES], weighting[MAX_LOUDSPEAKERS];

    bool mixed; // a reverberator spreads every microphone over all inputs of the filters
    int rate_hz;
    size_t size, bins; // bin k is at k / size of the rate
    int room_count;
    Table whole[MAX_TRAIN_ROOMS]; // [microphone][loudspeaker]
    // The parts of a changed room. The tail, whose phases are random anyway, has one row for each
    // 2^thinning bins.
    Table direct[MAX_TRAIN_ROOMS], tail[MAX_TRAIN_ROOMS];
    int thinning;
    Table chain; // per microphone, then per loudspeaker; empty where the chain is only gains
} Plant;

NODISCARD Status plant_new(const PlantRequest *request, Progress *progress, Plant **out,
                           Error *err);
void plant_free(Plant *plant);
DEFINE_AUTO(Plant, plant_free)

static inline int plant_paths(const Plant *plant) {
    return plant->microphones.count * plant->loudspeakers.count;
}

static inline double plant_path_gain(const Plant *plant, int path) {
    return plant->levelling[path / plant->loudspeakers.count] *
           plant->weighting[path % plant->loudspeakers.count];
}

static inline int plant_transducers(const Plant *plant) {
    return plant->microphones.count + plant->loudspeakers.count;
}
