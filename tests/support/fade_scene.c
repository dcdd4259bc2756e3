#include "tests/support/fade_scene.h"

#include "render/reverb/reverb.h"
#include "tests/support/check.h"

#define END_S 1.0

enum { END_BLOCKS = 50, WINDOW_BLOCKS = 10 };

FadeScene *fade_scene_new(Setup *setup, const Matrix *room, const ChainSettings *settings,
                          double gain_db) {
    FadeScene *scene = NEW(FadeScene, 1);
    CHECK(scene, "out of memory");
    const Matrix *filters = setup->filters;
    scene->settings = *settings;
    scene->check_s = 0.3;
    scene->seats = room->microphones - filters->microphones;
    scene->random = (Random){1};
    scene->config = (EngineConfig){filters->microphones,
                                   filters->loudspeakers,
                                   filters->rate_hz,
                                   (int)next_power_of_two((size_t)filters->rate_hz / 250),
                                   INFINITY,
                                   .offline = true};
    CHECK_OK(closed_loop_new(&scene->config, settings, filters, room, &scene->loop, &test_error));
    transition_init(&scene->transition, settings);
    transition_attach(&scene->transition, closed_loop_engine(scene->loop), setup, settings);
    guard_request(&scene->transition.guard, gain_db, 0.0);
    return scene;
}

void fade_scene_free(FadeScene *scene) {
    if (!scene)
        return;
    if (scene->check.setup)
        transition_check_done(&scene->transition, &scene->check, STATUS_CANCELLED);
    closed_loop_free(scene->loop);
    transition_detach(&scene->transition);
    mem_free(scene);
}

void fade_scene_ask(FadeScene *scene, double gain_db, double fade_s) {
    transition_want(&scene->transition, &scene->settings, fade_s);
    guard_request(&scene->transition.guard, gain_db, fade_s);
}

static void tend_checks(FadeScene *scene, double period_s) {
    Transition *transition = &scene->transition;
    scene->check_left_s -= period_s;
    if (scene->check.setup && !transition_needs_check(transition, &scene->check))
        transition_check_done(transition, &scene->check, STATUS_CANCELLED);
    if (scene->check.setup && scene->check_left_s <= 0.0)
        transition_check_done(transition, &scene->check,
                              check_run(&scene->check, NULL, &test_error));
    if (!scene->check.setup && transition_next_check(transition, &scene->check))
        scene->check_left_s = scene->check_s;
}

static void record(FadeScene *scene) {
    const int block = (int)((scene->now_s - scene->marked_s) / SCENE_BLOCK_S);
    if (block >= SCENE_BLOCKS)
        return;
    const float *const *channels =
        scene->seats ? closed_loop_microphones(scene->loop) + scene->config.microphones
                     : closed_loop_loudspeakers(scene->loop);
    for (int c = 0; c < (scene->seats ? scene->seats : scene->config.loudspeakers); c++)
        for (int n = 0; n < scene->config.period_frames; n++)
            scene->powers[block] += pow(channels[c][n], 2.0);
    scene->counts[block]++;
    scene->gains_db[block] = gain_to_db(engine_counters(scene->transition.engine).gain);
}

static void play_period(FadeScene *scene) {
    static float noise[MAX_MICROPHONES][MAX_PERIOD_FRAMES / 8];
    Transition *transition = &scene->transition;
    const double period_s = (double)scene->config.period_frames / scene->config.rate_hz;
    const unsigned changes = transition->changes;
    tend_checks(scene, period_s);
    transition_step(transition, period_s, scene->periods++, scene->muted ? "muted" : NULL,
                    SCENE_MARGIN_DB);
    if (transition->changes != changes) {
        ChainSettings before = transition->before;
        before.variation_hz = transition->playing.variation_hz;
        scene->started_s = fmin(scene->started_s, scene->now_s);
        if (!chain_settings_equal(&before, &transition->playing))
            scene->ended_s = scene->now_s + transition->pace_s;
    }
    const float *sources[MAX_MICROPHONES] = {0};
    for (int m = 0; m < scene->config.microphones && !scene->quiet; m++) {
        for (int n = 0; n < scene->config.period_frames; n++)
            noise[m][n] = (float)random_uniform(&scene->random, -1e-3, 1e-3);
        sources[m] = noise[m];
    }
    closed_loop_step(scene->loop, sources, NULL);
    record(scene);
    if (scene->each_period)
        scene->each_period(scene);
    scene->now_s += period_s;
}

void fade_scene_play(FadeScene *scene, double seconds) {
    const double end_s = scene->now_s + seconds;
    while (scene->now_s < end_s)
        play_period(scene);
}

void fade_scene_settle(FadeScene *scene) {
    const double end_s = scene->now_s + 30.0;
    do
        play_period(scene);
    while (!transition_settled(&scene->transition) && scene->now_s < end_s);
    CHECK(transition_settled(&scene->transition), "the change did not settle");
}

void fade_scene_mark(FadeScene *scene) {
    scene->marked_s = scene->now_s;
    memset(scene->powers, 0, sizeof scene->powers);
    memset(scene->counts, 0, sizeof scene->counts);
    fade_scene_play(scene, END_S);
    scene->started_s = INFINITY;
    scene->ended_s = scene->now_s;
}

static double level_db(const FadeScene *scene, int first, int blocks) {
    double power = 0.0, count = 0.0;
    for (int block = first; block < first + blocks; block++) {
        power += scene->powers[block];
        count += scene->counts[block];
    }
    return power_to_db(power / count);
}

Course fade_scene_course(FadeScene *scene) {
    fade_scene_settle(scene);
    fade_scene_play(scene, 0.4 * reverb_tail_s(&scene->settings.reverb) + END_S);
    const int blocks =
        min_int((int)((scene->now_s - scene->marked_s) / SCENE_BLOCK_S), SCENE_BLOCKS);
    const double ends_db[] = {level_db(scene, 0, END_BLOCKS),
                              level_db(scene, blocks - END_BLOCKS, END_BLOCKS)};
    const double gain_db = fmin(scene->gains_db[END_BLOCKS - 2], scene->gains_db[blocks - 1]);
    const double asked_s = scene->marked_s + END_S;
    Course course = {.start_s = scene->started_s - asked_s, .took_s = scene->ended_s - asked_s};
    for (int block = END_BLOCKS - WINDOW_BLOCKS; block + WINDOW_BLOCKS <= blocks; block++) {
        const double now_db = level_db(scene, block, WINDOW_BLOCKS);
        course.dip_db = fmax(course.dip_db, fmin(ends_db[0], ends_db[1]) - now_db);
        course.swell_db = fmax(course.swell_db, now_db - fmax(ends_db[0], ends_db[1]));
        course.gain_dip_db = fmax(course.gain_dip_db, gain_db - scene->gains_db[block]);
    }
    return course;
}
