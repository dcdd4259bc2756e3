#include "optimize/train/coherence.h"

#include <string.h>

static const double REACH_OCTAVES = 0.5;
static const double MOST_TRUST = 0.9;    // keeps the matrix positive definite
static const double LEAST_UNLIKE = 0.5;  // below this, the views say too little to be scaled up
static const double TOGETHER_HZ = 250.0; // where a few decimetres are a small part of a wavelength
static const double CHANCE_LIKENESS = 0.1;
enum { ROWS_AVERAGED = 96 };

typedef struct {
    size_t first, end, stride;
} Rows;

static Rows rows_around(const Plant *plant, double hz) {
    const double centre = hz * (double)plant->size / plant->rate_hz;
    const size_t first = (size_t)(centre * exp2(-REACH_OCTAVES));
    const size_t end = min_size((size_t)(centre * exp2(REACH_OCTAVES)) + 1, plant->bins);
    return (Rows){first, end,
                  (end - min_size(first, end)) * (size_t)plant->room_count / ROWS_AVERAGED + 1};
}

// Near 1 for two microphones within a part of a wavelength. It is the fourth power of their
// coherence, so that the little which few modes give to any two places, seats too, does not count.
static double likeness(const Plant *plant, Rows rows, int a, int b) {
    const int floats = 2 * plant->loudspeakers.count;
    double product = 0.0, first = 1e-30, second = 1e-30;
    for (size_t bin = rows.first; bin < rows.end; bin += rows.stride) {
        const float *x = table_row(&plant->whole[0], bin) + a * floats;
        const float *y = table_row(&plant->whole[0], bin) + b * floats;
        for (int i = 0; i < floats; i++) {
            product += x[i] * y[i];
            first += x[i] * x[i];
            second += y[i] * y[i];
        }
    }
    return pow(product * product / (first * second), 2.0);
}

static double mean_likeness(const Plant *plant, Rows rows) {
    const int views = plant->microphones.count;
    double alike = 0.0;
    for (int a = 0; a < views; a++)
        for (int b = 0; b < a; b++)
            alike += 2.0 * likeness(plant, rows, a, b) / (views * (views - 1.0));
    return alike;
}

double coherence_together(const Plant *plant) {
    const double alike = mean_likeness(plant, rows_around(plant, TOGETHER_HZ));
    return fmax(0.0, (alike - CHANCE_LIKENESS) / (1.0 - CHANCE_LIKENESS));
}

// Wiener's factor: the energy that independent views would share, over that of the views' mean.
// Microphones that are alike agree on chance as well, which a seat does not share.
static double shared_part(const Plant *plant, Rows rows, double own_energy, double sum_energy) {
    const int views = plant->microphones.count;
    if (views < 2 || !(sum_energy > 0.0))
        return 0.0;
    const double pairs = views * (views - 1.0);
    const double alike = mean_likeness(plant, rows);
    const double agreed = (sum_energy - own_energy) / pairs - alike * own_energy / views;
    return agreed / fmax(1.0 - alike, LEAST_UNLIKE) / (sum_energy / (views * views));
}

// One microphone's view, scaled by its diagonal. Only the lower triangle is filled.
static void correlate(const Plant *plant, int microphone, Rows rows, float *out) {
    const int n = plant->loudspeakers.count;
    memset(out, 0, (size_t)n * (size_t)n * sizeof *out);
    for (int room = 0; room < plant->room_count; room++)
        for (size_t bin = rows.first; bin < rows.end; bin += rows.stride) {
            const float *h = table_row(&plant->whole[room], bin) + 2 * microphone * n;
            for (int i = 0; i < n; i++)
                for (int j = 0; j <= i; j++)
                    out[i * n + j] += h[2 * i] * h[2 * j] + h[2 * i + 1] * h[2 * j + 1];
        }
    for (int i = 0; i < n; i++)
        for (int j = 0; j < i; j++)
            out[i * n + j] /= sqrtf(out[i * n + i]) * sqrtf(out[j * n + j]) + 1e-20F;
}

Status coherence_find(const Plant *plant, double hz, float *correlation, Error *err) {
    const int n = plant->loudspeakers.count;
    const int views = plant->microphones.count;
    AUTO_FREE float *view = NEW(float, n *n);
    if (!view)
        return FAIL_MEMORY(err);
    memset(correlation, 0, (size_t)n * (size_t)n * sizeof *correlation);
    const Rows rows = rows_around(plant, hz);
    double own_energy = 0.0;
    for (int m = 0; m < views; m++) {
        correlate(plant, m, rows, view);
        for (int i = 0; i < n; i++)
            for (int j = 0; j < i; j++) {
                correlation[i * n + j] += view[i * n + j];
                own_energy += view[i * n + j] * view[i * n + j];
            }
    }
    double sum_energy = 0.0;
    for (int i = 0; i < n * n; i++)
        sum_energy += correlation[i] * correlation[i];

    const double shared = shared_part(plant, rows, own_energy, sum_energy);
    const float scale = (float)(clamp(shared, 0.0, MOST_TRUST) / views);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < i; j++)
            correlation[j * n + i] = correlation[i * n + j] *= scale;
    return STATUS_OK;
}
