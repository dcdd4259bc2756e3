#include <stdio.h>

#include "config/design_file.h"
#include "core/io/files.h"
#include "tests/render/fdn_check.h"

// A version 1 file, with room for one more key.
#define SAMPLE(more)                                                                               \
    "{\"format\": \"aula-design\", \"version\": 1, \"rate_hz\": 8000, \"networks\": [{" more       \
    "\"delays\": [80, 110], \"input\": [1, 0], \"output\": [1, 0.5],"                              \
    "\"matrices\": [[[0.6, 0.8], [-0.8, 0.6]]], \"t60_s\": 0.2}]}"

static Status read_text(const char *text, FdnDesign **out) {
    const char *path = test_scratch("design.json");
    CHECK_OK(file_write(path, text, strlen(text), &test_error));
    return design_file_read(path, out, &test_error);
}

TEST(a_version_1_sample_opens_and_plays) {
    AUTO(FdnDesign) design = NULL;
    CHECK_OK(read_text(SAMPLE(""), &design));
    AUTO(Audio) response = NULL;
    CHECK_OK(fdn_render(design, 8000, 200, &response, &test_error));
    CHECK_NEAR(response->samples[80], 1.0, 1e-6);
    CHECK_NEAR(response->samples[160], 0.6 * db_to_gain(-3.0), 1e-6);
    CHECK_NEAR(response->samples[190], -0.8 * 0.5 * db_to_gain(-3.0), 1e-6);
}

TEST(every_part_comes_back_as_it_was_written) {
    AUTO(FdnDesign) design = full_design(1);
    design->network[0].every_section = true;
    for (int band = 0; band < THIRD_BANDS; band++) {
        design->network[0].t60_s[band] = 0.5 - band / 91.0;
        design->network[1].tone_db[band] = -band / 7.0;
    }
    const char *path = test_scratch("full.json");
    CHECK_OK(design_file_write(path, design, &test_error));
    AUTO(FdnDesign) again = NULL;
    CHECK_OK(design_file_read(path, &again, &test_error));
    AUTO(Audio) before = NULL;
    AUTO(Audio) after = NULL;
    CHECK_OK(fdn_render(design, 16000, 4000, &before, &test_error));
    CHECK_OK(fdn_render(again, 16000, 4000, &after, &test_error));
    assert_memory_equal(before->samples, after->samples, 4000 * sizeof(float));
}

TEST(faults_are_named_with_their_file) {
    static const char *const cases[][2] = {
        {SAMPLE("\"transpose\": true,"), "did you mean \"transposed\""},
        {SAMPLE("\"transposed\": 1,"), "true or false"},
        {SAMPLE("\"onset\": 1.5,"), "whole number"},
        {SAMPLE("\"onset\": 4294967297,"), "whole number"},
        {SAMPLE("\"onset\": -1,"), "network 1: onset"},
        {SAMPLE("\"tone_db\": [1, 2],"), "one number, or 31"},
        {SAMPLE("\"loss\": \"own\","), "may be unstable"},
        {SAMPLE("\"loss\": \"none\","), "one of proportional, common, own"},
        {SAMPLE("\"scatter\": [[1, 2]],"), "one more list"},
        {SAMPLE("\"allpasses\": [[[3, 0.5]], []],"), "a line's allpasses"},
        {SAMPLE("\"allpasses\": [[[0, 0.5]], [[3, 0.5]]],"), "allpasses: 0"},
        {SAMPLE("\"lowpass_order\": 2,"), "lowpass_hz"},
        {SAMPLE("\"line_filters\": [{\"kind\": \"peak\", \"hz\": 90, \"q\": 1}],"), "gain_db"},
        {"{\"format\": \"aula-design\", \"version\": 1, \"rate_hz\": 8000}", "networks"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        FdnDesign *design = NULL;
        CHECK_FAILS(read_text(cases[i][0], &design), STATUS_INVALID, cases[i][1]);
        CHECK(strstr(test_error.message, "design.json"), "no file in: %s", test_error.message);
    }
}

TEST(a_silent_design_is_not_written) {
    AUTO(FdnDesign) design = NULL;
    CHECK_OK(read_text(SAMPLE(""), &design));
    design->network[0].input[0] = 0.0;
    const char *path = test_scratch("silent.json");
    CHECK_FAILS(design_file_write(path, design, &test_error), STATUS_INVALID, "level");
    CHECK(!path_exists(path), "it was written");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_version_1_sample_opens_and_plays),
        cmocka_unit_test(every_part_comes_back_as_it_was_written),
        cmocka_unit_test(faults_are_named_with_their_file),
        cmocka_unit_test(a_silent_design_is_not_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
