#include "optimize/train/steering.h"

#include <float.h>

#define NEPERS_PER_DB (M_LN10 / 20.0)

enum {
    ROUND_BATCHES = 32,
    // The octaves from 125 Hz to 8 kHz set the level; those outside only follow.
    FIRST_CORE_OCTAVE = 2,
    LAST_CORE_OCTAVE = 8,
};

static const double NO_PEAK = -30.0;
static const double LEVEL_MEMORY_POINTS = 48.0;
static const double GRADIENT_MEMORY_BATCHES = 50.0;
static const double ROUND_GAIN = 0.3;
static const double MOST_OVERSHOOT = 3.0 * NEPERS_PER_DB;
static const double STEEPEST = 8.0;
static const double OUTSIDE_CUT = -1.0 * NEPERS_PER_DB;
static const double OUTSIDE_DECAY = 4.0; // relative to the reward inside
static const double SHARE_GAIN = 0.05;

Status steering_new(Batch *batch, const TrainOptions *options, const Recipe *recipe, Steering **out,
                    Error *err) {
    AUTO(Steering) steering = NEW(Steering, 1);
    if (!steering || !(steering->bands = NEW(BandState, batch->bands->count)))
        return FAIL_MEMORY(err);
    steering->batch = batch;
    steering->options = options;
    steering->recipe = recipe;
    batch->trial_count = recipe->trial_count;
    for (int t = 0; t < recipe->trial_count; t++)
        batch->trials[t] = recipe->trials[t];
    batch->most_weight = (float)recipe->most_weight;
    steering_restart(steering);
    *out = STEAL(steering);
    return STATUS_OK;
}

void steering_free(Steering *steering) {
    if (steering)
        mem_free(steering->bands);
    mem_free(steering);
}

static void forget_peaks(Steering *steering) {
    for (int b = 0; b < steering->batch->bands->count; b++)
        for (int t = 0; t < MAX_TRIALS; t++)
            steering->bands[b].peak[t] = NO_PEAK;
}

void steering_restart(Steering *steering) {
    steering->batches = steering->lessons = 0;
    forget_peaks(steering);
}

// A plain mean at first, then one that forgets.
static void follow(double *mean, double value, int count, double memory) {
    *mean += (value - *mean) / fmax(1.0, fmin(count, memory));
}

// Adds each trial's weights to `weights`.
static void observe_band(Steering *steering, const Band *band, BandState *state, double *weights) {
    const Batch *batch = steering->batch;
    const int points = 2 * band->cells;
    double level = 0.0, filter_power = 0.0, loop_power = 0.0, gradient = 0.0;
    for (int i = 0; i < points; i++) {
        const int cell = band->first_cell + i / 2;
        const Finding *found = &batch->findings[i % 2 ? batch->bank->points - 1 - cell : cell];
        level += found->level;
        filter_power += found->filter_power;
        loop_power += found->loop_power;
        gradient += sqrtf(found->gradient_power);
        for (int t = 0; t < MAX_TRIALS; t++)
            weights[t] += found->weight[t];
        for (int t = 0; cell < batch->bands->loop_cells && t < batch->trial_count; t++)
            if (found->log_peak[t] > state->peak[t])
                state->peak[t] = found->log_peak[t];
    }
    const double memory = LEVEL_MEMORY_POINTS / points;
    follow(&state->level, level / points + 1e-20, steering->batches, memory);
    follow(&state->filter_power, filter_power / points + 1e-20, steering->batches, memory);
    follow(&state->loop_power, loop_power / points + 1e-20, steering->batches, 4.0 * memory);
    if (batch->learning)
        follow(&state->gradient, gradient / points + 1e-20, steering->lessons,
               GRADIENT_MEMORY_BATCHES);
}

void steering_observe(Steering *steering) {
    const Batch *batch = steering->batch;
    steering->batches++;
    steering->lessons += batch->learning;
    double weights[MAX_TRIALS] = {0};
    for (int b = 0; b < batch->bands->count; b++)
        observe_band(steering, &batch->bands->list[b], &steering->bands[b], weights);
    if (batch->learning && batch->trial_count > 1) {
        const double share = weights[1] / (weights[0] + weights[1] + 1e-20);
        const double excess = share / steering->recipe->measured_share - 1.0;
        steering->measured_offset += SHARE_GAIN * fmin(excess, 4.0) / batch->trials[1].sharpness;
    }
}

// The logarithm of the level that a seat can count on over the target, as an amplitude.
static double relative_level(const Steering *steering, int b) {
    const Band *band = &steering->batch->bands->list[b];
    const double level = 0.5 * log(steering->bands[b].level);
    return level - band->doubt * fmax(level, 0.0) - band->target;
}

// The quietest octave's relative level for `headroom`, and the mean for `even`.
static double reference_level(const Steering *steering) {
    const Bands *bands = steering->batch->bands;
    double sums[OCTAVE_BANDS] = {0};
    double widths[OCTAVE_BANDS] = {0};
    for (int b = 0; b < bands->count; b++)
        if (band_inside(&bands->list[b])) {
            const int octave = band_octave(&bands->list[b]);
            sums[octave] += bands->list[b].octaves * relative_level(steering, b);
            widths[octave] += bands->list[b].octaves;
        }
    double lowest = INFINITY, sum = 0.0, width = 0.0;
    for (int octave = 0; octave < OCTAVE_BANDS; octave++) {
        const bool core = octave >= FIRST_CORE_OCTAVE && octave <= LAST_CORE_OCTAVE;
        if (core && widths[octave] > 0.0)
            lowest = fmin(lowest, sums[octave] / widths[octave]);
        sum += sums[octave];
        width += widths[octave];
    }
    const bool by_mean = steering->options->loss == LOSS_EVEN || isinf(lowest);
    // Without the slack, a tolerance that cannot be met would turn all bands down together.
    return (by_mean ? sum / width : lowest) + steering->slack;
}

double steering_calibrate(const Steering *steering) {
    const Bands *bands = steering->batch->bands;
    double sum = 0.0;
    double cells = 0.0;
    for (int b = 0; b < bands->count; b++)
        if (band_inside(&bands->list[b])) {
            const Band *band = &bands->list[b];
            const double weight = band->cells * exp(2.0 * band->target);
            sum += weight * steering->bands[b].peak[0];
            cells += weight;
        }
    return exp(-sum / cells);
}

static void end_round(Steering *steering) {
    const Batch *batch = steering->batch;
    for (int b = 0; b < batch->bands->count; b++)
        for (int t = 0; t < batch->trial_count; t++) {
            BandState *state = &steering->bands[b];
            const double over = state->peak[t] - batch->plans[b].log_ceiling[t];
            state->overshoot[t] +=
                ROUND_GAIN * (clamp(over, 0.0, MOST_OVERSHOOT) - state->overshoot[t]);
        }
    steering->slack = clamp(-log(steering_peak(steering)), 0.0, MOST_OVERSHOOT);
    forget_peaks(steering);
}

static void plan_step(const Steering *steering, const BandState *state, BandPlan *plan) {
    if (steering->lessons == 0) { // nothing is known of the gradient yet
        plan->most_power = FLT_MAX;
        return;
    }
    // The reward alone has a gradient of 1 / size. Steps that differed much between neighbouring
    // bands would let one overrule the other.
    const double size = sqrt(state->filter_power);
    const double gradient = loss_is_from_paper(steering->batch->loss)
                                ? state->gradient
                                : clamp(state->gradient * size, 1.0, STEEPEST) / size;
    const double most = steering->recipe->clip * gradient;
    plan->most_power = (float)(most * most);
    plan->step = (float)(size / gradient);
}

static void plan_goals(const Steering *steering, int b, double reference, BandPlan *plan) {
    const Batch *batch = steering->batch;
    const Band *band = &batch->bands->list[b];
    const BandState *state = &steering->bands[band->nearest];
    const bool even = batch->loss == LOSS_EVEN;
    // With `even` the loop follows the target, and the level is held by what the microphones miss.
    const double ceiling = (even ? batch->bands->list[band->nearest].target : 0.0) +
                           (band_inside(band) ? 0.0 : OUTSIDE_CUT);
    for (int t = 0; t < batch->trial_count; t++)
        plan->log_ceiling[t] =
            (float)(ceiling + t * steering->measured_offset - state->overshoot[t]);
    plan->decay = (float)(OUTSIDE_DECAY / state->filter_power);
    if (!band_inside(band))
        return;
    const double tolerance = steering->options->tolerance_db * NEPERS_PER_DB;
    const double lack = reference - relative_level(steering, b);
    plan->per_level = (float)(1.0 / state->level);
    const double most = reference + band->target + tolerance;
    plan->per_most_level = (float)exp(-2.0 * fmax(most, most / (1.0 - band->doubt)));
    plan->reward = (float)(even ? clamp(lack, 0.0, 0.5) : 1.0 - batch->at_microphones);
    plan->loop_reward = (float)((even ? 1.0 : batch->at_microphones) / state->loop_power);
}

// The paper's target is flat even where the loudspeakers give nothing back. Steps of each band's
// own scale would chase it there until hardly any of the filters' energy was left within the band.
static void limit_steps(Batch *batch, double most_ratio) {
    double sum = 0.0;
    for (int b = 0; b < batch->bands->count; b++)
        sum += batch->bands->list[b].cells * log(batch->plans[b].step + 1e-30);
    const float most = (float)(most_ratio * exp(2.0 * sum / batch->bank->points));
    for (int b = 0; b < batch->bands->count; b++)
        batch->plans[b].step = fminf(batch->plans[b].step, most);
}

void steering_plan(Steering *steering, double done) {
    Batch *batch = steering->batch;

    for (int b = 0; b < batch->bands->count; b++)
        plan_step(steering, &steering->bands[batch->bands->list[b].nearest], &batch->plans[b]);
    if (loss_is_from_paper(batch->loss)) {
        limit_steps(batch, steering->recipe->step_ratio);
        return;
    }
    if (steering->lessons > 0 && steering->lessons % ROUND_BATCHES == 0)
        end_round(steering);
    for (int t = 0; t < batch->trial_count; t++)
        batch->trials[t] = recipe_trial(steering->recipe, t, done);
    balance_transducers(&steering->balance, batch);
    const double reference = reference_level(steering);
    for (int b = 0; b < batch->bands->count; b++)
        plan_goals(steering, b, reference, &batch->plans[b]);
}

double steering_peak(const Steering *steering) {
    double highest = NO_PEAK;
    for (int b = 0; b < steering->batch->bands->count; b++)
        highest = fmax(highest, steering->bands[b].peak[0]);
    return exp(highest);
}
