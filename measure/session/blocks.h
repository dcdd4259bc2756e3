// A signal's energy by octave and time, from half-overlapping blocks of about 40 ms.
//
// Block b is centred on frame b * hop. The energies of all blocks and bands sum to the signal's.
#pragma once

#include <stdbool.h>

#include "core/maths/fft.h"
#include "core/matrix.h"
#include "core/units.h"

// The octaves of core/units.h, of which the first reaches down to 0 Hz, and all above them.
enum { BLOCK_BANDS = OCTAVE_BANDS + 1, BAND_63HZ = 1, BAND_125HZ = 2, BAND_8KHZ = 8 };

typedef struct {
    double band[BLOCK_BANDS];
} Energies;

typedef struct {
    size_t hop;                   // half a block, and the last bin
    size_t edge[BLOCK_BANDS + 1]; // each band's first bin; bands above half the rate are empty
    fftwf_plan forward, backward;
    float *window;
    float *scratch;
} Blocks;

NODISCARD Status blocks_new(int rate_hz, Blocks **out, Error *err);
void blocks_free(Blocks *blocks);
DEFINE_AUTO(Blocks, blocks_free)

static inline size_t blocks_count(const Blocks *blocks, size_t frames) {
    return (frames + blocks->hop - 1) / blocks->hop + 1;
}

static inline size_t blocks_bins(const Blocks *blocks, int band) {
    return blocks->edge[band + 1] - blocks->edge[band];
}

static inline int blocks_band_of(double hz) {
    return (int)clamp(log2(hz / octave_hz(0)) + 0.5, 0.0, BLOCK_BANDS - 1);
}

// `worker` is that of parallel_for, or 0.

// The energy in each of one block's hop + 1 bins; valid until the worker's next call.
const float *blocks_bin_energies(const Blocks *blocks, int worker, const float *signal,
                                 size_t frames, size_t block);

// Fills blocks_count entries.
void blocks_analyze(const Blocks *blocks, int worker, const float *signal, size_t frames,
                    Energies *out);

// The energies of each whole path, as [loudspeaker][microphone].
NODISCARD Status blocks_of_paths(const Matrix *room, Energies *out, Error *err);

// Fades each band out from its block `end[band]` on.
void blocks_cut(const Blocks *blocks, int worker, float *signal, size_t frames,
                const size_t end[BLOCK_BANDS]);
