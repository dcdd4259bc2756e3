// The small modules of core/.
#include "tests/support/check.h"

#include "core/channels.h"
#include "core/maths/biquad.h"
#include "core/maths/fft.h"
#include "core/matrix.h"
#include "core/progress.h"
#include "core/random.h"
#include "core/text.h"

TEST(channel_lists_count_from_one) {
    ChannelList list;
    CHECK_OK(channels_parse("1-3, 7", 8, &list, &test_error));
    assert_int_equal(list.count, 4);
    assert_memory_equal(list.index, ((int[]){0, 1, 2, 6}), 4 * sizeof(int));
    CHECK_FAILS(channels_parse("1-9", 8, &list, &test_error), STATUS_USAGE, "only 8");
    CHECK_FAILS(channels_parse("2,1-3", 8, &list, &test_error), STATUS_USAGE, "twice");
    static const char *const bad[] = {"", "0", "3-1", "1,", "-2", "a", "1.5", "1 2"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        CHECK_FAILS(channels_parse(bad[i], 8, &list, &test_error), STATUS_USAGE, "count from 1");
}

TEST(numbers_are_whole_texts_and_finite) {
    double value = 0.0;
    assert_true(text_to_number(" -2.5e1 ", &value));
    CHECK_NEAR(value, -25.0, 0.0);
    static const char *const bad[] = {"", "1,5", "nan", "inf", "1e999", "0x10", "3 dB", "-"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        CHECK(!text_to_number(bad[i], &value), "'%s' was taken", bad[i]);
}

TEST(slips_find_their_word) {
    static const char *const words[] = {"microphones", "loudspeakers", "margin_db", "gbi"};
    assert_string_equal(text_nearest("micorphones", words, 4), "microphones");
    assert_string_equal(text_nearest("speakers", words, 4), "loudspeakers");
    assert_string_equal(text_nearest("margin", words, 4), "margin_db");
    assert_null(text_nearest("colour", words, 4));
}

TEST(texts_are_cut_between_characters) {
    char text[4];
    text_copy(text, sizeof text, "ab\xC3\xA9");
    assert_string_equal(text, "ab");
    assert_true(text_is_utf8("Th\xC3\xA9\xC3\xA2tre \xF0\x9F\x8E\xB5"));
    assert_false(text_is_utf8("Th\xE9\xE2tre"));
    assert_false(text_is_utf8("\xC0\x80"));
    assert_false(text_is_utf8("\xED\xA0\x80"));
}

TEST(fast_convolution_equals_direct) {
    enum { A = 37, B = 100 };
    float a[A];
    float b[B];
    float fast[A + B - 1];
    float direct[A + B - 1] = {0};
    Random random = {1};
    for (int i = 0; i < B; i++)
        a[i % A] = b[i] = (float)random_normal(&random);
    for (int i = 0; i < A; i++)
        for (int k = 0; k < B; k++)
            direct[i + k] += a[i] * b[k];
    CHECK_OK(fft_convolve(a, A, b, B, fast, &test_error));
    CHECK_BETWEEN(test_error_db(fast, direct, COUNT_OF(fast)), -INFINITY, -120.0);
    assert_int_equal(fft_good_size(1001), 1024);
    assert_int_equal(fft_good_size(1030), 1080);
}

static double level_db(const Biquad *sections, int count, double hz) {
    return gain_to_db(cabs(biquad_response(sections, count, hz, 48000)));
}

TEST(filters_meet_their_definitions) {
    for (int order = 1; order <= 4; order++) {
        Biquad band[4];
        biquad_bandpass(700, 1400, 48000, order, band);
        CHECK_NEAR(level_db(band, order, 700), -3.0103, 1e-3);
        CHECK_NEAR(level_db(band, order, 1400), -3.0103, 1e-3);
        CHECK_NEAR(level_db(band, order, 990), 0.0, 1e-2);
    }
    const Biquad peak = biquad_peak(2000, 1.4, 6, 48000);
    const Biquad low = biquad_low_shelf(300, M_SQRT1_2, -8, 48000);
    const Biquad high = biquad_high_shelf(3000, M_SQRT1_2, 4, 48000);
    const Biquad pass = biquad_highpass(40, M_SQRT1_2, 48000);
    CHECK_NEAR(level_db(&peak, 1, 2000), 6.0, 1e-9);
    CHECK_NEAR(level_db(&low, 1, 0), -8.0, 1e-6);
    CHECK_NEAR(level_db(&low, 1, 300), -4.0, 1e-6);
    CHECK_NEAR(level_db(&high, 1, 24000), 4.0, 1e-6);
    CHECK_NEAR(level_db(&pass, 1, 40), -3.0103, 1e-3);
}

TEST(a_matrix_keeps_the_listed_microphones) {
    static const char *const lists[] = {"4", "4,1,2", "1-4"};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        AUTO(Matrix) matrix = NULL;
        ChannelList kept;
        CHECK_OK(matrix_new(4, 3, 2, 48000, &matrix, &test_error));
        for (int path = 0; path < 12; path++)
            matrix_path(matrix, path % 4, path / 4)[1] = (float)path;
        CHECK_OK(channels_parse(lists[i], 4, &kept, &test_error));
        CHECK_OK(matrix_keep_microphones(&matrix, &kept, &test_error));
        assert_int_equal(matrix->microphones, kept.count);
        for (int l = 0; l < 3; l++)
            for (int m = 0; m < kept.count; m++)
                CHECK_NEAR(matrix_path(matrix, m, l)[1], 4 * l + kept.index[m], 0.0);
    }
}

TEST(the_time_left_follows_the_steps_and_not_their_preparation) {
    Pace pace = {0};
    CHECK(isnan(pace_left_s(&pace, 0.0, 100.0)), "nothing is known yet");
    CHECK(isnan(pace_left_s(&pace, 0.1, 160.0)), "one step sets no pace");
    CHECK_NEAR(pace_left_s(&pace, 0.2, 170.0), 80.0, 1e-9);
    CHECK_NEAR(pace_left_s(&pace, 0.2, 175.0), 80.0, 1e-9);
    CHECK(isnan(pace_left_s(&pace, 0.05, 180.0)), "a new round starts afresh");
    CHECK_NEAR(pace_left_s(&pace, 0.55, 185.0), 4.5, 1e-9);
}

TEST(sizes_past_the_limits_and_lack_of_memory_are_errors) {
    Matrix *matrix = NULL;
    CHECK_FAILS(matrix_new(129, 1, 1, 48000, &matrix, &test_error), STATUS_LIMIT, "128");
    CHECK_FAILS(matrix_new(128, 256, 48000, 48000, &matrix, &test_error), STATUS_LIMIT, "shorten");
    for (long allowed = 0; allowed < 2; allowed++) {
        mem_fail_after(allowed);
        const Status status = matrix_new(2, 2, 8, 48000, &matrix, &test_error);
        mem_fail_after(-1);
        assert_int_equal(status, STATUS_NO_MEMORY);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(channel_lists_count_from_one),
        cmocka_unit_test(numbers_are_whole_texts_and_finite),
        cmocka_unit_test(slips_find_their_word),
        cmocka_unit_test(texts_are_cut_between_characters),
        cmocka_unit_test(fast_convolution_equals_direct),
        cmocka_unit_test(filters_meet_their_definitions),
        cmocka_unit_test(a_matrix_keeps_the_listed_microphones),
        cmocka_unit_test(the_time_left_follows_the_steps_and_not_their_preparation),
        cmocka_unit_test(sizes_past_the_limits_and_lack_of_memory_are_errors)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
