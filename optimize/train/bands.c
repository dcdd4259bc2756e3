#include "optimize/train/bands.h"

#include <stdlib.h>

#include "optimize/train/coherence.h"
#include "optimize/train/passbands.h"

static const double WIDEST_HZ = 400.0;
static const double NARROWEST_HZ = 20.0;
static const double HIGHEST_SHARE = 0.46; // of the rate
// Where the transducers give less than this of their usual level, the filters stop making up for
// it.
static const double MOST_BOOST_DB = 12.0;
static const double DOUBT_PER_CORRELATION = 0.9, MOST_DOUBT = 0.5;
static const double MOST_UNHEARD = 0.1; // of a band's width
enum { SKIRT_RESOLUTIONS = 8, ROWS_AVERAGED = 128 };

typedef struct {
    double low_hz, high_hz, resolution_hz;
} Edges;

static Edges find_edges(const TrainOptions *options, int rate_hz) {
    const double resolution_hz = (double)rate_hz / options->taps;
    if (loss_is_from_paper(options->loss))
        return (Edges){0.0, rate_hz / 2.0, resolution_hz};
    return (Edges){options->low_hz, fmin(options->high_hz, HIGHEST_SHARE * rate_hz), resolution_hz};
}

double bands_top_hz(const TrainOptions *options, int rate_hz) {
    const Edges edges = find_edges(options, rate_hz);
    const double skirt_hz = fmax(SKIRT_RESOLUTIONS * edges.resolution_hz, WIDEST_HZ);
    return fmin(edges.high_hz + skirt_hz, rate_hz / 2.0);
}

static double target_at(const TrainOptions *options, double hz) {
    if (loss_is_from_paper(options->loss))
        return 0.0;
    const double position = clamp(log2(hz / 1000.0) + OCTAVE_1KHZ, 0, OCTAVE_BANDS - 1);
    const int below = min_int((int)position, OCTAVE_BANDS - 2);
    const double *db = options->target_db + below;
    return log(db_to_gain(db[0] + (position - below) * (db[1] - db[0])));
}

// To the next edge of a standard third octave, in equal parts where that is far.
static double width_from(double hz, double resolution_hz) {
    const double least_hz = fmax(resolution_hz, NARROWEST_HZ);
    const double third = ceil(3.0 * log2((hz + 0.75 * least_hz) / 1000.0) - 0.5);
    const double rest_hz = 1000.0 * exp2((third + 0.5) / 3.0) - hz;
    return rest_hz / fmax(1.0, round(rest_hz / fmax(WIDEST_HZ, least_hz)));
}

// Filters too short for a lower edge would lose the octaves above it as well.
static double below_edge(double hz, double edge_hz, double resolution_hz) {
    return clamp(log2(edge_hz / hz), 0.1, 1.0) * fmin(1.0, pow(edge_hz / resolution_hz, 3.0));
}

static double outside_passband(double hz, Passband passband, double resolution_hz) {
    if (hz < passband.low_hz)
        return below_edge(hz, passband.low_hz, resolution_hz);
    return hz > passband.high_hz ? clamp(log2(hz / passband.high_hz), 0.1, 1.0) : 0.0;
}

static bool is_unheard(const TrainOptions *options, double low_hz, double high_hz) {
    double unheard_hz = 0.0;
    for (int third = 0; options->bands_unheard && third < GAIN_BANDS; third++)
        if (options->bands_unheard[third])
            unheard_hz += fmax(0.0, fmin(high_hz, third_low_hz(third + 1)) -
                                        fmax(low_hz, third_low_hz(third)));
    return !loss_is_from_paper(options->loss) && unheard_hz > MOST_UNHEARD * (high_hz - low_hz);
}

static void divide(Bands *bands, const TrainOptions *options, int cells, int rate_hz) {
    const Edges edges = find_edges(options, rate_hz);
    const double cell_hz = rate_hz / 2.0 / cells;
    const int high = (int)clamp(ceil(edges.high_hz / cell_hz), 2, cells);
    const int low = (int)clamp(round(edges.low_hz / cell_hz), edges.low_hz > 0.0, high - 1);
    for (int cell = 0; cell < cells;) {
        const int end = cell < low ? low : cell < high ? high : cells;
        int width =
            max_int(1, (int)round(width_from(cell * cell_hz, fmax(edges.resolution_hz, cell_hz)) /
                                  cell_hz));
        if (cell + width + width / 2 >= end)
            width = end - cell;
        const double hz = (cell + width / 2.0) * cell_hz;
        Band *band = &bands->list[bands->count];
        *band = (Band){.first_cell = cell,
                       .cells = width,
                       .hz = hz,
                       .octaves = log2((cell + width) / fmax(cell, 0.5)),
                       .target = target_at(options, hz)};
        if (cell < low)
            band->outside = clamp(log2(low * cell_hz / hz), 0.1, 1.0) *
                            fmin(1.0, pow(edges.low_hz / edges.resolution_hz, 3.0));
        else if (cell >= high || is_unheard(options, cell * cell_hz, (cell + width) * cell_hz))
            band->outside = 1.0;
        for (; width > 0; width--)
            bands->of_cell[cell++] = bands->count;
        bands->count++;
    }
    bands->loop_cells = (int)fmin(ceil(bands_top_hz(options, rate_hz) / cell_hz), cells);
}

static float *weights_of(const Bands *bands, int band) {
    return bands->weights.values + band * bands->weights.row_floats;
}

static bool is_routed(const Plant *plant, const TrainOptions *options, int m, int l) {
    return !options->routes ||
           options->routes[plant->loudspeakers.index[l] * plant->all_microphones +
                           plant->microphones.index[m]];
}

static Status find_routes(Bands *bands, const Plant *plant, const TrainOptions *options,
                          bool *routed, Error *err) {
    const int loudspeakers = plant->loudspeakers.count;
    bool any = false;
    for (int path = 0; path < plant_paths(plant); path++)
        if (is_routed(plant, options, path / loudspeakers, path % loudspeakers)) {
            bands->routes[path] = 1.0F;
            any = routed[path % loudspeakers] = true;
        }
    return any ? STATUS_OK
               : FAIL(err, STATUS_INVALID,
                      "no route joins a live microphone to a live loudspeaker; allow more routes");
}

// A band is outside as a whole if no loudspeaker with a route plays in it.
static void mark_outside(Bands *bands, const Plant *plant, const TrainOptions *options,
                         const bool *routed) {
    Passband passbands[MAX_LOUDSPEAKERS];
    passbands_find(plant, passbands);
    const double resolution_hz = (double)plant->rate_hz / options->taps;
    for (int b = 0; b < bands->count; b++) {
        Band *band = &bands->list[b];
        float *weights = weights_of(bands, b) + 2 * plant->microphones.count;
        double least = 1.0;
        for (int l = 0; l < plant->loudspeakers.count; l++) {
            const double own = outside_passband(band->hz, passbands[l], resolution_hz);
            weights[2 * l + 1] = (float)fmax(band->outside, own);
            least = routed[l] ? fmin(least, weights[2 * l + 1]) : least;
        }
        band->outside = least;
    }
}

static Status find_nearest(Bands *bands, Error *err) {
    double highest = -INFINITY;
    for (int b = 0; b < bands->count; b++)
        if (band_inside(&bands->list[b]))
            highest = fmax(highest, bands->list[b].target);
    if (isinf(highest))
        return FAIL(err, STATUS_INVALID,
                    "no loudspeaker was heard well within the band to train; widen the band, or "
                    "measure again with less noise");
    for (int b = 0; b < bands->count; b++) {
        int nearest = -1;
        for (int other = 0; other < bands->count; other++)
            if (band_inside(&bands->list[other]) &&
                (nearest < 0 || abs(other - b) < abs(nearest - b)))
                nearest = other;
        bands->list[b].nearest = nearest;
        bands->list[b].target -= highest;
    }
    return STATUS_OK;
}

static void add_powers(const Plant *plant, size_t first_bin, size_t bins, double *powers) {
    const size_t stride = bins / ROWS_AVERAGED + 1;
    const double share = 1.0 / plant->room_count / ceil((double)bins / (double)stride);
    for (int path = 0; path < plant_paths(plant); path++)
        powers[path] = 1e-20;
    for (int room = 0; room < plant->room_count; room++)
        for (size_t bin = first_bin; bin < first_bin + bins; bin += stride)
            for (int path = 0; path < plant_paths(plant); path++)
                powers[path] +=
                    share * table_power(&plant->whole[room], min_size(bin, plant->bins - 1), path);
}

// A microphone's weight is its mean power. A loudspeaker's is its efficiency, with a mean of 1: a
// geometric mean over the microphones, so that standing near one earns it little.
static void weigh(const Plant *plant, const double *powers, float *weights) {
    const int microphones = plant->microphones.count;
    const int loudspeakers = plant->loudspeakers.count;
    double pickups[MAX_MICROPHONES] = {0};
    double mean_pickup = 0.0;
    for (int path = 0; path < plant_paths(plant); path++) {
        pickups[path / loudspeakers] += powers[path] / loudspeakers;
        mean_pickup += powers[path] / plant_paths(plant);
    }
    for (int m = 0; m < microphones; m++)
        weights[2 * m] = (float)(plant->mixed ? mean_pickup : pickups[m]);

    double efficiencies[MAX_LOUDSPEAKERS];
    double total = 0.0;
    for (int l = 0; l < loudspeakers; l++) {
        double sum = 0.0;
        for (int m = 0; m < microphones; m++)
            sum += log(powers[m * loudspeakers + l] / pickups[m] + 0.01);
        total += efficiencies[l] = exp(sum / microphones);
    }
    for (int l = 0; l < loudspeakers; l++)
        if (weights[2 * (microphones + l) + 1] == 0.0F)
            weights[2 * (microphones + l)] = (float)(efficiencies[l] * loudspeakers / total);
}

static void limit_boost(Bands *bands, int microphones) {
    for (int m = 0; m < microphones; m++) {
        double sum = 0.0;
        double octaves = 0.0;
        for (int b = 0; b < bands->count; b++) {
            const double width = band_inside(&bands->list[b]) ? bands->list[b].octaves : 0.0;
            sum += width * weights_of(bands, b)[2 * m];
            octaves += width;
        }
        const float least = (float)(sum / octaves * pow(10.0, -MOST_BOOST_DB / 10.0));
        for (int b = 0; b < bands->count; b++) {
            float *weight = &weights_of(bands, b)[2 * m];
            *weight = fmaxf(*weight, least);
            bands->mean_pickup[m] +=
                band_inside(&bands->list[b]) ? *weight * (float)bands->list[b].cells : 0.0F;
        }
    }
}

static Status find_cross_terms(Bands *bands, const Plant *plant, Error *err) {
    const int n = plant->loudspeakers.count;
    while (bands->coherent < bands->count && bands->list[bands->coherent].hz < COHERENT_BELOW_HZ)
        bands->coherent++;
    bands->cross.row_floats = (size_t)n * (size_t)n + 3;
    if (!(bands->cross.values = NEW(float, (bands->coherent + 1) * bands->cross.row_floats)))
        return FAIL_MEMORY(err);
    for (int b = 0; b < bands->coherent; b++) {
        float *cross = bands->cross.values + b * bands->cross.row_floats;
        const float *efficiency = weights_of(bands, b) + 2 * plant->microphones.count;
        if (band_inside(&bands->list[b]))
            TRY(coherence_find(plant, bands->list[b].hz, cross, err));
        double energy = 0.0;
        for (int i = 0; i < n * n; i++) {
            energy += cross[i] * cross[i];
            cross[i] *= sqrtf(efficiency[2 * (i / n)] * efficiency[2 * (i % n)]);
        }
        // Such a level rests on cancelling at the microphones. The fewer the modes, which the RMS
        // of the correlation's eigenvalues shows, the more of that cancelling a seat shares.
        const double doubt = fmin(DOUBT_PER_CORRELATION * sqrt(energy / n), MOST_DOUBT);
        for (int lower = 0; lower <= b; lower++) // lower bands have fewer modes still
            bands->list[lower].doubt = fmax(bands->list[lower].doubt, doubt);
    }
    return STATUS_OK;
}

static void find_pickups(Bands *bands, const Plant *plant) {
    const int microphones = plant->microphones.count, loudspeakers = plant->loudspeakers.count;
    for (int b = 0; b < bands->count; b++) {
        const float *weights = weights_of(bands, b);
        for (int path = 0; path < plant_paths(plant); path++)
            bands->list[b].pickup += bands->routes[path] * weights[2 * (path / loudspeakers)] *
                                     weights[2 * (microphones + path % loudspeakers)];
    }
}

Status bands_new(const Plant *plant, const Bank *bank, const TrainOptions *options, Bands **out,
                 Error *err) {
    const int cells = bank->points / 2;
    AUTO(Bands) bands = NEW(Bands, 1);
    AUTO_FREE double *powers = NEW(double, bank->paths);
    if (!bands || !powers || !(bands->list = NEW(Band, cells)) ||
        !(bands->of_cell = NEW(int, cells)) || !(bands->routes = NEW(float, bank->paths)))
        return FAIL_MEMORY(err);
    divide(bands, options, cells, plant->rate_hz);
    bands->weights.row_floats = 2 * (size_t)(plant_transducers(plant) + 1);
    if (!(bands->weights.values = NEW(float, bands->count * bands->weights.row_floats)))
        return FAIL_MEMORY(err);
    bool routed[MAX_LOUDSPEAKERS] = {false};
    TRY(find_routes(bands, plant, options, routed, err));
    if (!loss_is_from_paper(options->loss))
        mark_outside(bands, plant, options, routed);
    TRY(find_nearest(bands, err));
    for (int b = 0; b < bands->count; b++) {
        const Band *band = &bands->list[bands->list[b].nearest];
        add_powers(plant, (size_t)band->first_cell * (size_t)bank->cell_bins,
                   (size_t)band->cells * (size_t)bank->cell_bins, powers);
        weigh(plant, powers, weights_of(bands, b));
    }
    limit_boost(bands, plant->microphones.count);

    if (!loss_is_from_paper(options->loss)) {
        TRY(find_cross_terms(bands, plant, err));
        bands->together = coherence_together(plant);
    }
    find_pickups(bands, plant);
    *out = STEAL(bands);
    return STATUS_OK;
}

void bands_free(Bands *bands) {
    if (!bands)
        return;
    mem_free(bands->list);
    mem_free(bands->of_cell);
    mem_free(bands->routes);
    table_release(&bands->weights);
    table_release(&bands->cross);
    mem_free(bands);
}
