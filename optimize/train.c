#include "optimize/train.h"

#include "optimize/train/options.h"
#include "optimize/train/start.h"
#include "optimize/train/steering.h"

enum { LEAST_CELL_BINS = 8, CALIBRATION_BATCHES = 4, SURVEY_BATCHES = 32 };

static const size_t PLANT_BYTES = (size_t)600 << 20;
static const size_t PLAIN_PLANT_BYTES = (size_t)32 << 20;
static const char PREPARING[] = "preparing to train", STAGE[] = "training filters";

typedef struct {
    const TrainOptions *options;
    Progress *progress;
    double started_s;
    Recipe recipe;
    Random random;
    int offset;
    Plant *plant;
    Bank *bank;
    Bands *bands;
    Batch *batch;
    Steering *steering;
} Training;

static void release(Training *training) {
    steering_free(training->steering);
    batch_free(training->batch);
    bands_free(training->bands);
    bank_free(training->bank);
    plant_free(training->plant);
}

static Status prepare(Training *t, const Matrix *const *rooms, int room_count, size_t plant_bytes,
                      Error *err) {
    const TrainOptions *options = t->options;
    const bool on_magnitudes = options->loss == LOSS_MSE_MAGN || options->loss == LOSS_MASE_MAGN;
    const PlantRequest request = {
        .rooms = rooms,
        .room_count = room_count,
        .settings = options->settings,
        .loudspeaker_db = loss_is_from_paper(options->loss) ? NULL : options->loudspeaker_db,
        .levelled = !on_magnitudes,
        .with_parts = options->robust == TRUST_CHANGE,
        .least_size = (size_t)LEAST_CELL_BINS * (size_t)t->recipe.points,
        .most_bytes = plant_bytes,
        .top_hz = 1.01 * bands_top_hz(options, rooms[0]->rate_hz),
    };
    TRY(progress_step(t->progress, PREPARING, 0.0, err));
    TRY(plant_new(&request, t->progress, &t->plant, err));
    TRY(bank_new(t->plant, options->taps, t->recipe.points, &t->bank, err));
    TRY(bands_new(t->plant, t->bank, options, &t->bands, err));
    TRY(batch_new(t->plant, t->bank, t->bands, options, &t->batch, err));
    TRY(steering_new(t->batch, options, &t->recipe, &t->steering, err));
    return start_filters(t->bank, t->plant, t->bands, options, t->recipe.spread, err);
}

// An odd stride near the golden section visits every offset, each far from the last few.
static int next_offset(Training *t) {
    const int bins = t->bank->cell_bins;
    return t->offset = (t->offset + ((int)(0.382 * bins) | 1)) % bins;
}

// Looks at the filters as they are, in the trial that was asked for.
static Status survey(Training *t, int batches, double done, Error *err) {
    steering_restart(t->steering);
    t->batch->trial_count = 1;
    for (int i = 0; i < batches; i++) {
        TRY(progress_step(t->progress, STAGE, done, err));
        bank_advance(t->bank, NULL, next_offset(t));
        batch_run(t->batch, random_bits(&t->random), false);
        steering_observe(t->steering);
    }
    return STATUS_OK;
}

// Under a budget the schedule hurries, so that it still ends with small steps. The clock counts
// only once training has fallen behind, so a budget that is ample changes nothing.
static double fraction_done(const Training *t, int step, double loop_started_s) {
    const double by_steps = (double)step / t->recipe.steps;
    if (!(t->options->budget_s > 0.0))
        return by_steps;
    const double span_s = t->started_s + t->options->budget_s - loop_started_s;
    const double spent = span_s > 0.0 ? (clock_now_s() - loop_started_s) / span_s : 1.0;
    return fmax(by_steps, (spent - 0.05) / 0.85);
}

static Status descend(Training *t, int *steps, Error *err) {
    TRY(survey(t, CALIBRATION_BATCHES, 0.0, err));
    bank_scale(t->bank, steering_calibrate(t->steering));
    TRY(survey(t, CALIBRATION_BATCHES, 0.0, err));

    t->batch->trial_count = t->recipe.trial_count;
    const double loop_started_s = clock_now_s();
    double all_cost = 0.0, spent_cost = 0.0, done;
    for (int step = 0; step < t->recipe.steps; step++)
        all_cost += recipe_step_cost(&t->recipe, (double)step / t->recipe.steps);
    for (*steps = 0; (done = fraction_done(t, *steps, loop_started_s)) < 1.0; ++*steps) {
        // Later steps search more, and the time left is worked out from what is reported here.
        const bool hurried = done > (double)*steps / t->recipe.steps;
        TRY(progress_step(t->progress, STAGE, hurried ? done : spent_cost / all_cost, err));
        spent_cost += recipe_step_cost(&t->recipe, done);
        steering_plan(t->steering, done);
        batch_run(t->batch, random_bits(&t->random), true);
        steering_observe(t->steering);
        const Descent descent = {(float)recipe_rate(&t->recipe, done), (float)t->recipe.momentum};
        bank_advance(t->bank, &descent, next_offset(t));
    }
    return STATUS_OK;
}

static Status finish(Training *t, const Matrix *room, int batches, Matrix **out, Error *err) {
    TRY(survey(t, batches, 1.0, err));
    bank_scale(t->bank, 1.0 / steering_peak(t->steering));
    AUTO(Matrix) filters = NULL;
    TRY(matrix_new(room->microphones, room->loudspeakers, (size_t)t->options->taps, room->rate_hz,
                   &filters, err));
    bank_export(t->bank, t->plant, filters);
    for (size_t i = 0; i < matrix_samples(filters); i++)
        if (!isfinite(filters->samples[i]))
            return FAIL(err, STATUS_FAILED, "training diverged; try another seed or loss");
    *out = STEAL(filters);
    return STATUS_OK;
}

static Training begin(const Matrix *room, int room_count, const TrainOptions *options,
                      Progress *progress) {
    return (Training){
        .options = options,
        .progress = progress,
        .started_s = clock_now_s(),
        .recipe = recipe_choose(options, room->microphones, room->loudspeakers, room_count),
        .random = {~options->seed},
    };
}

Status train_filters(const Matrix *const *rooms, int room_count, const TrainOptions *options,
                     Progress *progress, Matrix **out, Error *err) {
    TRY(train_check(rooms, room_count, options, err));
    __attribute__((cleanup(release))) Training t = begin(rooms[0], room_count, options, progress);
    TRY(prepare(&t, rooms, room_count, PLANT_BYTES, err));
    int steps = 0;
    TRY(descend(&t, &steps, err));
    return finish(&t, rooms[0], (int)clamp(steps / 16.0, CALIBRATION_BATCHES, SURVEY_BATCHES), out,
                  err);
}

Status train_plain_filters(const Matrix *room, const TrainOptions *options, Matrix **out,
                           Error *err) {
    TrainOptions plain = *options;
    plain.loss = LOSS_HEADROOM; // the paper's losses know no band
    plain.start = NULL;
    TRY(train_check(&room, 1, &plain, err));
    __attribute__((cleanup(release))) Training t = begin(room, 1, &plain, NULL);
    TRY(prepare(&t, &room, 1, PLAIN_PLANT_BYTES, err));
    // The more eigenvalues a loop has, the less its largest varies, and the more it costs to find.
    return finish(&t, room, max_int(1, SURVEY_BATCHES / room->microphones), out, err);
}
