#include "optimize/train/start.h"

#include <string.h>

#include "core/random.h"

// Beside filters that are carried over: enough to wake a route that they left silent.
static const double SEED_SHARE = 0.03;

static Status place_impulses(Bank *bank, const Plant *plant, const Bands *bands,
                             const TrainOptions *options, double spread, Error *err) {
    const int loudspeakers = plant->loudspeakers.count, cells = bank->points / 2;
    AUTO_FREE float *gains = NEW(float, loudspeakers *cells);
    if (!gains)
        return FAIL_MEMORY(err);
    double inputs[MAX_LOUDSPEAKERS] = {0};
    for (int path = 0; path < bank->paths; path++)
        inputs[path % loudspeakers] += bands->routes[path];

    Random random = {options->seed};
    for (int path = 0; path < bank->paths; path++) {
        const int delay = (int)(bank->taps * (0.5 + spread * random_uniform(&random, -0.5, 0.5)));
        const double sign = random_below(&random, 2) ? 1.0 : -1.0;
        if (bands->routes[path] > 0.0F)
            bank_taps(bank, path)[delay] = (float)(sign / sqrt(inputs[path % loudspeakers]));
    }
    for (int cell = 0; cell < cells; cell++) {
        const int b = bands->of_cell[cell];
        const Band *band = &bands->list[b];
        for (int l = 0; band_inside(band) && l < loudspeakers; l++)
            if (bands_outside_for(bands, b, plant->microphones.count + l) == 0.0F)
                gains[l * cells + cell] = (float)(exp(band->target) / sqrt(band->pickup));
    }
    bank_shape(bank, gains, loudspeakers);
    return STATUS_OK;
}

static double energy_of(const float *taps, size_t count) {
    double energy = 0.0;
    for (size_t i = 0; i < count; i++)
        energy += (double)taps[i] * taps[i];
    return energy;
}

static Status carry_over(Bank *bank, const Plant *plant, const Bands *bands, const Matrix *start,
                         Error *err) {
    const size_t points = (size_t)bank->points;
    const size_t count = (size_t)bank->paths * points;
    AUTO_FREE float *fresh = mem_copy(bank->weights, count * sizeof(float));
    if (!fresh)
        return FAIL_MEMORY(err);
    bank_import(bank, plant, start);
    for (int path = 0; path < bank->paths; path++)
        if (bands->routes[path] == 0.0F)
            memset(bank_taps(bank, path), 0, points * sizeof(float));

    const double kept = energy_of(bank->weights, count);
    if (!isfinite(kept))
        return FAIL(err, STATUS_INVALID, "the filters to start from are not finite");
    const double gain = kept > 0.0 ? sqrt(energy_of(fresh, count) / kept) : 0.0;
    for (size_t i = 0; i < count; i++)
        bank->weights[i] = (float)(gain * bank->weights[i] + SEED_SHARE * fresh[i]);
    return STATUS_OK;
}

Status start_filters(Bank *bank, const Plant *plant, const Bands *bands,
                     const TrainOptions *options, double spread, Error *err) {
    TRY(place_impulses(bank, plant, bands, options, spread, err));
    return options->start ? carry_over(bank, plant, bands, options->start, err) : STATUS_OK;
}
