#include "optimize/train/bank.h"

#include <string.h>

#include "core/parallel.h"

enum {
    LEAST_POINTS = 512,
    ROW_PADDING = 16, // keeps the rows of a block out of each other's cache sets
    PATHS_PER_TASK = 4,
};

int bank_points(int taps) { return max_int(LEAST_POINTS, (int)next_power_of_two((size_t)taps)); }

Status bank_new(const Plant *plant, int taps, int points, Bank **out, Error *err) {
    AUTO(Bank) bank = NEW(Bank, 1);
    if (!bank)
        return FAIL_MEMORY(err);
    const size_t paths = (size_t)plant_paths(plant);
    const size_t row_floats = 2 * (size_t)points + ROW_PADDING;
    *bank = (Bank){
        .paths = (int)paths,
        .taps = taps,
        .points = points,
        .cell_bins = (int)(plant->size / (size_t)points),
        .row_floats = row_floats,
        .weights = NEW(float, paths *points),
        .velocity = NEW(float, paths *points),
        .spectra = NEW(float, paths *row_floats),
        .turn = NEW(float, row_floats),
        .next_turn = NEW(float, row_floats),
        .scratch = NEW(float, parallel_workers() * row_floats),
        .forward = fft_plan(FFT_COMPLEX, points),
        .inverse = fft_plan(FFT_COMPLEX_INVERSE, points),
        .path = cpu_vector_path(),
    };
    if (!bank->weights || !bank->velocity || !bank->spectra || !bank->turn || !bank->next_turn ||
        !bank->scratch || !bank->forward || !bank->inverse)
        return FAIL_MEMORY(err);
    *out = STEAL(bank);
    return STATUS_OK;
}

void bank_free(Bank *bank) {
    if (!bank)
        return;
    mem_free(bank->weights);
    mem_free(bank->velocity);
    mem_free(bank->spectra);
    mem_free(bank->turn);
    mem_free(bank->next_turn);
    mem_free(bank->scratch);
    mem_free(bank);
}

typedef struct {
    const Bank *bank;
    const Descent *descent;
} Advance;

static void advance_paths(void *context, size_t task, int worker) {
    const Advance *job = context;
    const Bank *bank = job->bank;
    const int first = (int)task * PATHS_PER_TASK;
    for (int path = first; path < min_int(first + PATHS_PER_TASK, bank->paths); path++)
        SIMD_SELECT(bank_advance_path, bank->path)
    (bank, path, job->descent, bank->scratch + worker * bank->row_floats);
}

void bank_advance(Bank *bank, const Descent *descent, int offset) {
    const double complex step = cexp(-2.0 * M_PI * I * offset / bank->cell_bins / bank->points);
    double complex turn = 1.0;
    for (int i = 0; i < bank->taps; i++, turn *= step) {
        bank->next_turn[2 * i] = (float)creal(turn);
        bank->next_turn[2 * i + 1] = (float)cimag(turn);
    }
    Advance job = {bank, descent};
    parallel_for((size_t)(bank->paths + PATHS_PER_TASK - 1) / PATHS_PER_TASK, advance_paths, &job);
    float *const spare = bank->turn;
    bank->turn = bank->next_turn;
    bank->next_turn = spare;
    bank->offset = offset;
}

void bank_scale(Bank *bank, double gain) {
    for (size_t i = 0; i < (size_t)bank->paths * (size_t)bank->points; i++)
        bank->weights[i] *= (float)gain;
}

// A whole step down a gradient of (1 - gain) V leaves gain V.
void bank_shape(Bank *bank, const float *gains, int loudspeakers) {
    bank_advance(bank, NULL, bank->cell_bins / 4);
    for (int path = 0; path < bank->paths; path++) {
        const float *cell_gains = gains + path % loudspeakers * (bank->points / 2);
        for (int i = 0; i < 2 * bank->points; i++)
            bank_spectrum(bank, path)[i] *= 1.0F - cell_gains[bank_cell(bank, i / 2)];
    }
    bank_advance(bank, &(Descent){.rate = 1.0F}, 0);
    memset(bank->velocity, 0, (size_t)bank->paths * (size_t)bank->points * sizeof(float));
}

static float *real_path(const Plant *plant, const Matrix *filters, int path) {
    return matrix_path(filters, plant->microphones.index[path / plant->loudspeakers.count],
                       plant->loudspeakers.index[path % plant->loudspeakers.count]);
}

void bank_import(Bank *bank, const Plant *plant, const Matrix *filters) {
    for (int path = 0; path < bank->paths; path++) {
        const double gain = plant_path_gain(plant, path);
        const float *from = real_path(plant, filters, path);
        for (size_t i = 0; i < (size_t)bank->taps; i++)
            bank_taps(bank, path)[i] = i < filters->frames ? (float)(from[i] / gain) : 0.0F;
    }
}

void bank_export(const Bank *bank, const Plant *plant, Matrix *filters) {
    for (int path = 0; path < bank->paths; path++) {
        const double gain = plant_path_gain(plant, path);
        float *to = real_path(plant, filters, path);
        for (size_t i = 0; i < min_size((size_t)bank->taps, filters->frames); i++)
            to[i] = (float)(bank_taps(bank, path)[i] * gain);
    }
}
