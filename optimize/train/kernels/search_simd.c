// Looks for the state of the room in which each frequency comes nearest to howling. Peaks are rare
// and outlast many steps, so a point also retries the worst draws that it and a neighbour found.
#include "optimize/train/batch.h"

enum { NEIGHBOURHOOD_BINS = 6 };

// Draws reach a little past the range and are held there: the worst temperature is often an end.
static const double OVERREACH = 1.1;

// Sixteen bits as a number in [0, 1).
SIMD_INLINE double fraction(uint64_t bits, int which) {
    return (double)(int)((bits >> (16 * which)) & 0xFFFF) * 0x1p-16;
}

// Draws share out their range: this one takes a random place in the part from `from`.
typedef struct {
    double from, width;
} Part;

SIMD_INLINE Draw fresh_draw(const Plant *plant, Trust trust, int bin, Part part, uint64_t bits) {
    const double place = part.from + part.width * fraction(bits, 0);
    if (trust == TRUST_MEASURED)
        return draw_measured(plant, bin, (int)(place * plant->room_count));
    return (Draw){.bin = draw_bin(plant, bin, OVERREACH * (2.0 * place - 1.0)),
                  .tail_bin = draw_tail_bin(plant, bin, 2.0 * fraction(bits, 3) - 1.0),
                  .muted = NONE_MUTED,
                  .room = (uint8_t)(fraction(bits, 1) * plant->room_count),
                  .phase = (uint16_t)(fraction(bits, 2) * PHASE_CHOICES)};
}

SIMD_INLINE Draw muted_draw(const Plant *plant, int bin, Part part, uint64_t bits) {
    Draw draw = draw_measured(plant, bin, (int)(fraction(bits, 1) * plant->room_count));
    draw.muted = (int16_t)((part.from + part.width * fraction(bits, 0)) * plant_transducers(plant));
    return draw;
}

SIMD_INLINE Draw remembered_draw(const Batch *batch, Trust trust, int bin, bool own,
                                 uint64_t bits) {
    const Plant *plant = batch->plant;
    const int away = (int)(fraction(bits, 0) * (2 * NEIGHBOURHOOD_BINS + 1)) - NEIGHBOURHOOD_BINS;
    Draw draw = batch->worst[own ? bin : max_int(0, min_int(bin + away, (int)plant->bins - 1))];
    if (draw.bin == 0)
        return fresh_draw(plant, trust, bin, (Part){0.0, 1.0}, bits);
    if (own)
        return draw;
    const int nudged = draw.bin + (int)(fraction(bits, 1) * 3) - 1;
    const double limit = draw.muted == NONE_MUTED && trust != TRUST_MEASURED ? 1.0 : 0.0;
    draw.bin = max_int(draw_bin(plant, bin, limit), min_int(nudged, draw_bin(plant, bin, -limit)));
    return draw;
}

// The fresh draws come first, then the muted ones, then the remembered ones.
static void make_draws(const Batch *batch, const Slice *slice, const Trial *trial, int index,
                       Random *randoms, Draw *draws) {
    const int past_fresh = index - trial->draws;
    const int count = past_fresh < 0 ? trial->draws : max_int(trial->mutes, 1);
    const Part part = {(double)(past_fresh < 0 ? index : past_fresh) / count, 1.0 / count};
    for (int lane = 0; lane < LANES; lane++) {
        const int bin = slice->bins[lane];
        const uint64_t bits = random_bits(&randoms[lane]);
        if (past_fresh < 0)
            draws[lane] = fresh_draw(batch->plant, trial->trust, bin, part, bits);
        else if (past_fresh < trial->mutes)
            draws[lane] = muted_draw(batch->plant, bin, part, bits);
        else
            draws[lane] =
                remembered_draw(batch, trial->trust, bin, past_fresh == trial->mutes, bits);
    }
}

Vec SIMD_NAME(search_worst)(const Batch *batch, Slice *slice, const Trial *trial, Random *randoms,
                            Draw *worst) {
    Vec highest = vec_splat(-1.0F);
    for (int index = 0; index < trial_candidates(trial); index++) {
        Draw draws[LANES];
        make_draws(batch, slice, trial, index, randoms, draws);
        const Vec power =
            SIMD_NAME(slice_peak)(slice, draws, trial->trust == TRUST_CHANGE, batch->bound, true);
        const VecMask higher = power > highest;
        for (int lane = 0; lane < LANES; lane++)
            worst[lane] = *(index == 0 || higher[lane] ? &draws[lane] : &worst[lane]);
        highest = vec_select(higher, power, highest);
    }
    return highest;
}

void SIMD_NAME(search_any)(const Batch *batch, const Slice *slice, Trust trust, Random *randoms,
                           Draw *draws) {
    make_draws(batch, slice, &(Trial){.trust = trust, .draws = 1}, 0, randoms, draws);
}
