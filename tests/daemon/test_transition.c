// The real engine plays noise in a closed loop while commands arrive. The room is louder than its
// measurement by most of the margin, and LAPACK judges each loop that stands still.
#include "tests/support/check.h"

#include "tests/support/fade_scene.h"
#include "tests/support/loop_oracle.h"
#include "tests/support/staged_hall.h"

enum { M = 3, L = 4, RATE_HZ = 8000, COMMANDS = 12 };

#define FULL_DB 200.0

typedef struct {
    StagedHall hall;
    Setup *setups[2];
    Matrix *real;
    FadeScene *scene;
    Random random;

    unsigned judged_changes;
    double still_db, least_margin_db;
} Trial;

static void judge_still_loop(FadeScene *scene) {
    Trial *trial = scene->context;
    const Transition *transition = &scene->transition;
    const EngineCounters counters = engine_counters(transition->engine);
    if (counters.varies || counters.gain == 0.0 || transition->fading || transition->setup->routing)
        return;
    if (transition->changes != trial->judged_changes) {
        const Loop loop = {trial->hall.room->system, transition->setup->filters,
                           &transition->playing};
        trial->still_db = oracle_gbi_db(&loop, (Oracle){.size = 8192, .density = 1});
        trial->judged_changes = transition->changes;
    }
    trial->least_margin_db =
        fmin(trial->least_margin_db, trial->still_db - gain_to_db(counters.gain));
}

static void open_trial(Trial *trial, bool for_audience, int seed, double louder_db) {
    *trial = (Trial){.hall = staged_hall_new((HallShape){M, M, L, RATE_HZ, 0.25, seed}),
                     .random = {(uint64_t)seed},
                     .least_margin_db = INFINITY};
    Venue *venue = trial->hall.venue;
    venue->guard.trust = TRUST_MEASURED;
    venue->optimize.taps = 64;
    for (int i = 0; i < 2; i++, venue->optimize.seed++)
        trial->setups[i] = staged_hall_setup(&trial->hall, for_audience);
    CHECK_OK(matrix_select(trial->hall.room->system, NULL, NULL, &trial->real, &test_error));
    matrix_scale(trial->real, db_to_gain(louder_db));
    ChainSettings settings = staged_hall_preset(&trial->hall, trial->setups[0], "chamber");
    settings.reverb.t60_s = 0.4;
    trial->scene = fade_scene_new(trial->setups[0], trial->real, &settings, FULL_DB);
    trial->scene->context = trial;
    fade_scene_settle(trial->scene);
    fade_scene_play(trial->scene, 0.5);
}

static void close_trial(Trial *trial) {
    fade_scene_free(trial->scene);
    setup_release(trial->setups[0]);
    setup_release(trial->setups[1]);
    matrix_free(trial->real);
    staged_hall_release(&trial->hall);
}

static void swap_filters(Trial *trial) {
    Transition *transition = &trial->scene->transition;
    Setup *other = trial->setups[transition->setup == trial->setups[0]];
    EngineFilters *filters = NULL;
    if (other->routing)
        return;
    CHECK_OK(engine_filters_new(&trial->scene->config, other->filters, &filters, &test_error));
    transition_swap(transition, other, filters);
}

static void command(Trial *trial) {
    Random *random = &trial->random;
    ChainSettings *settings = &trial->scene->settings;
    ChannelSettings *channel = random_below(random, 2)
                                   ? &settings->microphones[1 + random_below(random, M - 1)]
                                   : &settings->loudspeakers[1 + random_below(random, L - 1)];
    switch (random_below(random, 10)) {
    case 0:
        settings->variation_hz = 0.7 * random_below(random, 3);
        break;
    case 1:
        channel->muted = !channel->muted;
        break;
    case 2:
        channel->trim_db = random_uniform(random, -9, 9);
        break;
    case 3:
        channel->delay_ms = random_uniform(random, 0, 20);
        break;
    case 4:
        settings->eq_db[2 + random_below(random, 5)] = random_uniform(random, -9, 9);
        break;
    case 5:
        settings->reverb.t60_s = random_uniform(random, 0.2, 0.5);
        settings->reverb.level_db = random_uniform(random, -6, 6);
        break;
    case 6:
        settings->reverb.placement = (ReverbPlacement)random_below(random, 3);
        break;
    case 7:
        settings->reverb.early_db = random_below(random, 2) ? OFF_DB : 0.0;
        break;
    case 8:
        settings->early_db[random_below(random, EARLY_KINDS)] =
            random_below(random, 2) ? OFF_DB : 0;
        break;
    default:
        swap_filters(trial);
    }
    fade_scene_ask(trial->scene, FULL_DB, random_below(random, 3) ? -1.0 : 0.6);
}

static int seeds(void) {
    const char *asked = getenv("AULA_SEEDS");
    return asked ? (int)strtol(asked, NULL, 10) : 4;
}

TEST(no_sequence_of_commands_is_unstable_or_swells) {
    for (int seed = 1; seed <= seeds(); seed++) {
        Trial trial;
        open_trial(&trial, seed % 2, seed, SCENE_MARGIN_DB - 1.0);
        FadeScene *scene = trial.scene;
        scene->each_period = judge_still_loop;
        fade_scene_mark(scene);
        for (int i = 0; i < COMMANDS; i++) {
            command(&trial);
            scene->muted = random_below(&trial.random, 8) == 0;
            fade_scene_play(scene, random_below(&trial.random, 2) ? 0.01 : 0.9);
        }
        scene->muted = false;
        // All the way it plays as loudly as it may, so only a ring could make it much louder.
        CHECK_BETWEEN(fade_scene_course(scene).swell_db, 0.0, 10.0);
        CHECK(trial.least_margin_db > SCENE_MARGIN_DB - 0.15, "seed %d: the margin fell to %.2f dB",
              seed, trial.least_margin_db);
        // Nor is the guard safe by being silent: it ends where it was asked to, at the margin.
        assert_true(chain_settings_equal(&scene->transition.playing, &scene->settings));
        CHECK_NEAR(scene->transition.decision.gain_db,
                   transition_limit_db(&scene->transition) - SCENE_MARGIN_DB, 0.011);
        close_trial(&trial);
    }
}

TEST(no_single_change_dips_or_swells) {
    for (int seed = 1; seed <= seeds(); seed++) {
        Trial trial;
        open_trial(&trial, seed % 2, 100 + seed, 0.0);
        for (int i = 0; i < 4; i++) {
            fade_scene_mark(trial.scene);
            command(&trial);
            const Course course = fade_scene_course(trial.scene);
            CHECK(course.dip_db < 3.0 && course.gain_dip_db < 3.0 && course.swell_db < 3.0,
                  "seed %d, change %d: dips of %.1f and %.1f dB, a swell of %.1f dB", seed, i,
                  course.dip_db, course.gain_dip_db, course.swell_db);
        }
        close_trial(&trial);
    }
}

TEST(a_cue_starts_at_once_takes_its_time_and_may_be_overtaken) {
    for (int for_audience = 0; for_audience < 2; for_audience++) {
        Trial trial;
        open_trial(&trial, for_audience, 7, 0.0);
        FadeScene *scene = trial.scene;
        fade_scene_mark(scene);
        scene->settings.reverb.placement = REVERB_AFTER;
        fade_scene_ask(scene, FULL_DB, 30.0);
        fade_scene_play(scene, 0.5);
        scene->settings.reverb.t60_s = 0.3;
        fade_scene_ask(scene, FULL_DB, 1.5);
        const Course course = fade_scene_course(scene);
        CHECK_BETWEEN(course.start_s, 0.0, 0.05);
        CHECK_NEAR(course.took_s, 2.0, 0.1);
        CHECK_BETWEEN(fmax(course.dip_db, course.gain_dip_db), 0.0, 1.5);
        close_trial(&trial);
    }
}

static double mean_power(const FadeScene *scene, double from_s, double to_s) {
    double power = 0.0, count = 0.0;
    for (int block = (int)(from_s / SCENE_BLOCK_S); block < (int)(to_s / SCENE_BLOCK_S); block++) {
        power += scene->powers[block];
        count += scene->counts[block];
    }
    return power / count;
}

TEST(a_tail_carries_on_through_a_cue_and_never_swells_under_a_mute) {
    double tails_db[3];
    for (int change = 0; change < 3; change++) {
        Trial trial;
        open_trial(&trial, true, 3, -20.0);
        FadeScene *scene = trial.scene;
        scene->settings.reverb.t60_s = 2.0;
        fade_scene_ask(scene, -10.0, 0.0);
        fade_scene_play(scene, 1.0);
        fade_scene_ask(scene, change == 2 ? FULL_DB : -10.0, 0.0);
        fade_scene_play(scene, 0.3);
        fade_scene_mark(scene);
        scene->quiet = true;
        scene->settings.reverb.placement = change == 1 ? REVERB_AFTER : REVERB_BEFORE;
        for (int m = 0; m < M; m++)
            scene->settings.microphones[m].muted = change == 2;
        fade_scene_ask(scene, change == 2 ? FULL_DB : -10.0, change == 2 ? -1.0 : 0.1);
        fade_scene_play(scene, 1.0);
        tails_db[change] = power_to_db(mean_power(scene, 1.5, 1.9) / mean_power(scene, 0.0, 1.0));
        close_trial(&trial);
    }
    CHECK_NEAR(tails_db[0], -19.5, 3.0);                  // 30 dB a second
    CHECK_BETWEEN(tails_db[1], tails_db[0] - 1.0, -10.0); // it now passes both reverberators
    CHECK_NEAR(tails_db[2], tails_db[0], 1.0);
}

TEST(the_gain_falls_before_the_variation_stops) {
    Trial trial;
    open_trial(&trial, true, 5, 0.0);
    FadeScene *scene = trial.scene;
    const double varying_db = scene->transition.decision.gain_db;
    scene->settings.variation_hz = 0.0;
    fade_scene_ask(scene, FULL_DB, -1.0);
    const double end_s = scene->now_s + 3.0;
    while (scene->transition.playing.variation_hz > 0.0) {
        CHECK(scene->now_s < end_s, "it never stops");
        fade_scene_play(scene, 1e-6);
    }
    CHECK_BETWEEN(gain_to_db(engine_counters(scene->transition.engine).gain), OFF_DB,
                  varying_db - 6.0);
    close_trial(&trial);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_sequence_of_commands_is_unstable_or_swells),
        cmocka_unit_test(no_single_change_dips_or_swells),
        cmocka_unit_test(a_cue_starts_at_once_takes_its_time_and_may_be_overtaken),
        cmocka_unit_test(a_tail_carries_on_through_a_cue_and_never_swells_under_a_mute),
        cmocka_unit_test(the_gain_falls_before_the_variation_stops)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
