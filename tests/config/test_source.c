#include "tests/support/check.h"

#include "config/source.h"
#include "config/venue.h"
#include "core/io/files.h"
#include "core/random.h"
#include "core/text.h"
#include "optimize/gbi.h"

static const char *saved(const char *text) {
    const char *path = test_scratch("venue.cfg");
    CHECK_OK(file_write(path, text, strlen(text), &test_error));
    return path;
}

TEST(a_dotted_key_is_a_member_of_its_group) {
    AUTO(Venue) venue = NULL;
    CHECK_OK(venue_read(saved("microphones = 2; loudspeakers = 3;\n"
                              "guard.margin_db = 4;\n"
                              "osc = { port = 9000; }; osc.address = \"127.0.0.2\";\n"
                              "guard = { trust = \"drift\"; };\n"),
                        &venue, &test_error));
    CHECK_NEAR(venue->guard.margin_db, 4.0, 0.0);
    assert_int_equal(venue->guard.trust, TRUST_DRIFT);
    assert_int_equal(venue->osc.port, 9000);
    assert_string_equal(venue->osc.address, "127.0.0.2");
    AUTO(Venue) misspelt = NULL;
    CHECK_FAILS(venue_read(saved("microphones = 2; loudspeakers = 3;\nguard.trust = "
                                 "\"drift\";\nguard.margin = 4;\n"),
                           &misspelt, &test_error),
                STATUS_INVALID, "venue.cfg:3");
}

TEST(each_slip_is_named_at_its_line) {
    static const struct {
        const char *text, *words;
    } slips[] = {
        {"a = 3 dB;", ":1: '3 dB' is not a number; write 3 alone"},
        {"a = 3 dB\nb = 1", ":1: '3 dB' is not a number"},
        {"a = (1 s, 2 s);", ":1: '1 s' is not a number"},
        {"a = yes;", ":1: 'yes' is not a value; write true"},
        {"a = Off;", "write false"},
        {"a = Main Hall;", "put text in double quotes"},
        {"a = system:capture_1;", "put text in double quotes"},
        {"a = ({ b = 1; }\n { b = 2; });", ":1: a comma is missing between } and {"},
        {"a = [1.0 2.0];", "a comma is missing between 1.0 and 2.0"},
        {"a = (\"in_1\" \"in_2\");", "a comma is missing"},
        {"a = ({ b = 1; }; { b = 2; });", "a ; in the list of line 1"},
        {"a = (1,, 2);", "a value is missing"},
        {"a = 1, 2;", "'a' has several values"},
        {"a = 48 000;", "without spaces"},
        {"a =\nb = 2;", ":1: 'a' has no value"},
        {"a = 1;\nb 2;", ":2: an = is missing after 'b'"},
        {"guard { a = 1; };", "an = is missing after 'guard'"},
        {"a = 1;;", "this ';' ends nothing"},
        {"\"a\" = 1;", "no quotes around the key"},
        {"a = (b = 1);", "put a group's keys in { }"},
        {"a = ({ b = 1; }\nc = 2;", ":2: the key 'c' stands in the list of line 1"},
        {"a = ({ b = 1;\n);", ":2: the { of line 1 is still open"},
        {"\na = {\nb = 1;\n", ":2: this { is never closed"},
        {"a = { b = 1; };\na.b = 2;", ":2: a.b is already set at"},
        {"a = 1; a.b = 2;", "a is already set"},
    };
    for (size_t i = 0; i < COUNT_OF(slips); i++) {
        AUTO(Source) source = NULL;
        CHECK_FAILS(source_read(saved(slips[i].text), &source, &test_error), STATUS_INVALID,
                    slips[i].words);
    }
}

TEST(no_slip_is_left_to_a_bare_syntax_error) {
    static const char *const tokens[] = {
        "a", "=", "{", "b.c",  ":", "[", "1",     ",", "2.5", ",", "]", ";", "d",     "=",    "(",
        "{", "e", "=", "true", "}", ",", "\"x\"", ")", "}",   ";", "f", "=", "\"y\"", "\"z\""};
    Random random = {1};
    for (int trial = 0; trial < 200; trial++) {
        const size_t count = COUNT_OF(tokens);
        const size_t slip = trial ? (size_t)random_uniform(&random, 0.0, (double)count) : count;
        const char *other = tokens[(size_t)random_uniform(&random, 0.0, (double)count)];
        char text[256] = "";
        for (size_t i = 0; i < count; i++)
            text_append(text, sizeof text, "%s %s ", i == slip && trial % 3 ? other : "",
                        i == slip && trial % 3 < 2 ? "" : tokens[i]);
        AUTO(Source) source = NULL;
        const Status status = source_read(saved(text), &source, &test_error);
        CHECK(status == STATUS_OK || (trial && !strstr(test_error.message, "syntax error")),
              "%s: %s", text, test_error.message);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_dotted_key_is_a_member_of_its_group),
        cmocka_unit_test(each_slip_is_named_at_its_line),
        cmocka_unit_test(no_slip_is_left_to_a_bare_syntax_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
