#include "optimize/train/batch.h"
#include "optimize/train/kernels/shuffle.h"

// The cost of too high a level stops growing here, like that of a peak.
static const float MOST_FULL = 1.3F;

// One block of points, with what it finds.
typedef struct {
    const Batch *batch;
    Slice *slice;
    int bands[LANES];
    Random randoms[LANES];
    Finding *findings;
    Vec loss;
} Block;

#define FROM_PLANS(block, member)                                                                  \
    __extension__({                                                                                \
        float planned[LANES];                                                                      \
        for (int lane = 0; lane < LANES; lane++)                                                   \
            planned[lane] = (block)->batch->plans[(block)->bands[lane]].member;                    \
        vec_load(planned);                                                                         \
    })

#define TO_FINDINGS(block, member, values)                                                         \
    do {                                                                                           \
        const Vec found = (values);                                                                \
        for (int lane = 0; lane < LANES; lane++)                                                   \
            (block)->findings[lane].member = found[lane];                                          \
    } while (0)

static void run_trial(Block *block, int index) {
    const Batch *batch = block->batch;
    const Trial *trial = &batch->trials[index];
    Draw worst[LANES];
    Vec power = vec_splat(0.0F);
    if (batch->learning && trial_candidates(trial) == 1)
        SIMD_NAME(search_any)(batch, block->slice, trial->trust, block->randoms, worst);
    else
        power = SIMD_NAME(search_worst)(batch, block->slice, trial, block->randoms, worst);
    if (batch->learning) {
        Vec weight;
        block->loss +=
            SIMD_NAME(loss_of_peaks)(batch, block->slice, trial, worst,
                                     FROM_PLANS(block, log_ceiling[index]), &weight, &power);
        TO_FINDINGS(block, weight[index], weight);
    }
    TO_FINDINGS(block, log_peak[index], 0.5F * vec_log(power));
    for (int lane = 0; lane < LANES; lane++)
        block->findings[lane].worst = worst[lane];
}

static void run_loop_terms(Block *block) {
    const Batch *batch = block->batch;
    const Trust trust = batch->trials[0].trust;
    Draw draws[LANES];
    if (batch->learning && loss_is_from_paper(batch->loss)) {
        SIMD_NAME(search_any)(batch, block->slice, trust, block->randoms, draws);
        block->loss +=
            SIMD_NAME(loss_of_paper)(block->slice, batch->loss, draws, trust == TRUST_CHANGE);
    } else {
        for (int index = 0; index < batch->trial_count; index++)
            run_trial(block, index);
    }
    if (batch->loss == LOSS_EVEN || batch->at_microphones > 0.0) {
        const Bound bound = batch->loss == LOSS_EVEN ? batch->bound : BOUND_SINGULAR;
        Vec power;
        SIMD_NAME(search_any)(batch, block->slice, TRUST_MEASURED, block->randoms, draws);
        block->loss += SIMD_NAME(loss_of_loop_power)(block->slice, bound, draws, false,
                                                     FROM_PLANS(block, loop_reward), &power);
        TO_FINDINGS(block, loop_power, power);
    }
    SIMD_NAME(slice_unchain)(block->slice);
}

// Adds what pairs of loudspeakers give to half the level's gradient, in `spare`.
static void add_cross_terms(const Block *block) {
    const Bands *bands = block->batch->bands;
    const Slice *slice = block->slice;
    const int n = slice->plant->loudspeakers.count;
    if (min_int(block->bands[0], block->bands[LANES - 1]) >= bands->coherent)
        return;
    const float *rows[LANES];
    for (int lane = 0; lane < LANES; lane++)
        rows[lane] = table_row(&bands->cross, min_int(block->bands[lane], bands->coherent));
    gather(rows, (n * n + 1) / 2, slice->per_pair);
    const Vec *cross = (const Vec *)slice->per_pair;
    for (int m = 0, path = 0; m < slice->plant->microphones.count; m++)
        for (int l = 0; l < n; l++, path++) {
            CVec others = c_zero();
            for (int k = 0; k < n; k++)
                others = c_add(others, c_scale(slice->filters[m * n + k], cross[l * n + k]));
            slice->spare[path] =
                c_add(slice->spare[path], c_scale(others, slice->per_transducer[m].re));
        }
}

// Returns the level. Leaves half its gradient in `spare`, and the weights in `per_transducer`.
static Vec find_level(const Block *block) {
    const Slice *slice = block->slice;
    const int microphones = slice->plant->microphones.count;
    const int transducers = plant_transducers(slice->plant);
    const float *rows[LANES];
    for (int lane = 0; lane < LANES; lane++)
        rows[lane] = table_row(&block->batch->bands->weights, block->bands[lane]);
    gather(rows, transducers, slice->per_transducer);
    for (int m = 0, path = 0; m < microphones; m++)
        for (int l = microphones; l < transducers; l++, path++)
            slice->spare[path] = c_scale(slice->filters[path],
                                         slice->per_transducer[m].re * slice->per_transducer[l].re);
    add_cross_terms(block);
    Vec level = vec_splat(0.0F);
    for (int path = 0; path < plant_paths(slice->plant); path++)
        level += slice->filters[path].re * slice->spare[path].re +
                 slice->filters[path].im * slice->spare[path].im;
    return level;
}

static void run_level_terms(Block *block) {
    const Batch *batch = block->batch;
    const Slice *slice = block->slice;
    const int microphones = batch->plant->microphones.count;
    const Vec level = find_level(block);
    const Vec per_level = FROM_PLANS(block, per_level);
    const Vec reward = FROM_PLANS(block, reward);
    const Vec decay = FROM_PLANS(block, decay);
    const Vec fullness = vec_min(level * FROM_PLANS(block, per_most_level), vec_splat(MOST_FULL));
    const Vec excess = fullness * fullness * fullness * fullness;
    const Vec by_level = per_level * (excess - reward);
    block->loss += 0.5F * per_level * level * (excess / 5.0F - reward);
    TO_FINDINGS(block, level, level);

    for (int m = 0, path = 0; m < microphones; m++)
        for (int l = microphones; l < plant_transducers(batch->plant); l++, path++) {
            const Vec weight = slice->per_transducer[m].re * slice->per_transducer[l].re;
            const Vec slope = weight * per_level * (batch->balance[m] + batch->balance[l]) +
                              decay * slice->per_transducer[l].im;
            const CVec own =
                c_add(c_scale(slice->spare[path], by_level), c_scale(slice->filters[path], slope));
            slice->gradient[path] =
                c_scale(c_add(slice->gradient[path], own), vec_splat(batch->bands->routes[path]));
            block->loss += 0.5F * slope * c_power(slice->filters[path]);
        }
}

static void find_use(Block *block, float *use) {
    const Plant *plant = block->batch->plant;
    const Bands *bands = block->batch->bands;
    const CVec *filters = block->slice->filters;
    const int microphones = plant->microphones.count;
    const int loudspeakers = plant->loudspeakers.count;
    float inside[LANES];
    for (int lane = 0; lane < LANES; lane++)
        inside[lane] = band_inside(&bands->list[block->bands[lane]]);
    float real_gains[MAX_MICROPHONES];
    Vec total = vec_splat(0.0F);
    for (int m = 0; m < microphones; m++) {
        const Vec power = vec_energy(filters + m * loudspeakers, loudspeakers);
        total += power;
        use[m] = bands->mean_pickup[m] * vec_sum(vec_load(inside) * power);
        real_gains[m] = (float)(plant->levelling[m] / plant->levelling[0]);
    }
    for (int l = 0; l < loudspeakers; l++) {
        Vec power = vec_splat(0.0F);
        for (int m = 0; m < microphones; m++)
            power += real_gains[m] * real_gains[m] * c_power(filters[m * loudspeakers + l]);
        const VecMask plays = block->slice->per_transducer[microphones + l].im == 0.0F;
        use[microphones + l] = vec_sum(vec_select(plays, power, vec_splat(0.0F)));
    }
    TO_FINDINGS(block, filter_power, total);
}

static void store_gradient(Block *block) {
    const Bank *bank = block->batch->bank;
    const Vec power = vec_energy(block->slice->gradient, bank->paths);
    const Vec most = FROM_PLANS(block, most_power);
    const Vec kept = vec_select(power > most, most / power, vec_splat(1.0F));
    TO_FINDINGS(block, gradient_power, vec_min(power, most));
    TO_FINDINGS(block, loss, block->loss);
    SIMD_NAME(slice_store)(block->slice, bank, vec_sqrt(kept) * FROM_PLANS(block, step));
}

void SIMD_NAME(batch_block)(const Batch *batch, Slice *slice, int index) {
    const int first = index * LANES;
    Block block = {.batch = batch, .slice = slice, .findings = batch->findings + first};
    bool in_loop = false;
    for (int lane = 0; lane < LANES; lane++) {
        const int cell = bank_cell(batch->bank, first + lane);
        in_loop |= cell < batch->bands->loop_cells;
        block.bands[lane] = batch->bands->of_cell[cell];
        block.randoms[lane].state = random_bits(&(Random){batch->seed + (uint64_t)(first + lane)});
    }
    SIMD_NAME(slice_load)(slice, batch->bank, index);
    if (in_loop)
        run_loop_terms(&block);
    run_level_terms(&block);
    find_use(&block, batch->use + index * plant_transducers(batch->plant));
    if (batch->learning)
        store_gradient(&block);
}
