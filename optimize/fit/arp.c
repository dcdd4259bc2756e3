// The reverberator of the ARP-net (Lee, Choi and Lee, 2022, as RIR2FDN describes it). No neural
// network is involved: its parameters descend the multi-scale spectral loss of this one response.
#include <string.h>

#include "core/random.h"
#include "optimize/fit/arp_equaliser.h"
#include "optimize/fit/methods.h"
#include "render/reverb/fdn_render.h"

#define GAINS_SPAN_S 0.2 // the start of the response, which the gains shape
#define TONE_UNIT_DB 15.0

enum { LINES = 6, ALLPASSES = 4, STEPS_PER_ROUND = 50, GAIN_TRIALS = 100 };

typedef struct {
    const FitTarget *target;
    FdnDesign *design;
    float *wanted; // the target less the FIR, from the network's onset
    size_t frames;
    double noise[SPECTRAL_POINTS];
    double trip_s;        // the mean time round the loop
    double least_loss_db; // of a trip, at any frequency
    ArpEqualiser attenuation, tone;
} Arp;

// With its allpasses, each line has the length that RIR2FDN gives: 1205 to 1583 frames at 48 kHz.
static void lay_out(FdnNetwork *network, int rate_hz) {
    static const int frames_at_48000[LINES][1 + ALLPASSES] = {
        {233, 131, 151, 337, 353}, {311, 103, 173, 331, 373}, {421, 89, 181, 307, 401},
        {461, 79, 197, 281, 419},  {587, 61, 211, 257, 431},  {613, 47, 229, 251, 443}};
    int taken[LINES * (1 + ALLPASSES)];
    int count = 0;
    memset(network, 0, sizeof *network);
    network->lines = LINES;
    network->stages = 1;
    network->allpasses = ALLPASSES;
    network->loss = FDN_LOSS_OWN;
    fdn_network_set_t60(network, 1.0);
    for (int line = 0; line < LINES; line++) {
        for (int part = 0; part <= ALLPASSES; part++, count++) {
            taken[count] = fdn_nearest_prime(frames_at_48000[line][part] * (rate_hz / 48000.0),
                                             taken + count - part, part);
            if (part == 0)
                network->delay_frames[line] = taken[count];
            else
                network->allpass[line][part - 1] = (FdnAllpass){taken[count], 0.5};
        }
        network->input[line] = (line % 3 ? 1.0 : -1.0) / sqrt(LINES);
        network->output[line] = (line % 2 ? 1.0 : -1.0) / sqrt(LINES);
    }
}

static void set_householder(FdnNetwork *network, double gain) {
    for (int row = 0; row < LINES; row++)
        for (int column = 0; column < LINES; column++)
            network->matrix[0][row][column] = gain * ((row == column) - 2.0 / LINES);
}

// Also lowers the loop as far as it must to be stable between the points of the curve.
static void apply(Arp *arp) {
    FdnNetwork *network = &arp->design->network[0];
    network->line_filters = arp_equaliser_filters(&arp->attenuation);
    network->tone_filters = arp_equaliser_filters(&arp->tone);
    set_householder(network, db_to_gain(arp_equaliser_gain_db(&arp->attenuation)));
    const double loop_db = gain_to_db(fdn_network_loop_gain(network, arp->target->rate_hz));
    arp_equaliser_add_gain(&arp->attenuation, -fmax(loop_db + arp->least_loss_db, 0.0));
    set_householder(network, db_to_gain(arp_equaliser_gain_db(&arp->attenuation)));

    double curve[SPECTRAL_POINTS];
    arp_equaliser_curve(&arp->attenuation, curve);
    for (int third = 0, point = 0; third < THIRD_BANDS; third++) {
        while (point < SPECTRAL_POINTS - 1 && spectral_point_hz(point) < 0.97 * third_hz(third))
            point++;
        network->t60_s[third] = clamp(decay_reciprocal(-2.0 * curve[point] / arp->trip_s),
                                      FDN_MIN_T60_S, FDN_MAX_T60_S);
        network->tone_db[third] = arp_equaliser_gain_db(&arp->tone);
    }
}

static Status render_into(Arp *arp, size_t frames, SpectralLoss *loss, Error *err) {
    AUTO(Audio) audio = NULL;
    TRY(fdn_render(arp->design, arp->target->rate_hz, frames, &audio, err));
    spectral_loss_set(loss, audio->samples);
    return STATUS_OK;
}

// The filters' effect on the last rendering is known well enough to take many steps without
// another.
static void descend(Arp *arp, const SpectralLoss *loss, double rate) {
    double attenuation[2][SPECTRAL_POINTS];
    double tone[2][SPECTRAL_POINTS];
    arp_equaliser_curve(&arp->attenuation, attenuation[0]);
    arp_equaliser_curve(&arp->tone, tone[0]);
    for (int step = 0; step < STEPS_PER_ROUND; step++) {
        SpectralShift shift;
        SpectralShift gradient;
        arp_equaliser_curve(&arp->attenuation, attenuation[1]);
        arp_equaliser_curve(&arp->tone, tone[1]);
        for (int point = 0; point < SPECTRAL_POINTS; point++) {
            shift.level[point] = tone[1][point] - tone[0][point];
            shift.growth[point] =
                (fmin(attenuation[1][point], 0.0) - attenuation[0][point]) / arp->trip_s;
        }
        spectral_loss_gradient(loss, &shift, &gradient);
        for (int point = 0; point < SPECTRAL_POINTS; point++) {
            // A point that would soon ring too long is pushed back, whatever the loss says.
            const bool ringing = attenuation[1][point] * 20.0 / M_LN10 > -1.2 * arp->least_loss_db;
            gradient.growth[point] = (ringing ? 0.01 : gradient.growth[point]) / arp->trip_s;
        }
        const double fading = rate * (1.0 - 0.8 * step / STEPS_PER_ROUND);
        arp_equaliser_descend(&arp->attenuation, gradient.growth, fading);
        arp_equaliser_descend(&arp->tone, gradient.level, fading);
    }
    apply(arp);
}

static void nudge_on_sphere(double gains[LINES], Random *random) {
    double norm = 0.0;
    for (int line = 0; line < LINES; line++) {
        gains[line] += 0.1 * random_normal(random);
        norm += gains[line] * gains[line];
    }
    for (int line = 0; line < LINES; line++)
        gains[line] /= sqrt(norm);
}

static void nudge(FdnNetwork *network, int trial, Random *random) {
    if (trial % 3 < 2) {
        nudge_on_sphere(trial % 3 ? network->input : network->output, random);
        return;
    }
    for (int line = 0; line < LINES; line++) {
        double *gain = &network->allpass[line][random_below(random, ALLPASSES)].gain;
        *gain = clamp(*gain + 0.1 * random_normal(random), 0.3, 0.75);
    }
}

// The input, output and allpass gains, by random search on the rendered loss.
static Status search_gains(Arp *arp, uint64_t seed, Error *err) {
    const size_t frames = min_size(arp->frames, (size_t)(GAINS_SPAN_S * arp->target->rate_hz));
    FdnNetwork *network = &arp->design->network[0];
    AUTO(SpectralLoss) loss = NULL;
    AUTO_FREE FdnNetwork *best = mem_copy(network, sizeof *network);
    if (!best)
        return FAIL_MEMORY(err);
    TRY(spectral_loss_new(arp->wanted, frames, arp->target->rate_hz, arp->noise, &loss, err));
    const SpectralShift none = {0};
    Random random = {seed};
    double least = INFINITY;
    for (int trial = 0; trial < GAIN_TRIALS; trial++) {
        if (trial > 0)
            nudge(network, trial, &random);
        TRY(render_into(arp, frames, loss, err));
        const double value = spectral_loss_value(loss, &none);
        if (value < least) {
            least = value;
            *best = *network;
        }
        *network = *best;
    }
    return STATUS_OK;
}

static void find_noise(const FitTarget *t, double noise[SPECTRAL_POINTS]) {
    for (int point = 0, band = t->grid.octaves; point < SPECTRAL_POINTS; point++) {
        while (band < t->grid.bands - 1 && t->grid.band[band].high_hz < spectral_point_hz(point))
            band++;
        const Band edges = t->grid.band[band];
        const double share = (edges.high_hz - edges.low_hz) / (0.5 * t->rate_hz);
        const double noise_db = t->profile.band[band].parameters.noise_db;
        noise[point] = isnan(noise_db) ? 0.0 : pow(10.0, noise_db / 10.0) / share;
    }
}

// Flat filters, with the target's longest decay and its energy.
static void start_flat(Arp *arp) {
    const FitTarget *t = arp->target;
    FdnNetwork *network = &arp->design->network[0];
    lay_out(network, t->rate_hz);
    arp->trip_s = fdn_network_mean_frames(network) / t->rate_hz;
    const double loss_db = 60.0 * arp->trip_s / t->longest_t60_s;
    arp->least_loss_db = loss_db / 2.0;
    arp->attenuation = arp_equaliser(t->rate_hz, loss_db, -loss_db);
    double energy = 0.0;
    for (size_t frame = 0; frame < arp->frames; frame++)
        energy += (double)arp->wanted[frame] * arp->wanted[frame];
    const double own_energy = 1.0 / (LINES * (1.0 - pow(10.0, -loss_db / 10.0)));
    arp->tone = arp_equaliser(t->rate_hz, TONE_UNIT_DB, power_to_db(energy / own_energy));
    apply(arp);
}

Status fit_arp(const FitTarget *target, const FitOptions *options, Progress *progress,
               FdnDesign *design, Error *err) {
    // The network sounds about 5 ms after its onset.
    const size_t onset = target->handover - min_size(target->handover, target->rate_hz / 200);
    const size_t frames = max_size(target->usable_frames, target->early_frames) - onset;
    AUTO_FREE float *wanted = mem_copy(target->samples + onset, frames * sizeof(float));
    if (!wanted)
        return FAIL_MEMORY(err);
    for (size_t frame = onset; frame < target->early_frames; frame++)
        wanted[frame - onset] -= design->direct[frame];
    Arp arp = {.target = target, .design = design, .wanted = wanted, .frames = frames};
    find_noise(target, arp.noise);
    AUTO(SpectralLoss) loss = NULL;
    TRY(spectral_loss_new(wanted, frames, target->rate_hz, arp.noise, &loss, err));

    design->direct_frames = 0;
    start_flat(&arp);
    for (int round = 0; round < options->rounds; round++) {
        const double done = (double)round / options->rounds;
        TRY(progress_step(progress, "descending the spectral loss", done, err));
        if (round > 0 && round == options->rounds / 2)
            TRY(search_gains(&arp, options->seed, err));
        TRY(render_into(&arp, frames, loss, err));
        descend(&arp, loss, 0.05 * (1.0 - 0.9 * done));
    }
    design->direct_frames = (int)target->early_frames;
    design->network[0].onset_frames = (int)onset;
    return STATUS_OK;
}
