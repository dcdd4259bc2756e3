#include "optimize/energy/interference.h"

#include <cblas.h>

#include "core/parallel.h"

// With X[l] the loop through loudspeaker l alone, each band holds Re <X[a], X[b]> for b >= a. That
// is the product of the room's and the filters' own inner products.
struct Interference {
    int loudspeakers;
    float *products; // [band][a][b]
};

typedef struct {
    const Spectra *sides[2];
    Interference *interference;
    float complex *scratch; // [worker][side][a][b]
} Work;

static void add_band(void *context, size_t band, int worker) {
    const Work *work = context;
    const int count = work->interference->loudspeakers, cells = count * count;
    float complex *inner = work->scratch + 2 * worker * cells;
    float *products = work->interference->products + band * (size_t)cells;
    for (int sample = 0; sample < SPECTRUM_SAMPLES; sample++) {
        for (int side = 0; side < 2; side++) {
            const Spectra *spectra = work->sides[side];
            cblas_cherk(CblasRowMajor, CblasUpper, CblasNoTrans, count, spectra->microphones, 1.0F,
                        spectra_sample(spectra, (int)band, sample), spectra->microphones, 0.0F,
                        inner + side * cells, count);
        }
        for (int i = 0; i < cells; i++)
            products[i] += crealf(inner[i] * inner[cells + i]);
    }
}

Status interference_new(const Spectra *room, const Spectra *filters, Interference **out,
                        Error *err) {
    const size_t cells = (size_t)room->loudspeakers * (size_t)room->loudspeakers;
    AUTO(Interference) interference = NEW(Interference, 1);
    AUTO_FREE float complex *scratch = NEW(float complex, 2 * cells * (size_t)parallel_workers());
    if (!interference || !scratch)
        return FAIL_MEMORY(err);
    interference->loudspeakers = room->loudspeakers;
    interference->products = NEW(float, (cells * GAIN_BANDS));
    if (!interference->products)
        return FAIL_MEMORY(err);
    parallel_for(GAIN_BANDS, add_band, &(Work){{room, filters}, interference, scratch});
    *out = STEAL(interference);
    return STATUS_OK;
}

void interference_free(Interference *interference) {
    if (!interference)
        return;
    mem_free(interference->products);
    mem_free(interference);
}

void interference_take_own(Interference *part, const Interference *whole) {
    const int count = part->loudspeakers;
    for (int row = 0; row < GAIN_BANDS * count; row++)
        part->products[row * count + row % count] = whole->products[row * count + row % count];
}

double interference_factor(const Interference *interference, int band, const float *gains,
                           const ChannelSettings *channels) {
    const int count = interference->loudspeakers;
    const float *products = interference->products + (size_t)band * (size_t)(count * count);
    const double quarter_cycles_per_ms = 4e-3 * gain_band_hz(band);
    double own = 0.0, shared = 0.0;
    for (int a = 0; a < count; a++) {
        own += (double)gains[a] * gains[a] * products[a * count + a];
        for (int b = a + 1; b < count; b++) {
            const double apart = fabs(channels[a].delay_ms - channels[b].delay_ms);
            const double in_step = 1.0 - apart * quarter_cycles_per_ms;
            if (in_step > 0.0)
                shared += 2.0 * in_step * gains[a] * gains[b] * products[a * count + b];
        }
    }
    return own > 0.0 ? fmax(1.0 + shared / own, 0.0) : 1.0;
}
