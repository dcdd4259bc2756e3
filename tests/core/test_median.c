#include "core/maths/median.h"
#include "core/random.h"
#include "tests/support/check.h"

static int ascending(const void *a, const void *b) {
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

TEST(it_agrees_with_sorting) {
    Random random = {1};
    for (int round = 0; round < 2000; round++) {
        float values[40], sorted[40];
        const int count = 1 + round % 40;
        for (int i = 0; i < count; i++)
            values[i] = sorted[i] = (float)random_below(&random, 2 + round % 50);
        qsort(sorted, (size_t)count, sizeof *sorted, ascending);
        CHECK_NEAR(median_in_place(values, count),
                   0.5 * (sorted[(count - 1) / 2] + sorted[count / 2]), 0.0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(it_agrees_with_sorting)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
