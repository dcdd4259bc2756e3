#include "optimize/fdn/analysis.h"
#include "optimize/fdn/differentiable.h"
#include "optimize/fdn/excitation.h"
#include "optimize/fdn/methods.h"
#include "optimize/fdn/scattering.h"
#include "optimize/fdn/transfer.h"
#include "render/reverb/fdn_render.h"
#include "tests/support/check.h"

static FdnDesign *untrained(bool scattering) {
    FdnDesign *design = NULL;
    CHECK_OK(fdn_design_new(3, 48000, &design, &test_error));
    ScatteringOptions options = scattering_defaults(48000);
    options.steps = 0;
    if (scattering)
        CHECK_OK(scattering_design(&options, NULL, &design->network[0], &test_error));
    else
        memcpy(design->network[0].delay_frames, (int[]){1499, 1889, 2381}, 3 * sizeof(int));
    return design;
}

// The losses are summed in single precision, which limits how well differences can agree.
static void check_gradient(const double *gradient, const double *differences, int count,
                           double tolerance) {
    double error = 0.0;
    double size = 0.0;
    for (int i = 0; i < count; i++) {
        error += pow(gradient[i] - differences[i], 2.0);
        size += pow(differences[i], 2.0);
    }
    CHECK_BETWEEN(sqrt(error / size), 0.0, tolerance);
}

TEST(the_papers_losses_have_the_gradients_of_finite_differences) {
    for (VectorPath path = 0; path < VECTOR_PATHS; path++)
        for (int scattering = 0; scattering < 2 && cpu_supports(path); scattering++) {
            cpu_force_path(path);
            AUTO(FdnDesign) design = untrained(scattering);
            AUTO(FdnTrainer) trainer = NULL;
            CHECK_OK(differentiable_new(&design->network[0], 7, &trainer, &test_error));
            int count = 0;
            double *parameters = differentiable_parameters(trainer, &count);
            double gradient[64];
            double differences[64];
            double unused[64];
            differentiable_loss(trainer, gradient);
            for (int i = 0; i < count; i++) {
                parameters[i] += 1e-3;
                const double above = differentiable_loss(trainer, unused);
                parameters[i] -= 2e-3;
                differences[i] = (above - differentiable_loss(trainer, unused)) / 2e-3;
                parameters[i] += 1e-3;
            }
            check_gradient(gradient, differences, count, 0.005);
        }
    cpu_force_path(VECTOR_PATHS);
}

static double sampled_loss(VectorPath path, const Excitation *at, const PhasePool *pool,
                           Excitation *gradient) {
    return SIMD_SELECT(excitation_sample, path)(at, pool, &(Random){3}, 4, gradient, NULL);
}

TEST(the_excitation_loss_has_the_gradient_of_finite_differences) {
    enum { N = 4 };
    Random random = {1};
    static PhasePool pool;
    phase_pool_fill(&pool, &random);
    Excitation at = {.lines = N, .share = {0.1, 0.2, 0.3, 0.4}, .centre = -0.5};
    square_random_orthogonal(N, &random, &at.matrix);
    for (int i = 0; i < N; i++) {
        at.entry[i] = random_normal(&random);
        at.output[i] = random_normal(&random);
    }
    for (VectorPath path = 0; path < VECTOR_PATHS; path++) {
        if (!cpu_supports(path))
            continue;
        Excitation found;
        sampled_loss(path, &at, &pool, &found);
        double gradient[N * N + 2 * N + 1];
        double differences[COUNT_OF(gradient)];
        for (int i = 0; i < (int)COUNT_OF(gradient); i++) {
            const int row = i / N;
            double *value = row < N        ? &at.matrix.at[row][i % N]
                            : row == N     ? &at.entry[i % N]
                            : row == N + 1 ? &at.output[i % N]
                                           : &at.centre;
            gradient[i] = *(double *)((char *)&found + ((char *)value - (char *)&at));
            *value += 5e-4;
            const double above = sampled_loss(path, &at, &pool, NULL);
            *value -= 1e-3;
            differences[i] = (above - sampled_loss(path, &at, &pool, NULL)) / 1e-3;
            *value += 5e-4;
        }
        check_gradient(gradient, differences, COUNT_OF(gradient), 0.005);
    }
}

TEST(the_exponential_of_a_plane_generator_is_its_rotation) {
    Square weights = {.at = {{0.0, 0.0, 5.0}}};
    Square rotation;
    square_exp_skew(3, &weights, &rotation);
    CHECK_NEAR(rotation.at[0][0], cos(5.0), 1e-13);
    CHECK_NEAR(rotation.at[0][2], sin(5.0), 1e-13);
    CHECK_NEAR(rotation.at[2][0], -sin(5.0), 1e-13);
    CHECK_NEAR(rotation.at[1][1], 1.0, 1e-13);
}

static ExcitationSummary excitation_of(const FdnDesign *design) {
    ExcitationSummary summary;
    CHECK_OK(reverb_excitation(&(ReverbSettings){.placement = REVERB_AFTER, .design = design},
                               &summary, &test_error));
    return summary;
}

static FdnDesign *trained(DesignMethod method, int lines, const int *delays, double effort) {
    DesignOptions options = design_defaults();
    options.method = method;
    options.lines = lines;
    options.effort = effort;
    memcpy(options.delay_frames, delays, (size_t)lines * sizeof *delays);
    FdnDesign *design = NULL;
    CHECK_OK(design_make(&options, NULL, &design, &test_error));
    return design;
}

// The published parameters for these delays score 3.48 and 3.83 dB.
TEST(the_colorless_method_beats_the_published_parameters_by_a_quarter) {
    AUTO(FdnDesign) design =
        trained(METHOD_COLORLESS, 6, (int[]){997, 1153, 1327, 1559, 1801, 2099}, 0.1);
    const ExcitationSummary summary = excitation_of(design);
    CHECK_BETWEEN(summary.excitation_db, 0.0, 0.75 * 3.48);
    CHECK_BETWEEN(summary.loudest_db, 0.0, 0.75 * 3.83);
    Square matrix;
    Square product;
    square_from_stage(&design->network[0], 0, &matrix);
    CHECK_BETWEEN(square_density(6, &matrix), 0.79, 1.0);
    square_transpose(6, &matrix, &product);
    square_multiply(6, &product, &matrix, &product);
    for (int i = 0; i < 36; i++)
        CHECK_NEAR(product.at[i / 6][i % 6], i / 6 == i % 6, 1e-10);
}

TEST(the_built_in_network_is_colourless) {
    CHECK_BETWEEN(excitation_of(NULL).excitation_db, 0.0, 1.0);
}

TEST(the_differentiable_network_quietens_the_loudest_modes) {
    static const int delays[] = {1499, 1889, 2381, 2999};
    AUTO(FdnDesign) design = trained(METHOD_DIFFERENTIABLE, 4, delays, 0.25);
    AUTO(FdnDesign) random = trained(METHOD_RANDOM, 4, delays, 1.0);
    CHECK_BETWEEN(excitation_of(design).loudest_db, 0.0, excitation_of(random).loudest_db - 2.0);
}

// With too weak a sparsity loss, seed 2 became a single echo.
TEST(the_scattering_network_stays_dense) {
    AUTO(FdnDesign) design = untrained(true);
    ScatteringOptions options = scattering_defaults(48000);
    options.seed = 2;
    CHECK_OK(scattering_design(&options, NULL, &design->network[0], &test_error));
    CHECK_NEAR(transfer_of(&design->network[0], 48000).order, 8457, 200);
    AUTO(Audio) response = NULL;
    CHECK_OK(fdn_render(design, 48000, 9600, &response, &test_error));
    CHECK_BETWEEN(fdn_mixing_time_s(response), 0.0, 0.06);
}

TEST(training_can_be_cancelled) {
    Progress progress = {.cancelled = true};
    DesignOptions options = design_defaults();
    FdnDesign *design = NULL;
    CHECK(design_make(&options, &progress, &design, &test_error) == STATUS_CANCELLED, "it ran on");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_papers_losses_have_the_gradients_of_finite_differences),
        cmocka_unit_test(the_excitation_loss_has_the_gradient_of_finite_differences),
        cmocka_unit_test(the_exponential_of_a_plane_generator_is_its_rotation),
        cmocka_unit_test(the_colorless_method_beats_the_published_parameters_by_a_quarter),
        cmocka_unit_test(the_built_in_network_is_colourless),
        cmocka_unit_test(the_differentiable_network_quietens_the_loudest_modes),
        cmocka_unit_test(the_scattering_network_stays_dense),
        cmocka_unit_test(training_can_be_cancelled),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
