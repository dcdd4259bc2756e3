#include "tests/support/check.h"

#include "config/venue.h"
#include "core/io/files.h"
#include "core/text.h"
#include "optimize/train.h"

#define CHANNELS "microphones = 2;\nloudspeakers = 3;\n"

static Status read_bytes(const void *bytes, size_t length, Venue **out) {
    CHECK_OK(file_write(test_scratch("venue.cfg"), bytes, length, &test_error));
    return venue_read(test_scratch("venue.cfg"), out, &test_error);
}

static Status read_text(const char *text, Venue **out) {
    return read_bytes(text, strlen(text), out);
}

TEST(the_smallest_venue_has_safe_defaults) {
    AUTO(Venue) venue = NULL;
    CHECK_OK(read_text(CHANNELS, &venue));
    assert_string_equal(venue->osc.address, "127.0.0.1");
    assert_int_equal(venue->http.port, 0);
    assert_int_equal(venue->guard.trust, TRUST_CHANGE);
    assert_int_equal(venue->optimize.robust, TRUST_CHANGE);
    CHECK_NEAR(venue->guard.margin_db, 3.0, 0.0);
    CHECK_NEAR(venue->base.gain_db, OFF_DB, 0.0);
    char folder[MAX_PATH];
    CHECK(realpath(test_scratch("."), folder), "no scratch folder");
    text_append(folder, sizeof folder, "/state");
    assert_string_equal(venue->state_dir, folder);
    static const char *const names[] = {"off", "speech", "chamber", "symphony", "choir"};
    for (int i = 0; i < 5; i++)
        assert_int_equal(presets_find(venue->presets, venue->preset_count, names[i]), i);
}

TEST(names_follow_the_optimisers_order) {
    for (int i = 0; i < LOSS_COUNT; i++)
        assert_string_equal(venue_loss_names[i], loss_names[i]);
    for (int i = 0; i < TRUST_LEVELS; i++)
        assert_string_equal(venue_robust_names[i], robust_names[i]);
    assert_string_equal(venue_bound_names[BOUND_SINGULAR], "singular");
}

TEST(what_libconfig_would_refuse_or_misread_is_read_rightly) {
    AUTO(Venue) venue = NULL;
    static const char shared[] = "margin_db = 4; # no newline";
    CHECK_OK(file_write(test_scratch("guard.cfg"), shared, strlen(shared), &test_error));
    CHECK_OK(read_text("\xEF\xBB\xBFname = \"S\xC3\xA4\xC3\xA4 # \\\"1\\\"\"; # caf\xE9\r\n"
                       "microphones\xC2\xA0= 2.0;\r\nloudspeakers = 010;\r"
                       "guard = { @include \"guard.cfg\"\n };\n"
                       "zones = ( { name = \"a\"; loudspeakers = [1,3]; }, );\n"
                       "presets = ({ name = \"x\"; eq_db = [1, 2.5, -3, +4, .5, 6e0,]; }); // end",
                       &venue));
    assert_string_equal(venue->name, "S\xC3\xA4\xC3\xA4 # \"1\"");
    assert_int_equal(venue->microphone_count, 2);
    assert_int_equal(venue->loudspeaker_count, 10);
    assert_int_equal(venue->zones[0].loudspeakers.index[1], 2);
    CHECK_NEAR(venue->guard.margin_db, 4.0, 0.0);
    const double expected[OCTAVE_BANDS] = {1, 1, 1, 2.5, -3, 4, 0.5, 6, 6, 6};
    assert_memory_equal(venue->presets[5].eq_db, expected, sizeof expected);
}

TEST(wide_encodings_give_the_same_venue) {
    static const char latin[] = "name = \"\xE9\";\r\n" CHANNELS;
    for (int form = 0; form < 8; form++) {
        const size_t width = form & 1 ? 4 : 2;
        const size_t low = form & 2 ? width - 1 : 0;
        const size_t mark = form & 4 ? width : 0;
        unsigned char bytes[4 * sizeof latin] = {0};
        if (mark) {
            bytes[low] = 0xFF;
            bytes[low ? low - 1 : 1] = 0xFE;
        }
        for (size_t i = 0; latin[i]; i++)
            bytes[mark + i * width + low] = (unsigned char)latin[i];
        AUTO(Venue) venue = NULL;
        CHECK_OK(read_bytes(bytes, mark + strlen(latin) * width, &venue));
        assert_string_equal(venue->name, "\xC3\xA9");
        assert_int_equal(venue->loudspeaker_count, 3);
    }
}

TEST(faults_name_their_line_and_cause) {
    static const char *const cases[][2] = {
        {"gaurd = { };", "gaurd: unknown key; did you mean guard?"},
        {"guard = { margin = 3; };", "did you mean margin_db?"},
        {"margin_db = 3;", "did you mean guard = { margin_db"},
        {"highpass_hz = 40,5;", "decimal point"},
        {"optimize = { target_db = [1,5, 2,5, 3,5]; };", "decimal commas"},
        {"optimize = { target_db = [1.5, 2.5]; };", "has 2 numbers"},
        {"osc = { port = 4294975066; };", "too large"},
        {"highpass_hz = 1e999;", "too large"},
        {"highpass_hz = 40Hz;", "no unit"},
        {"highpass_hz = \"40\";", "without quotes"},
        {"osc = { port = 7770.5; };", "whole number"},
        {"guard = { margin_db = -3; };", "out of range"},
        {"guard = { trust = \"chnage\"; };", "did you mean change?"},
        {"name = \xE2\x80\x9CHall\xE2\x80\x9D;", "straight double quotes"},
        {"name = \"Caf\xE9\";", "UTF-8"},
        {"name = \"Hall;", "not closed"},
        {"name = Hall;", "double quotes"},
        {"state_dir = \"C:\\temp\";", "backslash"},
        {"microphones = 3;", "each key once"},
        {"@include \".\"", "is a folder"},
        {"/* open", "never ends"},
        {"osc = { address = \"desk\"; };", "numeric address"},
        {"osc = { allow = [\"192.0.2.0/33\"]; };", "numeric address"},
        {"http = { port = 7770; };", "choose another"},
        {"zones = ({ name = \"a\"; loudspeakers = \"2-4\"; });", "only 3"},
        {"presets = ({ name = \"2\"; });", "preset's number"},
        {"presets = ({ name = \"a\"; }, { name = \"A\"; });", "two presets"},
        {"reverb = { design = \"absent.json\"; };", "absent.json"},
        {"measure = { stage_loudspeaker = 4; };", "only 3"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[256] = CHANNELS;
        Venue *venue = NULL;
        text_append(text, sizeof text, "%s\n", cases[i][0]);
        CHECK(read_text(text, &venue) != STATUS_OK && strstr(test_error.message, "venue.cfg:3: ") &&
                  strstr(test_error.message, cases[i][1]),
              "%s gave: %s", cases[i][0], test_error.message);
    }
}

TEST(missing_and_excessive_things_are_refused) {
    Venue *venue = NULL;
    CHECK_FAILS(read_text("microphones = 2;", &venue), STATUS_INVALID, "loudspeakers: is missing");
    CHECK_FAILS(read_text("microphones = 129; loudspeakers = 1;", &venue), STATUS_INVALID,
                "1 to 128");
    CHECK_FAILS(read_text("@include \"venue.cfg\"\n", &venue), STATUS_INVALID, "include itself");
    CHECK_FAILS(read_text("a=((((((((((((((((((((", &venue), STATUS_INVALID, "brackets");
    AUTO_FREE char *large = NEW(char, 300000);
    CHECK_FAILS(read_bytes(large, 300000, &venue), STATUS_LIMIT, "256 kB");
}

TEST(a_preset_survives_json) {
    AUTO(Venue) venue = NULL;
    CHECK_OK(read_text(
        CHANNELS "zones = ({ name = \"a\"; loudspeakers = 1; },"
                 "{ name = \"b\"; loudspeakers = 2; });\n"
                 "presets = ({ name = \"Choir\"; fade_s = 4; reverb = { predelay_ms = 12.3; };"
                 "zones = ({ name = \"b\"; trim_db = -2; }); });",
        &venue));
    const Preset *choir = &venue->presets[4];
    assert_int_equal(venue->preset_count, 6);
    assert_true(preset_has_target(choir));
    AUTO(json_t) json = preset_to_json(choir);
    Preset back;
    CHECK_OK(preset_from_json(json, &back, &test_error));
    assert_true(preset_sounds_like(choir, &back));
    CHECK_NEAR(back.zones[1].trim_db, -2.0, 0.0);
    CHECK_NEAR(back.reverb.predelay_ms, 12.3, 0.0);
    CHECK_NEAR(back.fade_s, 4.0, 0.0);
    assert_true(isnan(back.target.added_db));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_smallest_venue_has_safe_defaults),
        cmocka_unit_test(names_follow_the_optimisers_order),
        cmocka_unit_test(what_libconfig_would_refuse_or_misread_is_read_rightly),
        cmocka_unit_test(wide_encodings_give_the_same_venue),
        cmocka_unit_test(faults_name_their_line_and_cause),
        cmocka_unit_test(missing_and_excessive_things_are_refused),
        cmocka_unit_test(a_preset_survives_json)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
