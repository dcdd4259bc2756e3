#include "render/listener/gauge/gauge.h"

#include <string.h>

#include "core/units.h"
#include "render/listener/gauge/alignment.h"
#include "render/listener/gauge/path_energy.h"
#include "render/listener/gauge/room_model.h"
#include "render/listener/gauge/weights.h"
#include "render/listener/kernels_simd.h"

enum {
    STEP_LOUDSPEAKERS = 4, // which makes a step about as long as the listener's others
    MOST_FRAMES = 4,       // of microphones, in a hop
    HOP_PATHS = 64,        // that are filtered in a hop, on average
};

#define BAND_CLIMB_PER_HOP 0.01F
#define ENERGY_CERTAINTY 2.0F // standard errors
#define ENERGY_LARGEST_ERROR 0.15F

// What each piece of the paths brings to one microphone.
typedef struct {
    GaugeBins direct[GAUGE_PIECES], reflections[GAUGE_PIECES];
} Prediction;

// A hop takes steps to transform the loudspeakers, one for each microphone whose turn it is, and
// one to end it. In a round, each microphone of the model has one turn.
struct Gauge {
    const ListenerFft *fft;
    const History *inputs, *loudspeakers;
    RoomModel model;
    int turns, round_hops;
    int energy_paths; // of each microphone
    uint64_t hops;    // whose work is done
    bool varying;
    GaugeBins *played; // [loudspeaker][hop], a ring of GAUGE_PIECES
    Prediction predictions[MOST_FRAMES];
    SharedSpectrum shared;
    OwnSpectrum *spectra; // these two are of each microphone
    Fit *fits;
    float levels[MAX_MICROPHONES]; // of each one's last frame; 0 while there is none
    float complex *spectrum;
    GaugeAlignment alignment;
    FitSums round; // of all microphones
    Fit together;
    PathEnergy *energy;
    GaugeReading reading;
};

Status gauge_new(const Matrix *room, const ListenerFft *fft, const History *microphones,
                 const History *loudspeakers, Gauge **out, Error *err) {
    AUTO(Gauge) gauge = NEW(Gauge, 1);
    if (!gauge)
        return FAIL_MEMORY(err);
    TRY(room_model_init(&gauge->model, room, microphones->channels, fft, err));
    const int count = gauge->model.count, outputs = loudspeakers->channels;
    gauge->fft = fft;
    gauge->inputs = microphones;
    gauge->loudspeakers = loudspeakers;
    // One microphone's frames are at least two hops apart: closer ones hold the same sound.
    gauge->round_hops =
        max_int(max_int(count * outputs / HOP_PATHS, 2), (count + MOST_FRAMES - 1) / MOST_FRAMES);
    gauge->turns = (count + gauge->round_hops - 1) / gauge->round_hops;
    gauge->energy_paths = min_int(ENERGY_PATHS / count, outputs);
    gauge->reading.liveliness = 1.0F;
    gauge->played = NEW(GaugeBins, (size_t)outputs * GAUGE_PIECES);
    gauge->spectra = NEW(OwnSpectrum, count);
    gauge->fits = NEW(Fit, count);
    gauge->spectrum = NEW(float complex, fft->size / 2 + 1);
    if (!gauge->played || !gauge->spectra || !gauge->fits || !gauge->spectrum)
        return FAIL_MEMORY(err);
    TRY(alignment_init(&gauge->alignment, err));
    TRY(path_energy_new(count * gauge->energy_paths, &gauge->energy, err));
    *out = STEAL(gauge);
    return STATUS_OK;
}

void gauge_free(Gauge *gauge) {
    if (!gauge)
        return;
    alignment_release(&gauge->alignment);
    room_model_release(&gauge->model);
    path_energy_free(gauge->energy);
    mem_free(gauge->played);
    mem_free(gauge->spectra);
    mem_free(gauge->fits);
    mem_free(gauge->spectrum);
    mem_free(gauge);
}

static int loudspeaker_steps(const Gauge *gauge) {
    return (gauge->loudspeakers->channels + STEP_LOUDSPEAKERS - 1) / STEP_LOUDSPEAKERS;
}

int gauge_steps(const Gauge *gauge) { return loudspeaker_steps(gauge) + gauge->turns + 1; }

static GaugeBins *played(const Gauge *gauge, int loudspeaker, int age) {
    return &gauge->played[(size_t)loudspeaker * GAUGE_PIECES +
                          (gauge->hops + GAUGE_PIECES - age) % GAUGE_PIECES];
}

static void transform(Gauge *gauge, const History *history, int channel, size_t ago,
                      GaugeBins *out) {
    const ListenerFft *fft = gauge->fft;
    const uint64_t hop_end = (gauge->hops + 1) * listener_hop(fft);
    history_read(history, channel, hop_end - ago, fft->window, fft->size, fft->block);
    listener_fft_run(fft, gauge->spectrum);
    for (int k = 0; k < GAUGE_BINS; k++)
        gauge_set_bin(out, k, gauge->spectrum[GAUGE_FIRST_BIN + k]);
}

// Among the model's microphones. It may be past the last.
static int index_of(const Gauge *gauge, int turn) {
    return turn * gauge->round_hops + (int)(gauge->hops % gauge->round_hops);
}

static void add_product(const Gauge *gauge, GaugeBins *sum, const GaugeBins *a,
                        const GaugeBins *b) {
    SIMD_SELECT(listener_add_product, gauge->inputs->path)(sum, a, b);
}

static void predict_from(Gauge *gauge, int l) {
    const int outputs = gauge->loudspeakers->channels;
    transform(gauge, gauge->loudspeakers, l, gauge->model.start, played(gauge, l, 0));
    for (int turn = 0; index_of(gauge, turn) < gauge->model.count; turn++) {
        const PathModel *path = &gauge->model.paths[index_of(gauge, turn) * outputs + l];
        Prediction *sum = &gauge->predictions[turn];
        for (int p = 0; p < GAUGE_PIECES; p++)
            add_product(gauge, &sum->reflections[p], &path->reflections[p], played(gauge, l, p));
        for (int i = 0, p = path->direct_piece; i < DIRECT_PIECES; i++, p++)
            add_product(gauge, &sum->direct[p], &path->direct[i], played(gauge, l, p));
    }
}

static void add_inner_products(const GaugeBins *a, const GaugeBins *b, const float *weights,
                               float *bands) {
    for (int k = 0; k < GAUGE_BINS; k++)
        bands[k / FIT_BAND_BINS] += weights[k] * (a->re[k] * b->re[k] + a->im[k] * b->im[k]);
}

static void add_bins(GaugeBins *sum, const GaugeBins *more) {
    for (int k = 0; k < GAUGE_BINS; k++) {
        sum->re[k] += more->re[k];
        sum->im[k] += more->im[k];
    }
}

static void weigh_bins(GaugeBins *bins, const float *weights) {
    for (int k = 0; k < GAUGE_BINS; k++) {
        bins->re[k] *= weights[k];
        bins->im[k] *= weights[k];
    }
}

// The microphones' samples of loudspeakers interleave, so that all are among them if they can be.
static void note_energy(Gauge *gauge, int index, const GaugeBins *heard,
                        const GaugeBins *predicted) {
    const int outputs = gauge->loudspeakers->channels, each = gauge->energy_paths;
    for (int i = 0; i < each; i++)
        for (int p = 0; p < ENERGY_PIECES; p++)
            path_energy_note(
                gauge->energy, index * each + i, p, heard, predicted,
                played(gauge, (i * outputs / each + index) % outputs, p * ENERGY_PIECE_STEP));
}

static void note_level(Gauge *gauge, int index, float level, FitSums *sums) {
    float others = 0.0F, count = 0.0F;
    gauge->levels[index] = level;
    for (int i = 0; i < gauge->model.count; i++)
        if (i != index && gauge->levels[i] != 0.0F)
            others += (gauge->levels[i] - others) / ++count;
    sums->frames = count > 0.0F ? 1.0F : 0.0F;
    sums->level = sums->frames * (level - others);
}

static void compare(Gauge *gauge, int index, Prediction *prediction, FitSums *sums) {
    GaugeBins heard, direct = {0}, reflected = {0};
    float weights[GAUGE_BINS];
    transform(gauge, gauge->inputs, gauge->model.microphones[index], 0, &heard);
    const float level = bin_weights_next(&gauge->shared, &gauge->spectra[index], &heard, weights);
    note_level(gauge, index, level, sums);
    for (int p = 0; p < GAUGE_PIECES; p++) {
        add_product(gauge, &direct, &prediction->direct[p], &gauge->alignment.turns[p]);
        add_product(gauge, &reflected, &prediction->reflections[p], &gauge->alignment.turns[p]);
        add_bins(&prediction->reflections[p], &prediction->direct[p]);
    }
    add_inner_products(&heard, &direct, weights, sums->products[FIT_YD]);
    add_inner_products(&heard, &reflected, weights, sums->products[FIT_YR]);
    add_inner_products(&direct, &direct, weights, sums->products[FIT_DD]);
    add_inner_products(&reflected, &reflected, weights, sums->products[FIT_RR]);
    add_inner_products(&direct, &reflected, weights, sums->products[FIT_DR]);
    weigh_bins(&heard, weights);
    alignment_note(&gauge->alignment, &heard, prediction->reflections);
    if (!gauge->varying)
        return;
    // Not aligned, since each new alignment would look like another room.
    GaugeBins predicted = {0};
    for (int p = 0; p < GAUGE_PIECES; p++)
        add_bins(&predicted, &prediction->reflections[p]);
    weigh_bins(&predicted, weights);
    note_energy(gauge, index, &heard, &predicted);
}

static void take_turn(Gauge *gauge, int turn, const bool *muted) {
    const int index = index_of(gauge, turn), m = gauge->model.microphones[index];
    Fit *fit = &gauge->fits[index];
    FitSums sums = {0};
    if (muted[m]) {
        *fit = (Fit){0};
        gauge->levels[index] = 0.0F;
    } else {
        compare(gauge, index, &gauge->predictions[turn], &sums);
    }
    memset(&gauge->predictions[turn], 0, sizeof(Prediction));
    fit_add(fit, &sums, gauge->round_hops);
    fit_sums_add(&gauge->round, 1.0F, &sums);
    gauge->reading.microphone_least[m] = fit->least_gain;
    gauge->reading.microphone_steady[m] = gauge->alignment.locked ? fit->steady : (Estimate){0};
}

// The paths' energy has risen with their direct sounds, and by the rest through a longer decay.
static void read_liveliness(Gauge *gauge) {
    const Estimate energy = path_energy_read(gauge->energy), direct = gauge->reading.steady;
    if (energy.error == 0.0F || energy.error > ENERGY_LARGEST_ERROR * energy.gain ||
        direct.error == 0.0F)
        return;
    const float gain = fmaxf(direct.gain + direct.error, 1.0F);
    const float early = (energy.gain - ENERGY_CERTAINTY * energy.error) / (gain * gain);
    gauge->reading.liveliness = (float)sqrt(room_model_liveliness(&gauge->model, early));
}

// A new chord can mislead a band until it is known for one, so a band's reading climbs slowly.
static void read_bands(Gauge *gauge) {
    float gains[FIT_BANDS], *least = gauge->reading.band_least;
    fit_least_band_gains(gauge->fits, gauge->model.count, gains);
    for (int b = 0; b < FIT_BANDS; b++)
        least[b] = fminf(gains[b], least[b] + BAND_CLIMB_PER_HOP * (float)gauge->round_hops);
}

static void forget_fits(Gauge *gauge) {
    for (int i = 0; i < gauge->model.count; i++)
        gauge->fits[i] = (Fit){0};
    gauge->together = (Fit){0};
}

static void end_hop(Gauge *gauge) {
    const bool was_locked = gauge->alignment.locked;
    alignment_search(&gauge->alignment);
    if (gauge->alignment.locked && !was_locked)
        forget_fits(gauge);
    if (gauge->varying)
        path_energy_advance(gauge->energy);
    if (++gauge->hops % gauge->round_hops != 0)
        return;
    gauge->round.frames = 0.0F; // all together have no others to be louder than
    fit_add(&gauge->together, &gauge->round, gauge->round_hops);
    gauge->round = (FitSums){0};
    gauge->reading.recent = gauge->together.recent;
    gauge->reading.least = gauge->together.least_gain;
    gauge->reading.steady = gauge->alignment.locked ? gauge->together.steady : (Estimate){0};
    read_bands(gauge);
    read_liveliness(gauge);
}

static void forget_energy(Gauge *gauge) {
    path_energy_forget(gauge->energy);
    gauge->reading.liveliness = 1.0F;
}

void gauge_step(Gauge *gauge, int step, const bool *muted, bool varying) {
    if (gauge->varying && !varying)
        forget_energy(gauge);
    gauge->varying = varying;
    const int turn = step - loudspeaker_steps(gauge);
    if (turn < 0) {
        for (int l = step; l < gauge->loudspeakers->channels; l += loudspeaker_steps(gauge))
            predict_from(gauge, l);
    } else if (turn == gauge->turns) {
        end_hop(gauge);
    } else if (index_of(gauge, turn) < gauge->model.count) {
        take_turn(gauge, turn, muted);
    }
}

const GaugeReading *gauge_reading(const Gauge *gauge) { return &gauge->reading; }

void gauge_forget(Gauge *gauge) {
    forget_fits(gauge);
    gauge->reading = (GaugeReading){0};
    forget_energy(gauge);
}
