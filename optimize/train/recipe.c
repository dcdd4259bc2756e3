#include "optimize/train/recipe.h"

// Small systems have many taps for each peak that they must hold down, and keep gaining from more
// steps. Large ones settle sooner, while each step costs more.
static const double MOST_STEPS = 2000.0, LEAST_STEPS = 300.0, PAPER_STEPS = 1000.0;
static const double SMALL_WORK = 256.0; // multiplications to form one loop
static const double STEPS_EXPONENT = -0.35;

static const double WARM_UP = 0.02; // of the steps
static const double FIRST_SHARPNESS = 8.0;
static const double FIRST_SEARCH = 0.15; // of the last one's draws

// The largest of many eigenvalues varies little from one draw to the next, and one transducer of
// hundreds is hardly missed. So past this work the search for the worst draw is thinned out.
static const double SEARCHED_WORK = 16384.0;
static const double SEARCH_EXPONENT = -0.4;
static const double DRAWS_PER_GRADIENT = 3.0; // in time

static int choose_steps(const TrainOptions *options, double work) {
    const double most = loss_is_from_paper(options->loss) ? PAPER_STEPS : MOST_STEPS;
    const double steps =
        clamp(MOST_STEPS * pow(work / SMALL_WORK, STEPS_EXPONENT), LEAST_STEPS, most);
    const double for_taps = clamp(sqrt(options->taps / 1000.0), 0.4, 1.0);
    return (int)ceil(steps * for_taps * options->effort * (options->start ? 0.5 : 1.0));
}

static void choose_trials(Recipe *recipe, const TrainOptions *options, int rooms) {
    const int more = min_int(rooms, 3);
    Trial *trial = recipe->trials;
    recipe->trial_count = 1;
    if (options->robust == TRUST_MEASURED) {
        *trial = (Trial){.trust = TRUST_MEASURED, .draws = rooms, .sharpness = 50};
    } else if (options->robust == TRUST_DRIFT) {
        *trial = (Trial){.trust = TRUST_DRIFT, .draws = 8 * more, .remembered = 2, .sharpness = 50};
    } else {
        // Changed rooms alone would leave the measured one no better than any of them. A mute can
        // raise an eigenvalue but hardly a singular value, so only the former trains on mutes.
        const int mutes = options->bound == BOUND_EIGEN ? 8 * more : 0;
        recipe->trial_count = loss_is_from_paper(options->loss) ? 1 : 2;
        trial[0] = (Trial){.trust = TRUST_CHANGE, .draws = 6, .sharpness = 30};
        trial[1] = (Trial){.trust = TRUST_DRIFT,
                           .draws = 3 * more,
                           .mutes = mutes,
                           .remembered = 2,
                           .sharpness = 50};
    }
}

static void thin_search(Trial *trial, double work, int rooms) {
    double share = fmin(1.0, pow(work / SEARCHED_WORK, SEARCH_EXPONENT));
    trial->draws =
        max_int(trial->trust == TRUST_MEASURED ? rooms : 1, (int)lround(share * trial->draws));
    trial->mutes = (int)lround(share * share * trial->mutes);
    trial->remembered = (int)lround(share * trial->remembered);
}

Recipe recipe_choose(const TrainOptions *options, int microphones, int loudspeakers, int rooms) {
    const double rate = loss_is_from_paper(options->loss) ? 0.15 : 0.07;
    const double work = (double)microphones * microphones * loudspeakers;
    Recipe recipe = {
        .steps = choose_steps(options, work),
        .points = bank_points(options->taps),
        .rate = options->start ? rate / 2.0 : rate,
        .momentum = 0.9,
        .most_weight = 5,
        .clip = 8,
        .measured_share = options->bound == BOUND_EIGEN ? 0.2 : 0.16,
        .step_ratio = 2,
        .spread = 0.7,
    };
    choose_trials(&recipe, options, rooms);
    for (int t = 0; t < recipe.trial_count; t++)
        thin_search(&recipe.trials[t], work, rooms);
    return recipe;
}

double recipe_rate(const Recipe *recipe, double done) {
    return recipe->rate * fmin(done / WARM_UP, 1.0) * 0.5 * (1.0 + cos(M_PI * done));
}

Trial recipe_trial(const Recipe *recipe, int index, double done) {
    Trial trial = recipe->trials[index];
    trial.sharpness = (float)(FIRST_SHARPNESS * pow(trial.sharpness / FIRST_SHARPNESS, done));
    // While the steps are large, a thorough search would only find their noise.
    const double share = FIRST_SEARCH + (1.0 - FIRST_SEARCH) * done * done;
    if (trial.trust != TRUST_MEASURED)
        trial.draws = (int)ceil(share * trial.draws);
    trial.mutes = (int)ceil(share * trial.mutes);
    return trial;
}

double recipe_step_cost(const Recipe *recipe, double done) {
    double cost = 0.0;
    for (int t = 0; t < recipe->trial_count; t++) {
        const Trial trial = recipe_trial(recipe, t, done);
        cost += DRAWS_PER_GRADIENT + (trial_candidates(&trial) > 1 ? trial_candidates(&trial) : 0);
    }
    return cost;
}
