#include "tests/render/convolution_check.h"

#include "render/convolution/convolver.h"
#include "render/convolution/level.h"

static Audio *play(Convolver *convolver, const Audio *input, int outputs, int period) {
    Audio *output = silent_audio(outputs, input->frames);
    float *in[MAX_LOUDSPEAKERS], *out[MAX_LOUDSPEAKERS];
    for (size_t frame = 0; frame < input->frames; frame += (size_t)period)
        convolver_process(convolver, (const float *const *)point_at(in, input, frame),
                          point_at(out, output, frame));
    return output;
}

static double convolver_error_db(const Matrix *filters, int period, int probes) {
    AUTO(Convolver) convolver = NULL;
    CHECK_OK(convolver_new(filters, CONVOLVE_FILTERS, period, &convolver, &test_error));
    const size_t periods = filters->frames * 2 / (size_t)period + 4;
    AUTO(Audio) input = noise_audio(filters->microphones, periods * (size_t)period, 2);
    AUTO(Audio) output = play(convolver, input, filters->loudspeakers, period);
    return direct_error_db(filters, input, output, 0, probes);
}

TEST(any_shape_and_period_matches_direct_convolution) {
    Random random = {1};
    EACH_VECTOR_PATH {
        for (int trial = 0; trial < 30; trial++) {
            const int inputs = 1 + random_below(&random, 19),
                      outputs = 1 + random_below(&random, 40);
            const size_t taps = (size_t)exp(random_uniform(&random, 0.0, 8.0));
            const int period = (int)exp(random_uniform(&random, 0.0, 7.0));
            AUTO(Matrix) filters = noise_matrix(inputs, outputs, taps, random_bits(&random));
            const double error_db = convolver_error_db(filters, period, 300);
            CHECK(error_db < -120.0, "%s, %dx%d, %zu taps, period %d: %.1f dB", cpu_path_name(path),
                  inputs, outputs, taps, period, error_db);
        }
    }
}

TEST(a_wait_delays_the_output_by_just_so_much) {
    Random random = {12};
    EACH_VECTOR_PATH {
        for (int trial = 0; trial < 20; trial++) {
            const int inputs = 1 + random_below(&random, 19),
                      outputs = 1 + random_below(&random, 70);
            const size_t taps = (size_t)exp(random_uniform(&random, 0.0, 7.5));
            const size_t wait = (size_t)exp(random_uniform(&random, 0.0, 8.0));
            const int period = (int)exp(random_uniform(&random, 1.0, 6.0));
            AUTO(Matrix) filters = noise_matrix(inputs, outputs, taps, random_bits(&random));
            AUTO(Convolver) convolver = NULL;
            CHECK_OK(convolver_new_waiting(filters, CONVOLVE_FILTERS, period, wait, &convolver,
                                           &test_error));
            const size_t periods = (taps + wait) * 3 / (size_t)period + 4;
            AUTO(Audio) input = noise_audio(inputs, periods * (size_t)period, 2);
            AUTO(Audio) output = play(convolver, input, outputs, period);
            AUTO(Audio) delayed = silent_audio(inputs, input->frames);
            for (int m = 0; m < inputs; m++)
                memcpy(audio_channel(delayed, m) + wait, audio_channel(input, m),
                       (input->frames - wait) * sizeof(float));
            const double error_db = direct_error_db(filters, delayed, output, 0, 300);
            CHECK(error_db < -120.0, "%s, %dx%d, %zu taps, wait %zu, period %d: %.1f dB",
                  cpu_path_name(path), inputs, outputs, taps, wait, period, error_db);
        }
    }
}

// Without a wait, each path is read as 1152 values a period.
TEST(the_wait_of_a_large_system_halves_what_is_read) {
    const ConvolutionShape shape =
        convolution_shape(76, 223, 1000, (size_t)76 * 223 * 1000, 256, 768, VECTOR_AVX2);
    const ConvolutionPlan plan = convolution_plan(&shape);
    size_t values = 0;
    for (const LevelPlan *level = plan.levels; level < plan.levels + plan.level_count; level++)
        values += level->partitions * level->size / level_block_frames(level, 1);
    CHECK_BETWEEN(values, 256, 576);
}

TEST(the_longest_filter_and_period_match) {
    AUTO(Matrix) filters = noise_matrix(1, 1, MAX_FILTER_TAPS, 3);
    CHECK_BETWEEN(convolver_error_db(filters, 64, 100), -160.0, -120.0);
    CHECK_BETWEEN(convolver_error_db(filters, MAX_PERIOD_FRAMES, 100), -160.0, -120.0);
}

TEST(packed_filters_that_take_turns_match) {
    AUTO(Matrix) filters = noise_matrix(35, 75, 1024, 4);
    int turns = 1;
    EACH_VECTOR_PATH {
        const ConvolutionShape shape =
            convolution_shape(35, 75, 1024, matrix_samples(filters), 8, 0, path);
        const ConvolutionPlan plan = convolution_plan(&shape);
        CHECK(shape.packed, "the filters are not packed");
        for (int i = 0; i < plan.level_count; i++)
            turns = max_int(turns, plan.levels[i].turns);
        CHECK_BETWEEN(convolver_error_db(filters, 8, 500), -110.0, -103.0);
    }
    CHECK(turns > 1 || !cpu_supports(VECTOR_AVX2), "the outputs take no turns");
}

TEST(a_room_runs_from_loudspeakers_to_microphones) {
    AUTO(Matrix) room = noise_matrix(3, 10, 700, 5);
    AUTO(Matrix) turned = noise_matrix(10, 3, 700, 0);
    for (int m = 0; m < 3; m++)
        for (int l = 0; l < 10; l++)
            memcpy(matrix_path(turned, l, m), matrix_path(room, m, l), 700 * sizeof(float));
    AUTO(Convolver) convolver = NULL;
    CHECK_OK(convolver_new(room, CONVOLVE_ROOM, 48, &convolver, &test_error));
    AUTO(Audio) input = noise_audio(10, 48 * 40, 6);
    AUTO(Audio) output = play(convolver, input, 3, 48);
    CHECK_BETWEEN(direct_error_db(turned, input, output, 0, 500), -160.0, -120.0);
}

// Loudspeakers 16 to 31 are fed by microphone 20 alone, and only late; the others by nothing.
static Matrix *sparse_matrix(void) {
    Matrix *filters = noise_matrix(24, 48, 2000, 7);
    for (int l = 0; l < 48; l++)
        for (int m = 0; m < 24; m++)
            memset(matrix_path(filters, m, l), 0,
                   (l / 16 == 1 && m == 20 ? 1500 : 2000) * sizeof(float));
    return filters;
}

TEST(empty_paths_have_no_tasks) {
    AUTO(Matrix) filters = sparse_matrix();
    CHECK_BETWEEN(convolver_error_db(filters, 64, 500), -160.0, -120.0);

    const int lanes = cpu_path_lanes(cpu_vector_path());
    const ConvolutionShape shape = {24, 48, 2000, 64, lanes, false, 0};
    const ConvolutionPlan plan = convolution_plan(&shape);
    const FilterSource source = {filters->samples, 2000, 2000 * 24};
    for (int i = 0; i < plan.level_count; i++) {
        Level level;
        CHECK_OK(
            level_init(&level, &shape, &plan.levels[i], &source, cpu_vector_path(), &test_error));
        const size_t tasks = level.period_tasks[level.plan.job_periods * (size_t)level.plan.turns];
        assert_int_equal(tasks > 0, level.plan.end_tap > 1500);
        for (const Task *task = level.tasks; task < level.tasks + tasks; task++)
            if (task->kind == TASK_LOAD || task->kind == TASK_FORWARD)
                assert_int_equal(task->group, 20 / lanes);
            else if (task->kind == TASK_MULTIPLY)
                assert_int_equal(level.bundles[task->group].first_group * lanes / 16, 1);
            else
                assert_int_equal(task->group * lanes / 16, 1);
        level_release(&level);
    }
}

// Neighbouring groups of outputs are multiplied together only where they hear the same inputs.
TEST(zones_of_any_width_with_gaps_in_their_inputs_match) {
    Random random = {11};
    EACH_VECTOR_PATH {
        for (int trial = 0; trial < 6; trial++) {
            const size_t taps = 200 + (size_t)random_below(&random, 1200);
            const int zone = 4 << trial % 5, outputs = 70 + random_below(&random, 60);
            AUTO(Matrix) filters = noise_matrix(11, outputs, taps, random_bits(&random));
            for (int first = 0; first < outputs; first += zone)
                for (int m = 0; m < 11; m++) {
                    const size_t empty = taps * (size_t)random_below(&random, 3) / 2;
                    for (int l = first; l < min_int(first + zone, outputs); l++)
                        memset(matrix_path(filters, m, l), 0, empty * sizeof(float));
                }
            const double error_db = convolver_error_db(filters, 32, 1000);
            CHECK(error_db < -120.0, "%s, %d outputs in zones of %d, %zu taps: %.1f dB",
                  cpu_path_name(path), outputs, zone, taps, error_db);
        }
    }
}

TEST(clearing_forgets_even_a_nan) {
    AUTO(Matrix) filters = noise_matrix(9, 9, 9000, 8);
    AUTO(Convolver) convolver = NULL;
    CHECK_OK(convolver_new(filters, CONVOLVE_FILTERS, 64, &convolver, &test_error));
    AUTO(Audio) input = noise_audio(9, 64 * 171, 9);
    input->samples[9000] = NAN;
    audio_free(play(convolver, input, 9, 64));
    int calls = 1;
    while (!convolver_clear_some(convolver))
        calls++;
    CHECK_BETWEEN(calls, 2, 50);
    input->samples[9000] = 0.0F;
    AUTO(Audio) output = play(convolver, input, 9, 64);
    CHECK_BETWEEN(direct_error_db(filters, input, output, 0, 300), -160.0, -120.0);
}

TEST(bad_arguments_and_short_memory_are_refused) {
    AUTO(Matrix) filters = noise_matrix(2, 2, 1000, 10);
    AUTO(Convolver) convolver = NULL;
    CHECK_FAILS(convolver_new(filters, CONVOLVE_FILTERS, 0, &convolver, &test_error), STATUS_LIMIT,
                "period");
    for (long allowed = 0; !convolver; allowed++) {
        mem_fail_after(allowed);
        const Status status = convolver_new(filters, CONVOLVE_FILTERS, 32, &convolver, &test_error);
        mem_fail_after(-1);
        assert_int_equal(status, convolver ? STATUS_OK : STATUS_NO_MEMORY);
    }
    filters->samples[1234] = NAN;
    CHECK_FAILS(convolver_new(filters, CONVOLVE_FILTERS, 32, &convolver, &test_error),
                STATUS_INVALID, "not finite");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_shape_and_period_matches_direct_convolution),
        cmocka_unit_test(a_wait_delays_the_output_by_just_so_much),
        cmocka_unit_test(the_wait_of_a_large_system_halves_what_is_read),
        cmocka_unit_test(the_longest_filter_and_period_match),
        cmocka_unit_test(packed_filters_that_take_turns_match),
        cmocka_unit_test(a_room_runs_from_loudspeakers_to_microphones),
        cmocka_unit_test(empty_paths_have_no_tasks),
        cmocka_unit_test(zones_of_any_width_with_gaps_in_their_inputs_match),
        cmocka_unit_test(clearing_forgets_even_a_nan),
        cmocka_unit_test(bad_arguments_and_short_memory_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
