#include "tests/support/true_limit.h"

#include "core/random.h"
#include "render/offline/closed_loop.h"
#include "tests/support/check.h"

#define BLOCK_S 0.1
#define SERVO 0.15 // decibels of gain for each of level

typedef struct {
    ClosedLoop *loop;
    int period, periods, microphones, loudspeakers;
    double block_s;
    Random random;
} Player;

static Player start(PlayedLoop loop, double gain_db) {
    const Matrix *filters = loop.filters;
    Player player = {.period = max_int(closed_loop_period(loop.room), 32),
                     .microphones = filters->microphones,
                     .loudspeakers = filters->loudspeakers,
                     .random = {1}};
    player.periods = (int)ceil(BLOCK_S * filters->rate_hz / player.period);
    player.block_s = (double)player.periods * player.period / filters->rate_hz;
    const EngineConfig config = {
        filters->microphones, filters->loudspeakers, filters->rate_hz, player.period, INFINITY,
        .offline = true};
    CHECK_OK(
        closed_loop_new(&config, loop.settings, filters, loop.room, &player.loop, &test_error));
    engine_set_gain(closed_loop_engine(player.loop), db_to_gain(gain_db), 0.0);
    return player;
}

static double play_block(Player *player, bool with_noise) {
    static float noise[MAX_PERIOD_FRAMES + MAX_MICROPHONES];
    const float *sources[MAX_MICROPHONES] = {0};
    double energy = 0.0;
    for (int i = 0; i < player->periods; i++) {
        for (int n = 0; with_noise && n < player->period + player->microphones; n++)
            noise[n] = (float)random_uniform(&player->random, -1e-4, 1e-4);
        for (int m = 0; with_noise && m < player->microphones; m++)
            sources[m] = noise + m;
        closed_loop_step(player->loop, sources, NULL);
        for (int l = 0; l < player->loudspeakers; l++)
            for (int n = 0; n < player->period; n++)
                energy += pow(closed_loop_loudspeakers(player->loop)[l][n], 2.0);
    }
    return power_to_db(energy);
}

double test_true_limit_db(PlayedLoop loop, double guess_db, double seconds) {
    Player player = start(loop, guess_db);
    const int blocks = (int)(seconds / player.block_s), counted = blocks / 2;
    play_block(&player, true);
    const double first_db = play_block(&player, true);
    double gain_db = guess_db, level_db = 0.0, sum_db = 0.0;
    for (int block = 0; block < blocks; block++) {
        level_db += 0.3 * (play_block(&player, false) - first_db - level_db);
        sum_db += block >= blocks - counted ? gain_db : 0.0;
        gain_db = guess_db - SERVO * level_db;
        engine_set_gain(closed_loop_engine(player.loop), db_to_gain(gain_db), player.block_s);
    }
    closed_loop_free(player.loop);
    return sum_db / counted;
}

double test_growth_db_per_s(PlayedLoop loop, double gain_db, double seconds) {
    Player player = start(loop, gain_db);
    const int third = (int)(seconds / 3.0 / player.block_s);
    double levels_db[3] = {0};
    for (int block = 0; block < 3 * third; block++)
        levels_db[block / third] += play_block(&player, block == 0) / third;
    closed_loop_free(player.loop);
    return (levels_db[2] - levels_db[1]) / (third * player.block_s);
}
