#include "render/listener/gauge/path_energy.h"

#include <stdbool.h>
#include <string.h>

#include "core/units.h"
#include "render/listener/kernels_simd.h"

// Each path's cross-spectra are summed over a block of hops, about 1.4 s. The paths end theirs in
// turn.
enum { BLOCK_HOPS = 2 * ENERGY_PATHS, HEARD = 0, PREDICTED = 1, SIGNALS = 2 };

#define KEPT_PER_BLOCK 0.8F
#define LEAST_BLOCKS 16.0

// A block is compared with those before the last, since one note may span two.
typedef struct {
    GaugeBins block, last, earlier;
} CrossSpectrum;

typedef struct {
    CrossSpectrum spectra[SIGNALS][ENERGY_PIECES];
    bool stale; // it is emptied at the end of its block
} Path;

typedef struct {
    double heard, predicted;
    double heard_squares, products, predicted_squares;
} Sums;

struct PathEnergy {
    int count;
    unsigned hops;
    VectorPath vectors;
    Path *paths;
    Sums sums;
};

Status path_energy_new(int paths, PathEnergy **out, Error *err) {
    *out = NEW(PathEnergy, 1);
    if (!*out)
        return FAIL_MEMORY(err);
    **out = (PathEnergy){.count = paths, .vectors = cpu_vector_path(), .paths = NEW(Path, paths)};
    return (*out)->paths ? STATUS_OK : FAIL_MEMORY(err);
}

void path_energy_free(PathEnergy *energy) {
    if (energy)
        mem_free(energy->paths);
    mem_free(energy);
}

void path_energy_note(PathEnergy *energy, int path, int piece, const GaugeBins *heard,
                      const GaugeBins *predicted, const GaugeBins *played) {
    Path *to = &energy->paths[path];
    SIMD_SELECT(listener_add_cross, energy->vectors)
    (&to->spectra[HEARD][piece].block, heard, played);
    SIMD_SELECT(listener_add_cross, energy->vectors)
    (&to->spectra[PREDICTED][piece].block, predicted, played);
}

static double end_block(CrossSpectrum *pieces) {
    float products[GAUGE_BINS] = {0};
    for (CrossSpectrum *piece = pieces; piece < pieces + ENERGY_PIECES; piece++) {
        GaugeBins *earlier = &piece->earlier;
        for (int k = 0; k < GAUGE_BINS; k++) {
            products[k] +=
                piece->block.re[k] * earlier->re[k] + piece->block.im[k] * earlier->im[k];
            earlier->re[k] = KEPT_PER_BLOCK * earlier->re[k] + piece->last.re[k];
            earlier->im[k] = KEPT_PER_BLOCK * earlier->im[k] + piece->last.im[k];
        }
        piece->last = piece->block;
        piece->block = (GaugeBins){0};
    }
    double sum = 0.0;
    for (int k = 0; k < GAUGE_BINS; k++)
        sum += products[k];
    return sum;
}

void path_energy_advance(PathEnergy *energy) {
    const unsigned hop = energy->hops++ % BLOCK_HOPS;
    if (hop % 2 != 0 || (int)hop / 2 >= energy->count)
        return;
    Path *path = &energy->paths[hop / 2];
    if (path->stale) {
        memset(path, 0, sizeof *path);
        return;
    }
    const double heard = end_block(path->spectra[HEARD]);
    const double predicted = end_block(path->spectra[PREDICTED]);
    const double kept = pow(KEPT_PER_BLOCK, 1.0 / energy->count);
    Sums *sums = &energy->sums;
    sums->heard = kept * sums->heard + heard;
    sums->predicted = kept * sums->predicted + predicted;
    sums->heard_squares = kept * kept * sums->heard_squares + heard * heard;
    sums->products = kept * kept * sums->products + heard * predicted;
    sums->predicted_squares = kept * kept * sums->predicted_squares + predicted * predicted;
}

void path_energy_forget(PathEnergy *energy) {
    energy->sums = (Sums){0};
    for (int p = 0; p < energy->count; p++)
        energy->paths[p].stale = true;
}

// The error comes from how the paths and the blocks disagree.
Estimate path_energy_read(const PathEnergy *energy) {
    const Sums *sums = &energy->sums;
    if (!(sums->predicted > 1.0) ||
        sums->predicted * sums->predicted < LEAST_BLOCKS * sums->predicted_squares)
        return (Estimate){0};
    const double ratio = sums->heard / sums->predicted;
    const double misfit = sums->heard_squares - 2.0 * ratio * sums->products +
                          ratio * ratio * sums->predicted_squares;
    return (Estimate){(float)ratio, (float)(sqrt(fmax(misfit, 1e-12)) / sums->predicted)};
}
