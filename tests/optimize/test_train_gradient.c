// Every loss's analytic gradient by the taps, against central differences.
#include <float.h>

#include "optimize/train/batch.h"
#include "tests/support/check.h"
#include "tests/support/loop_oracle.h"

enum { RATE_HZ = 8000, TAPS = 24, POINTS = 64, OFFSET = 3, SEED = 7, DIRECTIONS = 3 };

typedef struct {
    Loss loss;
    Bound bound;
    Trust trust;
    int microphones, loudspeakers;
    bool delays;
} Case;

static double total_loss(Bank *bank, Batch *batch) {
    bank_advance(bank, NULL, OFFSET);
    batch_run(batch, SEED, true);
    double sum = 0.0;
    for (int point = 0; point < POINTS; point++)
        sum += batch->findings[point].loss;
    return sum / POINTS;
}

// Every term takes part, and nothing is clipped.
static void plan(Batch *batch, Trust trust) {
    batch->trial_count = 1;
    batch->trials[0] = (Trial){.trust = trust, .draws = 2, .mutes = 1, .sharpness = 4};
    batch->most_weight = FLT_MAX;
    for (int b = 0; b < batch->bands->count; b++) {
        batch->plans[b] = (BandPlan){.most_power = FLT_MAX, .step = 1.0F};
        if (!loss_is_from_paper(batch->loss))
            batch->plans[b] = (BandPlan){{0.5F}, 0.3F, 1.0F, 0.08F, 0.2F, 0.02F, FLT_MAX, 1.0F};
    }
    for (int i = 0; i < plant_transducers(batch->plant); i++)
        batch->balance[i] = 0.1F * (float)(i % 3 - 1);
}

static void move(Bank *bank, const float *from, const float *direction, double by) {
    for (int i = 0; i < bank->paths * POINTS; i++)
        bank->weights[i] = (float)(from[i] + by * direction[i]);
}

static void compare(Bank *bank, Batch *batch, Random *random) {
    const int count = bank->paths * POINTS;
    AUTO_FREE float *taps = mem_copy(bank->weights, count * sizeof(float));
    AUTO_FREE float *direction = NEW(float, count);
    CHECK(taps && direction, "out of memory");
    total_loss(bank, batch);
    bank_advance(bank, &(Descent){0}, OFFSET); // without momentum, the velocity is the gradient
    double length = 0.0;
    for (int i = 0; i < count; i++)
        length = hypot(length, bank->velocity[i]);
    CHECK(length > 1e-3, "no gradient");

    for (int tried = 0; tried < DIRECTIONS; tried++) {
        // The gradient's own direction, then random ones of the same length.
        double expected = 0.0;
        for (int i = 0; i < count; i++) {
            const double any = random_normal(random) / sqrt(bank->paths * TAPS);
            direction[i] = i % POINTS >= TAPS ? 0.0F
                           : tried            ? (float)any
                                              : bank->velocity[i] / (float)length;
            expected += direction[i] * bank->velocity[i];
        }
        const double step = 5e-4;
        move(bank, taps, direction, step);
        const double above = total_loss(bank, batch);
        move(bank, taps, direction, -step);
        const double found = (above - total_loss(bank, batch)) / (2.0 * step);
        CHECK(fabs(found - expected) < 0.005 * length, "%s, %s: %g against %g, of %g",
              loss_names[batch->loss], bound_names[batch->bound], found, expected, length);
    }
}

static void check_case(Case c) {
    AUTO(Matrix) room = test_noise_matrix(c.microphones, c.loudspeakers, 400, RATE_HZ, 0.05, 5, 1);
    // Loudspeakers with much in common, so that their cross terms count.
    for (int m = 0; m < c.microphones; m++)
        for (size_t i = 0; i < room->frames; i++)
            matrix_path(room, m, 0)[i] += matrix_path(room, m, c.loudspeakers - 1)[i];
    static ChainSettings settings;
    chain_settings_neutral(&settings);
    settings.microphones[0].delay_ms = 1.0;
    settings.loudspeakers[1].delay_ms = 2.5;
    TrainOptions options = train_defaults();
    options.taps = TAPS;
    options.loss = c.loss;
    options.bound = c.bound;

    const PlantRequest request = {.rooms = (const Matrix *[]){room},
                                  .room_count = 1,
                                  .settings = c.delays ? &settings : NULL,
                                  .with_parts = true,
                                  .least_size = 1024,
                                  .top_hz = RATE_HZ};
    AUTO(Plant) plant = NULL;
    AUTO(Bank) bank = NULL;
    AUTO(Bands) bands = NULL;
    AUTO(Batch) batch = NULL;
    CHECK_OK(plant_new(&request, NULL, &plant, &test_error));
    CHECK_OK(bank_new(plant, TAPS, POINTS, &bank, &test_error));
    CHECK_OK(bands_new(plant, bank, &options, &bands, &test_error));
    CHECK_OK(batch_new(plant, bank, bands, &options, &batch, &test_error));
    plan(batch, c.trust);
    batch->at_microphones = c.loss == LOSS_HEADROOM && c.delays; // so that this term takes part too
    Random random = {2};
    for (int i = 0; i < bank->paths * POINTS; i++)
        if (i % POINTS < TAPS)
            bank->weights[i] = (float)(random_normal(&random) / sqrt(TAPS * c.microphones));
    compare(bank, batch, &random);
}

TEST(every_loss_on_every_vector_path) {
    for (VectorPath path = 0; path < VECTOR_PATHS; path++)
        for (Loss loss = 0; cpu_supports(path) && loss < LOSS_COUNT; loss++) {
            cpu_force_path(path);
            check_case((Case){loss, BOUND_EIGEN, TRUST_MEASURED, 3, 5, false});
        }
    cpu_force_path(VECTOR_PATHS);
}

TEST(every_loss_with_one_microphone_and_with_more_than_loudspeakers) {
    for (Loss loss = 0; loss < LOSS_COUNT; loss++) {
        check_case((Case){loss, BOUND_EIGEN, TRUST_DRIFT, 1, 3, false});
        check_case((Case){loss, BOUND_EIGEN, TRUST_DRIFT, 5, 3, false});
    }
}

TEST(every_loss_in_a_changed_room_with_a_chain) {
    for (Loss loss = 0; loss < LOSS_COUNT; loss++)
        check_case((Case){loss, BOUND_EIGEN, TRUST_CHANGE, 4, 4, true});
}

TEST(singular_values) {
    for (Loss loss = LOSS_HEADROOM; loss <= LOSS_EVEN; loss++) {
        check_case((Case){loss, BOUND_SINGULAR, TRUST_CHANGE, 3, 5, true});
        check_case((Case){loss, BOUND_SINGULAR, TRUST_DRIFT, 4, 2, false});
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_loss_on_every_vector_path),
        cmocka_unit_test(every_loss_with_one_microphone_and_with_more_than_loudspeakers),
        cmocka_unit_test(every_loss_in_a_changed_room_with_a_chain),
        cmocka_unit_test(singular_values),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
