#include "optimize/train/kernels/shuffle.h"
#include "optimize/train/scan.h"

static const double WARMTHS[] = {-1.0, -0.5, 0.5, 1.0};

static void scan_loop(const Scan *scan, Slice *slice) {
    Draw draws[LANES];
    for (int lane = 0; lane < LANES; lane++)
        draws[lane] = draw_measured(slice->plant, slice->bins[lane], 0);
    const Vec singular = SIMD_NAME(slice_peak)(slice, draws, false, BOUND_SINGULAR, false);
    const Vec peak = SIMD_NAME(slice_peak)(slice, draws, false, BOUND_EIGEN, false);
    const Vec sum_power = vec_energy(slice->values, slice->order);
    Vec sum_db = vec_splat(0.0F), sum_db_squared = sum_db;
    for (int i = 0; i < slice->order; i++) {
        const Vec db = (float)(10.0 / M_LN10) * vec_log(c_power(slice->values[i]));
        sum_db += db;
        sum_db_squared += db * db;
    }
    Vec drift = peak;
    for (size_t i = 0; i < COUNT_OF(WARMTHS); i++) {
        for (int lane = 0; lane < LANES; lane++)
            draws[lane].bin = draw_bin(slice->plant, slice->bins[lane], WARMTHS[i]);
        drift = vec_max(drift, SIMD_NAME(slice_peak)(slice, draws, false, BOUND_EIGEN, false));
    }
    for (int lane = 0; lane < LANES; lane++)
        scan->found[slice->first_point + lane] =
            (BinScore){peak[lane],      drift[lane],  singular[lane],
                       sum_power[lane], sum_db[lane], sum_db_squared[lane]};
}

static void put_power(const Scan *scan, const Slice *slice, int column, Vec power) {
    for (int lane = 0; lane < LANES; lane++)
        scan->powers[(slice->first_point + lane) * scan_powers(slice->plant) + column] =
            power[lane];
}

static void scan_filters(const Scan *scan, Slice *slice) {
    const Plant *plant = slice->plant;
    const int microphones = plant->microphones.count;
    const int loudspeakers = plant->loudspeakers.count;
    if (scan->audience.values) {
        const float *rows[LANES];
        for (int lane = 0; lane < LANES; lane++)
            rows[lane] = table_row(&scan->audience, slice->bins[lane]);
        gather(rows, loudspeakers, slice->per_transducer);
        multiply((View){slice->per_transducer, 0, 1}, false,
                 (View){slice->filters, loudspeakers, 1}, 1, microphones, loudspeakers,
                 slice->values);
    }
    for (int m = 0; m < microphones; m++) {
        const Vec power = vec_energy(slice->filters + m * loudspeakers, loudspeakers);
        put_power(scan, slice, m, scan->audience.values ? c_power(slice->values[m]) : power);
        put_power(scan, slice, microphones + m, power);
    }
    for (int l = 0; l < loudspeakers; l++) {
        Vec power = vec_splat(0.0F);
        for (int m = 0; m < microphones; m++) {
            const float gain = (float)(plant->levelling[m] / plant->levelling[0]);
            power += gain * gain * c_power(slice->filters[m * loudspeakers + l]);
        }
        put_power(scan, slice, 2 * microphones + l, power);
    }
}

void SIMD_NAME(scan_block)(const Scan *scan, Slice *slice, int block) {
    SIMD_NAME(slice_load)(slice, scan->bank, block);
    scan_loop(scan, slice);
    scan_filters(scan, slice);
}
