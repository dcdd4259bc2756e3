#include "optimize/fit/genetic_rig.h"
#include "optimize/fit/population.h"
#include "render/reverb/fdn_render.h"
#include "tests/support/check.h"

enum { RATE_HZ = 16000, HOPS = 40, HOP_FRAMES = 100 };

static Population population;

static void seed(void) {
    population = (Population){
        .max_norm = 0.97, .min_seed_norm = 0.6, .low_hz = 2500.0, .high_hz = 7000.0, .random = {1}};
    population_seed(&population);
}

static void rank_in_order(void) {
    for (int i = 0; i < POPULATION; i++)
        population.member[i].error = 1.0 + i;
    population_rank(&population);
}

// From the renderer's response, one sample at a time and in double precision.
static void plain_trace(const GeneticRig *rig, const Genome *genome, float *trace) {
    AUTO(FdnDesign) design = NULL;
    AUTO(Audio) audio = NULL;
    CHECK_OK(fdn_design_new(4, RATE_HZ, &design, &test_error));
    genetic_rig_build(rig, genome, design);
    CHECK_OK(
        fdn_render(design, RATE_HZ, rig->delay_frames[0] + HOPS * HOP_FRAMES, &audio, &test_error));
    float *response = audio->samples + rig->delay_frames[0];
    if (rig->bands)
        biquad_filter(rig->band[0], GENETIC_BAND_SECTIONS, response, HOPS * HOP_FRAMES);
    double y = 0.0;
    for (int frame = 0; frame < HOPS * HOP_FRAMES; frame++) {
        const double x = (double)response[frame] * response[frame];
        if (rig->bands)
            y = frame % HOP_FRAMES ? y + x : x;
        else
            y = (x > y ? rig->attack : rig->release) * (y - x) + x;
        trace[frame / HOP_FRAMES] = (float)(rig->bands ? y : sqrt(y));
    }
}

TEST(each_lane_plays_what_the_renderer_plays) {
    seed();
    GeneticRig rig = genetic_rig(RATE_HZ);
    rig.hops = HOPS;
    rig.hop_frames = HOP_FRAMES;
    rig.attack = 0.9;
    rig.release = 0.99;
    biquad_bandpass(707.0, 1414.0, RATE_HZ, GENETIC_BAND_SECTIONS, rig.band[0]);
    AUTO_FREE float *scratch = NEW(float, genetic_scratch_floats(&rig));
    const Genome *genomes[GENETIC_MAX_LANES];
    for (int lane = 0; lane < GENETIC_MAX_LANES; lane++)
        genomes[lane] = &population.member[lane].genome;
    for (VectorPath path = 0; path < VECTOR_PATHS; path++) {
        for (rig.bands = 0; cpu_supports(path) && rig.bands <= 1; rig.bands++) {
            float traces[GENETIC_MAX_LANES][HOPS];
            float expected[HOPS];
            SIMD_SELECT(genetic_play, path)(&rig, genomes, scratch, traces[0]);
            for (int lane = 0; lane < cpu_path_lanes(path); lane += 3) {
                plain_trace(&rig, genomes[lane], expected);
                CHECK_BETWEEN(test_error_db(traces[lane], expected, HOPS), -INFINITY, -70.0);
            }
        }
    }
}

TEST(no_individual_is_ever_unstable) {
    seed();
    const GeneticRig rig = genetic_rig(RATE_HZ);
    AUTO(FdnDesign) design = NULL;
    CHECK_OK(fdn_design_new(4, RATE_HZ, &design, &test_error));
    for (int generation = 0; generation < 3; generation++) {
        for (int i = 0; i < POPULATION; i++) {
            genetic_rig_build(&rig, &population.member[i].genome, design);
            CHECK_BETWEEN(fdn_network_loop_gain(&design->network[0], RATE_HZ), 0.0, 0.9701);
        }
        rank_in_order();
        population_breed(&population);
    }
}

TEST(parents_stay_and_children_mutate_at_the_papers_rates) {
    int entries = 0;
    int cutoffs = 0;
    enum { GENERATIONS = 20, CHILDREN = GENERATIONS * (POPULATION - PARENTS) };
    seed();
    population.max_norm = 4.0; // nothing is clipped, so an entry that is not 0 has mutated
    for (int generation = 0; generation < GENERATIONS; generation++) {
        memset(population.member, 0, sizeof population.member);
        rank_in_order();
        assert_false(population_breed(&population));
        for (int i = 0; i < POPULATION; i++) {
            const Genome *genome = &population.member[i].genome;
            assert_int_equal(!isnan(population.member[i].error), i < 70);
            for (int row = 0; row < GENETIC_LINES; row++) {
                cutoffs += genome->lowpass_hz[row] > 0.0;
                for (int column = 0; column < GENETIC_LINES; column++)
                    entries += fabs(genome->matrix[row][column]) > 1e-9;
            }
        }
    }
    CHECK_NEAR(entries / (16.0 * CHILDREN), 0.10, 0.005);
    CHECK_NEAR(cutoffs / (4.0 * CHILDREN), 0.05, 0.007);
}

TEST(a_degenerate_population_keeps_only_its_fittest) {
    for (int alike = 149; alike <= 150; alike++) {
        seed();
        rank_in_order();
        for (int i = 0; i < alike; i++)
            population.member[10 + i].error = 11.0;
        const Individual fittest = population.member[0];
        assert_int_equal(population_breed(&population), alike == 150);
        assert_memory_equal(&population.member[0], &fittest, sizeof fittest);
        assert_int_equal(isnan(population.member[1].error) != 0, alike == 150);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_lane_plays_what_the_renderer_plays),
        cmocka_unit_test(no_individual_is_ever_unstable),
        cmocka_unit_test(parents_stay_and_children_mutate_at_the_papers_rates),
        cmocka_unit_test(a_degenerate_population_keeps_only_its_fittest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
