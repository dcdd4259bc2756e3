#include "optimize/train/kernels/shuffle.h"
#include "optimize/train/slice.h"

static void apply_chain(const Slice *slice, bool conjugate, const CVec *from, CVec *to) {
    const int microphones = slice->plant->microphones.count;
    const int loudspeakers = slice->plant->loudspeakers.count;
    for (int m = 0, path = 0; m < microphones; m++)
        for (int l = 0; l < loudspeakers; l++, path++) {
            const CVec chain = c_mul(slice->chain[m], slice->chain[microphones + l]);
            to[path] = c_mul(from[path], conjugate ? c_conj(chain) : chain);
        }
}

void SIMD_NAME(slice_load)(Slice *slice, const Bank *bank, int block) {
    const Plant *plant = slice->plant;
    const int first = slice->first_point = block * LANES;
    const float sign = bank_mirrored(bank, first) ? -1.0F : 1.0F;
    for (int path = 0; path < bank->paths; path++) {
        const CVec value = c_load(bank_spectrum(bank, path) + 2 * first);
        slice->filters[path] = (CVec){value.re, sign * value.im};
        slice->gradient[path] = c_zero();
    }
    for (int lane = 0; lane < LANES; lane++)
        slice->bins[lane] = min_int(bank_bin(bank, first + lane), (int)plant->bins - 1);
    if (!plant->chain.values)
        return;
    // The chain is electronic, so it is read at the filters' frequency and does not drift.
    const float *rows[LANES];
    for (int lane = 0; lane < LANES; lane++)
        rows[lane] = table_row(&plant->chain, slice->bins[lane]);
    gather(rows, plant_transducers(plant), slice->chain);
    apply_chain(slice, false, slice->filters, slice->played);
}

static void gather_rooms(const Plant *plant, const Table *tables, const Draw *draws, CVec *out) {
    const float *rows[LANES];
    for (int lane = 0; lane < LANES; lane++) {
        const Draw *draw = &draws[lane];
        const int row = tables == plant->tail ? draw->tail_bin >> plant->thinning : draw->bin;
        rows[lane] = table_row(&tables[draw->room], (size_t)row);
    }
    gather(rows, plant_paths(plant), out);
}

static void change_room(Slice *slice, const Draw *draws) {
    const Plant *plant = slice->plant;
    const int loudspeakers = plant->loudspeakers.count;
    const float *rows[LANES];
    for (int lane = 0; lane < LANES; lane++)
        rows[lane] = slice->phases + 2 * draws[lane].phase;
    gather(rows, loudspeakers, slice->per_transducer);
    gather_rooms(plant, plant->direct, draws, slice->room);
    gather_rooms(plant, plant->tail, draws, slice->spare);
    for (int m = 0, path = 0; m < plant->microphones.count; m++)
        for (int l = 0; l < loudspeakers; l++, path++)
            slice->room[path] =
                c_mac(slice->room[path], slice->per_transducer[l], slice->spare[path]);
}

static void mute(Slice *slice, int lane, int muted) {
    const int microphones = slice->plant->microphones.count;
    const int loudspeakers = slice->plant->loudspeakers.count;
    const bool row = muted < microphones;
    CVec *first = slice->room + (row ? muted * loudspeakers : muted - microphones);
    for (int i = 0; i < (row ? loudspeakers : microphones); i++) {
        CVec *entry = first + (row ? i : i * loudspeakers);
        entry->re[lane] = entry->im[lane] = 0.0F;
    }
}

void SIMD_NAME(slice_form)(Slice *slice, const Draw *draws, bool changed, bool eigen) {
    const int microphones = slice->plant->microphones.count;
    const int loudspeakers = slice->plant->loudspeakers.count;
    if (changed)
        change_room(slice, draws);
    else
        gather_rooms(slice->plant, slice->plant->whole, draws, slice->room);
    for (int lane = 0; lane < LANES; lane++)
        if (draws[lane].muted != NONE_MUTED)
            mute(slice, lane, draws[lane].muted);

    slice->reversed = eigen && microphones > loudspeakers;
    const int n = slice->order = slice->reversed ? loudspeakers : microphones;
    if (slice->reversed)
        multiply((View){slice->played, 1, loudspeakers}, false,
                 (View){slice->room, 1, loudspeakers}, n, n, microphones, slice->loop);
    else
        multiply((View){slice->room, loudspeakers, 1}, false,
                 (View){slice->played, loudspeakers, 1}, n, n, loudspeakers, slice->loop);
}

Vec SIMD_NAME(slice_peak)(Slice *slice, const Draw *draws, bool changed, Bound bound, bool rough) {
    const int squarings = rough ? 3 : 5;
    const float tolerance = rough ? 2e-4F : EIGEN_EXACT;
    SIMD_NAME(slice_form)(slice, draws, changed, bound == BOUND_EIGEN);
    if (bound == BOUND_SINGULAR) {
        float power[LANES];
        SIMD_NAME(singular_peak)(slice->order, slice->loop, squarings, power, NULL, slice->work);
        return vec_load(power);
    }
    SIMD_NAME(eigen_solve)(slice->order, slice->loop, NULL, tolerance, slice->values, slice->work);
    Vec largest = vec_splat(0.0F);
    for (int i = 0; i < slice->order; i++)
        largest = vec_max(largest, c_power(slice->values[i]));
    return largest;
}

void SIMD_NAME(slice_backward)(Slice *slice) {
    const int microphones = slice->plant->microphones.count;
    const int loudspeakers = slice->plant->loudspeakers.count;
    const int n = slice->order;
    // H^H G, or G H^H for the reversed product. The former comes out conjugated.
    if (slice->reversed)
        multiply((View){slice->room, loudspeakers, 1}, true, (View){slice->by_loop, n, 1},
                 microphones, loudspeakers, n, slice->spare);
    else
        multiply((View){slice->by_loop, 1, n}, true, (View){slice->room, 1, loudspeakers},
                 microphones, loudspeakers, n, slice->spare);
    const float sign = slice->reversed ? 1.0F : -1.0F;
    for (int path = 0; path < microphones * loudspeakers; path++) {
        slice->gradient[path].re += slice->spare[path].re;
        slice->gradient[path].im += sign * slice->spare[path].im;
    }
}

void SIMD_NAME(slice_unchain)(Slice *slice) {
    if (slice->plant->chain.values)
        apply_chain(slice, true, slice->gradient, slice->gradient);
}

void SIMD_NAME(slice_store)(const Slice *slice, const Bank *bank, Vec scale) {
    const Vec im_scale = bank_mirrored(bank, slice->first_point) ? -scale : scale;
    for (int path = 0; path < bank->paths; path++)
        c_store(bank_spectrum(bank, path) + 2 * slice->first_point,
                (CVec){slice->gradient[path].re * scale, slice->gradient[path].im * im_scale});
}
