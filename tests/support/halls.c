#include "tests/support/halls.h"

#include "core/text.h"
#include "measure/simulation/simulate.h"
#include "tests/support/check.h"

Matrix *test_hall(int microphones, int loudspeakers, double t60_s, int rate_hz, int seed) {
    HallOptions options = hall_defaults(microphones, loudspeakers, t60_s);
    options.rate_hz = rate_hz;
    options.seed = (uint64_t)seed;
    Matrix *room = NULL;
    CHECK_OK(simulate_hall(&options, &room, &test_error));
    return room;
}

void test_filter_paths(Matrix *room, int microphone, int loudspeaker, Biquad filter) {
    for (int l = 0; l < room->loudspeakers; l++)
        for (int m = 0; m < room->microphones; m++)
            if ((microphone < 0 || m == microphone) && (loudspeaker < 0 || l == loudspeaker))
                biquad_filter(&filter, 1, matrix_path(room, m, l), room->frames);
}

void test_sentences(const json_t *list, size_t count, const char *const *words) {
    char all[4096] = "";
    for (size_t i = 0; i < json_array_size(list); i++)
        text_append(all, sizeof all, "%s ", json_string_value(json_array_get(list, i)));
    CHECK(json_is_array(list) && json_array_size(list) == count, "expected %zu sentences: %s",
          count, all);
    for (; *words; words++)
        CHECK(strstr(all, *words), "'%s' is not in: %s", *words, all);
}
