// The search for paths that were not measured, on signals whose relation is known.
#include "core/random.h"
#include "core/units.h"
#include "render/listener/howl/signs.h"
#include "render/listener/new_path.h"
#include "tests/support/check.h"

enum { RATE_HZ = 48000, DELAY = 600, BLOCK = 2400, SEARCHES = 100 };

#define MEASURED_GAIN 0.01F

typedef struct {
    int found; // of the searches
    double over_db;
} Outcome;

static float chord(size_t frame, double off_hz) {
    static const double tones_hz[] = {130.0, 275.0, 585.0, 1240.0, 2630.0};
    double sum = 0.0;
    for (size_t i = 0; i < COUNT_OF(tones_hz); i++)
        sum +=
            0.02 * sin(2.0 * M_PI * (tones_hz[i] + off_hz * (double)i) * (double)frame / RATE_HZ);
    return (float)sum;
}

// Both hold a chord, a little out of tune with each other. The loudspeaker also plays noise, which
// reaches the microphone with `path_gain`.
static Outcome search_under_chord(double noise, float path_gain) {
    AUTO(Matrix) room = NULL;
    CHECK_OK(matrix_new(1, 1, RATE_HZ / 4, RATE_HZ, &room, &test_error));
    matrix_path(room, 0, 0)[DELAY] = MEASURED_GAIN;
    History microphone, loudspeaker;
    CHECK_OK(history_init(&microphone, 1, (size_t)(NEW_PATH_HISTORY_S * RATE_HZ), &test_error));
    CHECK_OK(history_init(&loudspeaker, 1, (size_t)(NEW_PATH_HISTORY_S * RATE_HZ), &test_error));
    AUTO(PathSearch) search = NULL;
    CHECK_OK(path_search_new(room, &microphone, &loudspeaker, &search, &test_error));
    Outcome outcome = {0};
    Random random = {1};
    float heard[BLOCK], played[BLOCK], in_the_air[DELAY] = {0};
    for (size_t at = 0; at < (size_t)SEARCHES * BLOCK; at += BLOCK) {
        for (size_t i = 0; i < BLOCK; i++) {
            float *slot = &in_the_air[(at + i) % DELAY];
            heard[i] = chord(at + i, 0.0) + path_gain * *slot;
            *slot = (float)random_uniform(&random, -noise, noise);
            played[i] = chord(at + i, 0.1) + *slot;
        }
        history_record(&microphone, (const float *[]){heard}, 0, BLOCK);
        history_record(&loudspeaker, (const float *[]){played}, 0, BLOCK);
        if (at < RATE_HZ)
            continue;
        NewPath path;
        for (path_search_begin(search, 0); path_search_busy(search);)
            if (path_search_step(search, &path))
                outcome = (Outcome){outcome.found + 1, path.over_db};
    }
    history_release(&microphone);
    history_release(&loudspeaker);
    return outcome;
}

TEST(pure_tones_without_any_noise_are_no_path) {
    assert_int_equal(search_under_chord(0.0, 0.0F).found, 0);
}

TEST(a_path_is_found_and_weighed_in_faint_sound_under_a_chord) {
    const Outcome outcome = search_under_chord(1e-3, 10.0F * MEASURED_GAIN);
    CHECK_BETWEEN(outcome.found, 0.75 * SEARCHES, SEARCHES);
    CHECK_NEAR(outcome.over_db, 20.0, 3.0);
}

// The loudspeaker plays what the first microphone heard, and a wall then brings the same sound to
// the second. With `through_air`, the second hears a loudspeaker that plays something else.
static int paths_found(bool through_air) {
    enum { FRAMES = 2 * RATE_HZ, CHAIN = RATE_HZ / 200 };
    static float sounds[2][FRAMES];
    Random random = {1};
    for (size_t i = 0; i < 2 * (size_t)FRAMES; i++)
        sounds[i % 2][i / 2] = (float)(0.01 * random_normal(&random));
    AUTO(Matrix) room = NULL;
    CHECK_OK(matrix_new(2, 1, RATE_HZ / 4, RATE_HZ, &room, &test_error));
    matrix_path(room, 0, 0)[DELAY] = matrix_path(room, 1, 0)[DELAY] = MEASURED_GAIN;
    __attribute__((cleanup(history_release))) History microphones = {0}, loudspeaker = {0};
    CHECK_OK(history_init(&microphones, 2, (size_t)(NEW_PATH_HISTORY_S * RATE_HZ), &test_error));
    CHECK_OK(history_init(&loudspeaker, 1, (size_t)(NEW_PATH_HISTORY_S * RATE_HZ), &test_error));
    AUTO(PathSearch) search = NULL;
    CHECK_OK(path_search_new(room, &microphones, &loudspeaker, &search, &test_error));
    int found = 0;
    for (size_t at = CHAIN + DELAY; at + BLOCK < FRAMES; at += BLOCK) {
        const float *clean = sounds[through_air] + at - CHAIN;
        float played[BLOCK];
        for (size_t i = 0; i < BLOCK; i++) // with later echoes, as from a reverberator
            played[i] = clean[i] + (through_air ? 0.0F : 0.5F * sounds[1][at + i]);
        history_record(&microphones, (const float *[]){sounds[0] + at, clean - DELAY}, 0, BLOCK);
        history_record(&loudspeaker, (const float *[]){played}, 0, BLOCK);
        NewPath path;
        for (path_search_begin(search, 1); at > RATE_HZ && path_search_busy(search);)
            found += path_search_step(search, &path);
    }
    return found;
}

TEST(a_performers_reflection_is_no_path) {
    assert_int_equal(paths_found(false), 0);
    CHECK(paths_found(true) > 0, "a real path was missed");
}

TEST(a_room_whose_paths_have_gone_may_not_grow_loud) {
    const GaugeReading gone = {.recent = {0.0F, 0.05F}}, faint = {.recent = {0.0F, 0.3F}};
    const GaugeReading same = {.recent = {0.9F, 0.05F}};
    CHECK(howl_is_loud_in_another_room(&gone, 6.0), "it may");
    CHECK(!howl_is_loud_in_another_room(&gone, 11.0), "amplifiers that are off would trip it");
    CHECK(!howl_is_loud_in_another_room(&faint, 6.0) && !howl_is_loud_in_another_room(&same, 6.0) &&
              !howl_is_loud_in_another_room(NULL, 6.0),
          "without a sure reading");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pure_tones_without_any_noise_are_no_path),
        cmocka_unit_test(a_path_is_found_and_weighed_in_faint_sound_under_a_chord),
        cmocka_unit_test(a_performers_reflection_is_no_path),
        cmocka_unit_test(a_room_whose_paths_have_gone_may_not_grow_loud),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
