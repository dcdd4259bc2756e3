#include "render/reverb/fdn/diffuse.h"

#include "core/random.h"
#include "render/motion/rotors.h"
#include "render/reverb/design/attenuation.h"
#include "render/reverb/design/fdn_design.h"
#include "render/reverb/fdn/filter_bank.h"
#include "render/reverb/fdn/ring.h"

enum { FEWEST_LINES = 128, MOST_LINES = 2 * MAX_MICROPHONES };

#define SHORTEST_S 0.002
#define MEAN_S 0.04

struct Diffuse {
    RowKernels kernels;
    int channels, lines, rate_hz;
    size_t block_frames;
    DelayRing delay[MOST_LINES];
    float sign[MOST_LINES];
    FilterBank *attenuation, *tone;
    double trips[TUNING_SLOTS]; // that sound makes on average, at 500 Hz
    Rotors rotors;
    double rotors_hz;
    Row *held, *fed; // per line
};

static bool make_lines(Diffuse *diffuse) {
    Random random = {1};
    int frames[MOST_LINES] = {0};
    for (int i = 0; i < diffuse->lines; i++) {
        const double quantile = (i + random_uniform(&random, 0.3, 0.7)) / diffuse->lines;
        const double delay_s = SHORTEST_S - (MEAN_S - SHORTEST_S) * log(1.0 - quantile);
        frames[i] = fdn_nearest_prime(delay_s * diffuse->rate_hz, frames, i);
    }
    for (int i = 0; i < diffuse->lines; i++) {
        const int other = i + random_below(&random, diffuse->lines - i);
        const size_t length = (size_t)frames[other];
        frames[other] = frames[i];
        diffuse->sign[i] = random_below(&random, 2) ? 1.0F : -1.0F;
        diffuse->block_frames = min_size(diffuse->block_frames, length);
        if (!delay_ring_init(&diffuse->delay[i], length))
            return false;
    }
    return true;
}

Status diffuse_new(int channels, int rate_hz, Diffuse **out, Error *err) {
    if (channels > MAX_MICROPHONES)
        return FAIL(err, STATUS_LIMIT, "the hall's reverberator takes at most %d channels",
                    MAX_MICROPHONES);
    AUTO(Diffuse) diffuse = NEW(Diffuse, 1);
    if (!diffuse)
        return FAIL_MEMORY(err);
    diffuse->kernels = row_kernels(cpu_vector_path());
    diffuse->channels = channels;
    diffuse->lines = max_int(FEWEST_LINES, (int)next_power_of_two(2 * (size_t)channels));
    diffuse->rate_hz = rate_hz;
    diffuse->block_frames = ROW_FRAMES;
    diffuse->attenuation = filter_bank_new(diffuse->lines, diffuse->kernels);
    diffuse->tone = filter_bank_new(channels, diffuse->kernels);
    diffuse->held = NEW(Row, diffuse->lines);
    diffuse->fed = NEW(Row, diffuse->lines);
    if (!diffuse->attenuation || !diffuse->tone || !diffuse->held || !diffuse->fed ||
        !make_lines(diffuse))
        return FAIL_MEMORY(err);
    rotors_init(&diffuse->rotors, diffuse->lines / 2, rate_hz);
    *out = STEAL(diffuse);
    return STATUS_OK;
}

void diffuse_free(Diffuse *diffuse) {
    if (!diffuse)
        return;
    for (int i = 0; i < diffuse->lines; i++)
        delay_ring_release(&diffuse->delay[i]);
    filter_bank_free(diffuse->attenuation);
    filter_bank_free(diffuse->tone);
    mem_free(diffuse->held);
    mem_free(diffuse->fed);
    mem_free(diffuse);
}

size_t diffuse_block_frames(const Diffuse *diffuse) { return diffuse->block_frames; }

static double line_s(const Diffuse *diffuse, int line) {
    return (double)diffuse->delay[line].length / diffuse->rate_hz;
}

// The share of the energy that is left after one trip.
static double kept_share(const Diffuse *diffuse, double t60_s) {
    double kept = 0.0;
    for (int i = 0; i < diffuse->lines; i++)
        kept += exp(-6.0 * M_LN10 * line_s(diffuse, i) / t60_s) / diffuse->lines;
    return kept;
}

void diffuse_tune(Diffuse *diffuse, int slot, const double t60_s[THIRD_BANDS]) {
    AttenuationRequest request = {.rate_hz = diffuse->rate_hz, .shortest_s = INFINITY};
    double tone_db[THIRD_BANDS];
    for (int band = 0; band < THIRD_BANDS; band++) {
        request.loss_db_per_s[band] = 60.0 / t60_s[band];
        const double kept = kept_share(diffuse, t60_s[band]);
        tone_db[band] = power_to_db((1.0 - kept) / kept);
    }
    diffuse->trips[slot] = 1.0 / (1.0 - kept_share(diffuse, third_curve_at(t60_s, 500.0)));
    for (int i = 0; i < diffuse->lines; i++) {
        request.shortest_s = fmin(request.shortest_s, line_s(diffuse, i));
        request.longest_s = fmax(request.longest_s, line_s(diffuse, i));
    }
    Attenuation attenuation;
    TwoStage filter;
    attenuation_design(&request, &attenuation);
    filter_bank_start(diffuse->attenuation, slot);
    for (int i = 0; i < diffuse->lines; i++) {
        attenuation_filter(&attenuation, line_s(diffuse, i), &filter);
        filter_bank_set(diffuse->attenuation, slot, i, &filter);
    }
    // At the input, so that a new decay leaves the level of a sounding tail alone.
    tone_design(tone_db, diffuse->rate_hz, false, &filter);
    filter_bank_start(diffuse->tone, slot);
    for (int c = 0; c < diffuse->channels; c++)
        filter_bank_set(diffuse->tone, slot, c, &filter);
}

static void turn_lines(Diffuse *diffuse, double hz, size_t frames) {
    if (hz != diffuse->rotors_hz)
        rotors_set(&diffuse->rotors, diffuse->rotors_hz = hz);
    rotors_advance(&diffuse->rotors, frames);
    const Ramp share = {0.0F, 1.0F / (float)frames};
    for (int pair = 0; pair < diffuse->rotors.count; pair++) {
        const Turn *turn = &diffuse->rotors.block[pair];
        diffuse->kernels.rotate(&diffuse->held[2 * pair], &diffuse->held[2 * pair + 1],
                                ramp_between(turn->cosine[0], turn->cosine[1], share),
                                ramp_between(turn->sine[0], turn->sine[1], share), frames);
    }
}

void diffuse_process(Diffuse *diffuse, Blend blend, double variation_hz, Row *rows, size_t frames) {
    const int channels = diffuse->channels, lines = diffuse->lines;
    filter_bank_process(diffuse->tone, blend, 0, rows, channels, frames);
    for (int i = 0; i < lines; i++) {
        diffuse->fed[i] = i < channels ? rows[i] : (Row){0};
        delay_ring_read(&diffuse->delay[i], diffuse->delay[i].length, &diffuse->held[i], frames);
    }
    diffuse->kernels.scatter(diffuse->fed, lines, channels, frames);
    filter_bank_process(diffuse->attenuation, blend, 0, diffuse->held, lines, frames);
    turn_lines(diffuse, variation_hz / sqrt(diffuse->trips[blend.to]), frames);
    diffuse->kernels.scatter(diffuse->held, lines, lines, frames);

    const float gain = sqrtf((float)lines / (float)channels);
    for (int c = 0; c < channels; c++)
        diffuse->kernels.mix(&rows[c], 1, &gain, &diffuse->held[c * lines / channels], 1, frames);
    for (int i = 0; i < lines; i++) {
        diffuse->kernels.fade(&diffuse->held[i], (Ramp){1.0F, 0.0F}, &diffuse->fed[i],
                              (Ramp){diffuse->sign[i], 0.0F}, frames);
        delay_ring_write(&diffuse->delay[i], &diffuse->held[i], frames);
        delay_ring_prefetch(&diffuse->delay[i]);
    }
}

void diffuse_clear(Diffuse *diffuse, Blend blend) {
    for (int i = 0; i < diffuse->lines; i++)
        delay_ring_clear(&diffuse->delay[i]);
    filter_bank_clear(diffuse->attenuation, blend);
    filter_bank_clear(diffuse->tone, blend);
}
