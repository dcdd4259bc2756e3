// In each stretch of frequencies, the paths' energies are fitted by a factor for each microphone
// and one for each loudspeaker. A channel's own factor counts only if chance cannot explain it:
// neither noise, nor the scatter that new reflections leave between single paths. What does not
// count goes into the factor that all channels share.
#include "measure/compare/rise.h"

#include <string.h>

#include "measure/align.h"

#define SIGMAS 4.5      // among some ten thousand tests
#define COHERENT_S 0.05 // frequencies that lie 1 / this apart are independent
#define NEGLIGIBLE_DB 0.25
#define NOISY 0.1 // of the expected energy
#define SILENT 1e-2
// Taking hum out of overlapped sweeps leaves a trace of the other frequencies around it.
#define HUM_REACH_HZ 8.0
#define HUM_FLOOR 10.0

enum { MICROPHONES, LOUDSPEAKERS, SIDES, FIT_ROUNDS = 4 };

// One path in one stretch of cells. The floor is part of `expected` and `heard`.
typedef struct {
    double expected, heard, floor, noise, leak;
} Entry;

typedef struct {
    double expected, heard, floor, noise, leak, squares;
} Pool;

typedef struct {
    int counts[SIDES];
    Entry *entries; // [loudspeaker][microphone]
    double *scatter;
    double samples; // independent ones, in one path
    double factors[SIDES][MAX_LOUDSPEAKERS];
} Fit;

static void gather(Fit *fit, const SpectraPair *spectra, const Hurry *hurry, int first, int end) {
    for (int p = 0; p < spectra->microphones * spectra->loudspeakers; p++) {
        const PathSpectra *path = &spectra->paths[p];
        Entry *entry = &fit->entries[p];
        *entry = (Entry){0};
        for (int cell = first; cell < end && path->floor > 0.0F; cell++) {
            const bool hums = hurry && fabs(cell_hz(cell) - hurry->hum_hz) < HUM_REACH_HZ;
            const double floor = path->floor * (hums ? HUM_FLOOR : 1.0);
            entry->expected += path->before[cell] + path->leak[cell] + floor;
            entry->heard += path->after[cell] + floor;
            entry->floor += floor;
            entry->leak += path->leak[cell];
            if (hurry)
                entry->noise += hurry->noise[p % spectra->microphones][cell / BAND_CELLS] *
                                (double)spectra->frames;
        }
    }
    fit->samples = fmax(COHERENT_S * (cell_hz(end) - cell_hz(first)), 1.0);
}

static const Entry *entry_of(const Fit *fit, int side, int own, int other) {
    const int m = side == MICROPHONES ? own : other, l = side == MICROPHONES ? other : own;
    return &fit->entries[l * fit->counts[MICROPHONES] + m];
}

// One channel's paths, with the other side's factors.
static Pool pool_of(const Fit *fit, int side, int own) {
    Pool pool = {0};
    for (int other = 0; other < fit->counts[!side]; other++) {
        const Entry *entry = entry_of(fit, side, own, other);
        const double factor = fit->factors[!side][other];
        pool.expected += factor * entry->expected;
        pool.squares += pow(factor * entry->expected, 2.0);
        pool.floor += factor * entry->floor;
        pool.leak += factor * entry->leak;
        pool.heard += entry->heard;
        pool.noise += entry->noise;
    }
    return pool;
}

// All paths, with both sides' factors.
static Pool pool_all(const Fit *fit) {
    Pool all = {0};
    for (int m = 0; m < fit->counts[MICROPHONES]; m++) {
        const Pool pool = pool_of(fit, MICROPHONES, m);
        const double factor = fit->factors[MICROPHONES][m];
        all.expected += factor * pool.expected;
        all.squares += factor * factor * pool.squares;
        all.leak += factor * pool.leak;
        all.heard += pool.heard;
        all.noise += pool.noise;
    }
    return all;
}

// The standard deviation of single paths around the fit, from their median distance.
static double scatter_db(const Fit *fit) {
    const int microphones = fit->counts[MICROPHONES], loudspeakers = fit->counts[LOUDSPEAKERS];
    size_t count = 0;
    for (int p = 0; p < microphones * loudspeakers; p++) {
        const Entry *entry = &fit->entries[p];
        const double factor = fit->factors[MICROPHONES][p % microphones] *
                              fit->factors[LOUDSPEAKERS][p / microphones];
        if (entry->expected > 0.0)
            fit->scatter[count++] = fabs(power_to_db(entry->heard / (factor * entry->expected)));
    }
    return count > 0 ? 1.48 * median_of(fit->scatter, count) : 0.0;
}

// By how much a pool's energy may stray by chance, when `factor` times the expected is true.
static double chance_db(const Fit *fit, const Pool *pool, double factor, double scatter) {
    const double paths = pool->expected * pool->expected / pool->squares;
    const double noise = pool->noise / (factor * pool->expected);
    const double stray = noise + pool->leak / pool->expected;
    const double sigma = sqrt((2.0 * stray + stray * stray) / (paths * fit->samples));
    return fmax(power_to_db(1.0 + noise + SIGMAS * sigma), SIGMAS * scatter / sqrt(paths));
}

// The mean of one channel's paths in decibels, which is exact if the factors explain all.
static double mean_factor(const Fit *fit, int side, int own) {
    double sum = 0.0, count = 0.0;
    for (int other = 0; other < fit->counts[!side]; other++) {
        const Entry *entry = entry_of(fit, side, own, other);
        if (entry->expected > 0.0) {
            sum += log(entry->heard / (fit->factors[!side][other] * entry->expected));
            count++;
        }
    }
    return count > 0.0 ? exp(sum / count) : 1.0;
}

static void reset_factors(Fit *fit) {
    for (int side = 0; side < SIDES; side++)
        for (int own = 0; own < fit->counts[side]; own++)
            fit->factors[side][own] = 1.0;
}

static void fit_factors(Fit *fit) {
    reset_factors(fit);
    for (int side = 0; side < SIDES; side++)
        for (int own = 0; own < fit->counts[side]; own++)
            fit->factors[side][own] = mean_factor(fit, side, own);
    for (int round = 0; round < FIT_ROUNDS * SIDES; round++)
        for (int side = round % SIDES, own = 0; own < fit->counts[side]; own++) {
            const Pool pool = pool_of(fit, side, own);
            fit->factors[side][own] = pool.expected > 0.0 ? pool.heard / pool.expected : 1.0;
        }
}

// Gives each channel the median factor of its side, unless its own stands out.
static void drop_chance(Fit *fit, int side, double scatter) {
    double *factors = fit->factors[side], sorted[MAX_LOUDSPEAKERS];
    const int count = fit->counts[side];
    memcpy(sorted, factors, (size_t)count * sizeof *sorted);
    median_of(sorted, (size_t)count);
    const double usual = sorted[(count - 1) / 2];
    for (int own = 0; own < count; own++) {
        const Pool pool = pool_of(fit, side, own);
        if (pool.expected == 0.0 || fabs(power_to_db(factors[own] / usual)) <
                                        fmax(chance_db(fit, &pool, usual, scatter), NEGLIGIBLE_DB))
            factors[own] = usual;
    }
}

// A stretch's levels, and the rises that one of its bands has so far.
typedef struct {
    const int *counts;
    double db[SIDES][MAX_LOUDSPEAKERS];
    float *rows[SIDES];
} Levels;

static double shifted_db(const Levels *levels, int side, int own, double shift_db) {
    return levels->db[side][own] + (side == MICROPHONES ? shift_db : -shift_db);
}

// The mean and the largest rise that the band would have, when `shift_db` moves to the microphones.
static double cost_of(const Levels *levels, double shift_db) {
    const double preference[SIDES] = {1.0, 1.001}; // settles a tie
    double cost = 0.0;
    for (int side = 0; side < SIDES; side++) {
        double sum = 0.0, most = 0.0;
        for (int own = 0; own < levels->counts[side]; own++) {
            const double db =
                fmax(shifted_db(levels, side, own, shift_db), levels->rows[side][own]);
            sum += db;
            most = fmax(most, db);
        }
        cost += preference[side] * (sum / levels->counts[side] + most);
    }
    return cost;
}

// Only the sum of both sides is known. It is split so that it adds least to the band's rises.
static void raise_band(const Levels *levels, double least_db) {
    double best_db = 0.0, cheapest = INFINITY;
    for (int side = 0; side < SIDES; side++)
        for (int own = 0; own < levels->counts[side]; own++) {
            const double over_db = levels->db[side][own] - levels->rows[side][own];
            const double shift_db = side == MICROPHONES ? -over_db : over_db;
            const double cost = cost_of(levels, shift_db);
            best_db = cost < cheapest ? shift_db : best_db;
            cheapest = fmin(cheapest, cost);
        }
    for (int side = 0; side < SIDES; side++)
        for (int own = 0; own < levels->counts[side]; own++) {
            const double db = shifted_db(levels, side, own, best_db);
            if (db > least_db)
                levels->rows[side][own] = fmaxf(levels->rows[side][own], (float)db);
        }
}

static void judge_stretch(Fit *fit, int first_band, int last_band, RoomRise *rise) {
    fit_factors(fit);
    const double scatter = scatter_db(fit);
    drop_chance(fit, MICROPHONES, scatter);
    drop_chance(fit, LOUDSPEAKERS, scatter);
    const Pool all = pool_all(fit);
    if (all.expected == 0.0)
        return;
    Levels levels = {.counts = fit->counts};
    for (int side = 0; side < SIDES; side++)
        for (int own = 0; own < fit->counts[side]; own++)
            levels.db[side][own] = power_to_db(
                fit->factors[side][own] * (side == MICROPHONES ? all.heard / all.expected : 1.0));
    for (int band = first_band; band <= last_band; band++) {
        levels.rows[MICROPHONES] = rise->microphones_db[band];
        levels.rows[LOUDSPEAKERS] = rise->loudspeakers_db[band];
        raise_band(&levels, fmax(chance_db(fit, &all, 1.0, scatter), NEGLIGIBLE_DB));
    }
}

static void find_untested(Fit *fit, int band, Rises *rises) {
    reset_factors(fit);
    for (int side = 0; side < SIDES; side++) {
        bool *row = side == MICROPHONES ? rises->microphones_untested[band]
                                        : rises->loudspeakers_untested[band];
        for (int own = 0; own < fit->counts[side]; own++) {
            const Pool pool = pool_of(fit, side, own);
            const double sound = pool.expected - pool.floor - pool.leak;
            row[own] = sound > pool.floor &&
                       (pool.noise > NOISY * sound || pool.heard - pool.floor < SILENT * sound);
        }
    }
}

Status rises_find(const SpectraPair *spectra, const Hurry *hurry, Rises *out, Error *err) {
    const size_t paths = (size_t)spectra->microphones * (size_t)spectra->loudspeakers;
    AUTO_FREE Entry *entries = NEW(Entry, paths);
    AUTO_FREE double *scatter = NEW(double, paths);
    if (!entries || !scatter)
        return FAIL_MEMORY(err);
    Fit fit = {.counts = {spectra->microphones, spectra->loudspeakers},
               .entries = entries,
               .scatter = scatter};
    *out = (Rises){0};
    // A wide stretch shows a small rise, and a narrow one a peak.
    const int widths[] = {3 * BAND_CELLS, BAND_CELLS, 1};
    for (size_t w = 0; w < COUNT_OF(widths); w++)
        for (int first = 0; first < spectra->cells; first += widths[w]) {
            const int end = min_int(first + widths[w], spectra->cells);
            gather(&fit, spectra, hurry, first, end);
            judge_stretch(&fit, first / BAND_CELLS, (end - 1) / BAND_CELLS, &out->rise);
            if (widths[w] == BAND_CELLS)
                find_untested(&fit, first / BAND_CELLS, out);
        }
    return STATUS_OK;
}

// The most by which any channel of one side has less rise than it had.
static float lost_db(const float *earlier, const float *now, const bool *untested, int count) {
    float lost = 0.0F;
    for (int i = 0; i < count; i++)
        if (!untested[i] && earlier[i] > now[i])
            lost = fmaxf(lost, earlier[i] - now[i]);
    return lost;
}

void rises_keep_untested(Rises *rises, const RoomRise *earlier, int microphones, int loudspeakers) {
    for (int band = 0; band < GAIN_BANDS; band++) {
        float *inputs = rises->rise.microphones_db[band],
              *outputs = rises->rise.loudspeakers_db[band];
        const float *old_inputs = earlier->microphones_db[band],
                    *old_outputs = earlier->loudspeakers_db[band];
        const bool *deaf = rises->microphones_untested[band],
                   *dumb = rises->loudspeakers_untested[band];
        // A rise that the other side has shed may have been this channel's all along.
        const float from_inputs = lost_db(old_inputs, inputs, deaf, microphones);
        const float from_outputs = lost_db(old_outputs, outputs, dumb, loudspeakers);
        for (int m = 0; m < microphones; m++)
            if (deaf[m])
                inputs[m] = fmaxf(inputs[m], old_inputs[m] + from_outputs);
        for (int l = 0; l < loudspeakers; l++)
            if (dumb[l])
                outputs[l] = fmaxf(outputs[l], old_outputs[l] + from_inputs);
    }
}
