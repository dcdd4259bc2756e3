#include "tests/support/check.h"

#include <unistd.h>

#include "config/name.h"
#include "core/io/files.h"
#include "core/text.h"
#include "store/designs.h"
#include "store/show_file.h"

// What the daemon holds, and does with it.
static Venue *venue;
static PresetBank bank;
static Show show;

static Venue *read_venue(const char *text) {
    static char whole[8192];
    Venue *fresh = NULL;
    snprintf(whole, sizeof whole, "microphones = 2; loudspeakers = 4; state_dir = \".\";\n%s",
             text);
    for (char *c = whole; *c; c++)
        *c = *c == '\'' ? '"' : *c;
    CHECK_OK(file_write(test_scratch("venue.cfg"), whole, strlen(whole), &test_error));
    CHECK_OK(venue_read(test_scratch("venue.cfg"), &fresh, &test_error));
    CHECK_OK(designs_attach_all(fresh, &test_error));
    return fresh;
}

static void open_state(const char *text) {
    venue_free(venue);
    venue = read_venue(text);
    CHECK_OK(state_read_presets(venue, &bank, &test_error));
    CHECK_OK(state_read_show(venue, &bank, &show, NULL, &test_error));
}

static void start(const char *text) {
    unlink(test_scratch("presets.json"));
    unlink(test_scratch("show.json"));
    open_state(text);
}

static void restart(const char *text) {
    CHECK_OK(state_write_show(venue, &bank, &show, &(StoredDuck){0}, &test_error));
    CHECK_OK(state_write_presets(venue->state_dir, &bank, &test_error));
    open_state(text);
}

static void reload(const char *text) {
    AUTO(Venue) old = venue;
    venue = read_venue(text);
    preset_bank_reload(&bank, old, venue, &show.sound);
}

static void (*const edits[])(const char *text) = {reload, restart};

static int find(const char *name) { return presets_find(bank.presets, bank.count, name); }

static Preset *preset(const char *name) {
    CHECK(find(name) >= 0, "there is no preset %s", name);
    return &bank.presets[find(name)];
}

static PresetState state_of(const char *name) {
    return preset_bank_state(&bank, venue, find(name));
}

static Status store(const char *name, double gain_db) {
    show.sound.gain_db = gain_db;
    return preset_bank_store(&bank, venue, name, &show.sound, &test_error);
}

static Status forget(const char *name) {
    return preset_bank_forget(&bank, venue, find(name), &test_error);
}

static Status undo(void) { return preset_bank_undo(&bank, venue, &test_error); }

static void tune(const char *name, double gain_db) {
    Preset tuned = *preset(name);
    tuned.gain_db = gain_db;
    tuned.tuning = (PresetTuning){true, true, 1.5, 1.4, -1, 3, {0}};
    CHECK_OK(preset_bank_put(&bank, venue, &tuned, &test_error));
}

static void use(int measurement, int filters) {
    preset_bank_use_setup(&bank, venue, (SetupId){measurement, filters}, &show.sound);
}

#define CHECK_NUMBER(name, expected) assert_int_equal(preset(name)->number, expected)
#define CHECK_GAIN(name, expected) CHECK_NEAR(preset(name)->gain_db, expected, 0)

TEST(a_number_is_its_presets_for_good) {
    for (size_t e = 0; e < COUNT_OF(edits); e++) {
        start("");
        CHECK_OK(store("gala", -9));
        CHECK_OK(store("ball", -8));
        edits[e]("presets = ({ name = 'opera'; });");
        CHECK_NUMBER("gala", 6);
        CHECK_NUMBER("opera", 8);
        CHECK_OK(forget("gala"));
        CHECK_OK(store("rave", -7));
        edits[e]("presets = ({ name = 'organ'; }, { name = 'lift'; }, { name = 'OPERA'; });");
        assert_int_equal(preset_bank_find(&bank, 6), -1);
        CHECK_NUMBER("ball", 7);
        CHECK_NUMBER("opera", 8);
        CHECK_NUMBER("rave", 9);
        CHECK_NUMBER("organ", 10);
        CHECK_NUMBER("lift", 100);
        edits[e]("");
        edits[e]("presets = ({ name = 'opera'; }, { name = 'gala'; });");
        CHECK_NUMBER("gala", 6);
        CHECK_NUMBER("opera", 8);
    }
}

TEST(no_number_is_given_twice_however_many_come_and_go) {
    start("");
    CHECK_OK(store("gala", -9));
    for (int number = 7; number < 2 * MAX_ROSTER; number += number == 99 ? 2 : 1) {
        char name[MAX_NAME];
        snprintf(name, sizeof name, "try %d", number);
        CHECK_OK(store(name, -9));
        CHECK_NUMBER(name, number);
        CHECK_OK(forget(name));
    }
    restart("presets = ({ name = 'opera'; });");
    CHECK_NUMBER("gala", 6);
    CHECK_NUMBER("opera", 2 * MAX_ROSTER);
}

#define ZONE(name, members) "{ name = '" name "'; loudspeakers = '" members "'; }"

TEST(a_zone_keeps_its_number_and_its_settings) {
    for (size_t e = 0; e < COUNT_OF(edits); e++) {
        start("lines = 1; zones = (" ZONE("stalls", "1") "," ZONE("rear", "3-4") ");");
        show.sound.zones[1] = (ZoneSettings){-5, true};
        show.sound.lines[0].sends_db[1] = -7;
        CHECK_OK(store("gala", -9));
        show.sound.zones[1].trim_db = -6;
        // It is moved, then left out, and then back under another name.
        edits[e]("lines = 1; zones = (" ZONE("Rear", "3-4") "," ZONE("pit", "2") ");");
        assert_true(preset("gala")->zones[0].muted && !preset("gala")->zones[1].muted);
        assert_true(bank.zones.entries[0].number == 2 && bank.zones.entries[1].number == 3);
        edits[e]("lines = 1; zones = (" ZONE("pit", "2") ");");
        assert_false(preset("gala")->zones[0].muted || show.sound.zones[0].muted);
        edits[e]("lines = 1; zones = (" ZONE("pit", "2") "," ZONE("stalls", "1") "," ZONE(
            "circle", "3-4") ");");
        assert_true(bank.zones.entries[1].number == 1 && bank.zones.entries[2].number == 2);
        CHECK_NEAR(preset("gala")->zones[2].trim_db, -5, 0);
        CHECK_NEAR(preset("gala")->lines[0].sends_db[2], -7, 0);
        CHECK_NEAR(show.sound.zones[2].trim_db, -6, 0);
    }
}

TEST(protection_refuses_and_undo_takes_back) {
    start("");
    tune("choir", -3);
    CHECK_OK(store("gala", -9));
    CHECK_OK(store("choir", -20));
    CHECK_OK(forget("gala"));
    preset_bank_protect(&bank, find("choir"), true);
    restart("");
    CHECK_FAILS(store("CHOIR", -1), STATUS_INVALID, "protected");
    CHECK_FAILS(forget("choir"), STATUS_INVALID, "protected");
    CHECK_OK(undo());
    CHECK_NUMBER("gala", 6);
    CHECK_GAIN("gala", -9);
    CHECK_FAILS(undo(), STATUS_INVALID, "protected");
    CHECK_GAIN("choir", -20);
    assert_false(state_of("choir").tuned);
    preset_bank_protect(&bank, find("choir"), false);
    CHECK_OK(undo());
    CHECK_GAIN("choir", -3);
    assert_true(state_of("choir").tuned);
    CHECK_OK(undo());
    CHECK_OK(undo());
    assert_true(find("gala") < 0 && !state_of("choir").stored);
    CHECK_FAILS(undo(), STATUS_INVALID, "nothing to undo");
    CHECK_FAILS(store(" Off ", -3), STATUS_INVALID, "silent");
}

TEST(a_rollback_brings_back_the_tuning_of_its_measurement) {
    start("");
    use(1, 2);
    tune("choir", -3);
    use(2, 3); // remeasured, and not tuned
    assert_true(state_of("choir").stale);
    use(3, 3); // commissioned, which switches twice
    use(3, 4);
    tune("choir", -4);
    tune("choir", -5);
    tune("chamber", -6);
    CHECK_OK(store("gala", -9));
    assert_false(state_of("choir").stale);
    show.sound = *preset("choir");
    restart("");
    use(2, 3);
    CHECK_GAIN("choir", -3);
    CHECK_GAIN("gala", -9);
    CHECK_NEAR(show.sound.gain_db, -3, 0);
    assert_false(state_of("chamber").stored);
    show.sound.gain_db = -30;
    use(3, 4);
    CHECK_GAIN("choir", -5);
    CHECK_GAIN("chamber", -6);
    CHECK_NEAR(show.sound.gain_db, -30, 0);
    use(4, 5);
    use(3, 4);
    CHECK_GAIN("choir", -5);
    assert_false(state_of("choir").stale);
}

static void check_overrides(const char *words) {
    AUTO(json_t) list = preset_bank_overrides(&bank, venue);
    assert_int_equal(json_array_size(list), words != NULL);
    CHECK(!words || strstr(json_string_value(json_array_get(list, 0)), words), "no '%s'", words);
}

TEST(an_edit_that_a_stored_preset_hides_is_told) {
    for (size_t e = 0; e < COUNT_OF(edits); e++) {
        start("presets = ({ name = 'opera'; gain_db = -5; target = { t60_s = 1.5; }; });");
        tune("opera", -3);
        edits[e]("presets = ({ name = 'choir'; gain_db = -9; },\n"
                 "{ target = { t60_s = 1.5; }; gain_db = -5; name = 'opera'; });");
        check_overrides(NULL);
        edits[e]("presets = ({ name = 'opera'; gain_db = -5; target = { t60_s = 1.8; }; });");
        check_overrides("aula ctl tune 6");
        assert_true(state_of("opera").stale);
        edits[e]("presets = ({ name = 'opera'; gain_db = -8; target = { t60_s = 1.5; }; });");
        check_overrides("aula ctl forget 6");
        CHECK_OK(forget("opera"));
        check_overrides(NULL);
        CHECK_GAIN("opera", -8);
    }
}

TEST(names_match_whatever_their_case_or_outer_spaces) {
    static const char *const alike[][2] = {{"Noël", " NOËL "},
                                           {"Große Oper", "GROSSE OPER"},
                                           {"Οδός", "ΟΔΌΣ"},
                                           {"Хор", "хОР\xC2\xA0"},
                                           {"a\xFF", "A\xFF"}};
    for (size_t i = 0; i < COUNT_OF(alike); i++)
        CHECK(name_equal(alike[i][0], alike[i][1]), "%s", alike[i][0]);
    assert_false(name_equal("Noël", "Noel") || name_equal("a b", "ab") || name_equal("ë", "é"));
    start("");
    CHECK_OK(store("  Noël ", -9));
    CHECK_OK(store("NOËL", -8));
    assert_string_equal(bank.presets[5].name, "Noël");
    CHECK_GAIN("noël ", -8);
    assert_int_equal(bank.count, 7);
}

TEST(every_field_of_a_preset_is_read_stored_and_played) {
    const char *text =
        "lines = ({ name = 'tape'; muted = true; }, { name = 'Radio'; trim_db = -6; });\n"
        "zones = (" ZONE("front", "1-2") "," ZONE(
            "sides", "2-3") ");\n"
                            "presets = ({ name = 'talk'; variation_hz = 1.5;\n"
                            "early = { reflections_db = -3; support_db = -4; lift_db = -5; };\n"
                            "target = { t60_s = 1.2; edt_s = 1.1; c80_db = 2; support_db = 3; };\n"
                            "lines = ({ name = 'radio'; level_db = -14; hall_db = -20; sends = (\n"
                            "{ zone = 'front'; }, { zone = 'sides'; level_db = -40; }); }); });";
    start(text);
    tune("talk", -3);
    restart(text);
    const Preset *talk = preset("talk");
    assert_true(talk->target.edt_s == 1.1 && talk->target.c80_db == 2);
    assert_true(talk->tuning.t30_s == 1.5 && talk->tuning.c80_db == -1 && talk->tuning.met);
    ChainSettings settings;
    show_settings(&show, talk, venue, &settings);
    assert_memory_equal(settings.early_db, ((double[]){-3, -4, -5}), sizeof settings.early_db);
    CHECK_NEAR(settings.variation_hz, 1.5, 0);
    CHECK_NEAR(settings.lines[0].hall, 0, 0);
    CHECK_NEAR(settings.lines[1].hall, 0.01, 1e-8);
    for (int l = 0; l < 4; l++)
        CHECK_NEAR(settings.lines[1].loudspeakers[l], ((double[]){0.1, 0.1, 0.001, 0})[l], 1e-8);
    const Preset *lift = preset("lift");
    assert_true(lift->target.lift && lift->variation_hz == 2 && lift->early_db[EARLY_LIFT] == 0);
}

TEST(a_venue_may_amend_lift_or_have_its_own) {
    start("presets = ({ name = 'lift'; gain_db = -7; });");
    assert_true(preset("lift")->target.lift);
    start("presets = ({ name = 'Lift'; reverb = { t60_s = 0.6; }; }, { name = 'opera'; });");
    assert_true(!preset("lift")->target.lift && preset("lift")->reverb.level_db == 0);
    CHECK_NUMBER("lift", 6);
    CHECK_NUMBER("opera", 7);
}

TEST(a_full_venue_file_leaves_no_stored_preset_out) {
    char name[MAX_NAME], text[4096] = "presets = (";
    for (int i = 5; i < 64; i++)
        text_append(text, sizeof text, "{ name = 'file %d'; }%s", i, i < 63 ? "," : ");");
    for (size_t e = 0; e < COUNT_OF(edits); e++) {
        start("");
        for (int i = 0; i < MAX_STORED_PRESETS; i++) {
            snprintf(name, sizeof name, "stored %d", i);
            CHECK_OK(store(name, -i));
        }
        CHECK_FAILS(store("one more", -9), STATUS_LIMIT, "at most 64");
        edits[e](text);
        assert_int_equal(bank.count, MAX_PRESETS);
        CHECK_NUMBER("stored 63", 69);
        CHECK_NUMBER("file 5", 70);
        CHECK_GAIN("stored 63", -63);
    }
}

TEST(the_first_version_keeps_its_numbers_even_for_names_that_now_match) {
    const char *old = "{\"format\": \"aula-presets\", \"version\": 1, \"presets\": ["
                      "{\"name\": \"NOËL\", \"gain_db\": -7}, {\"name\": \"choir\"}, "
                      "{\"name\": \"lift\", \"gain_db\": -8}, {\"name\": \"gala\"}]}";
    const char *text = "presets = ({ name = 'Noël'; });";
    start(text);
    CHECK_OK(file_write(test_scratch("presets.json"), old, strlen(old), &test_error));
    open_state(text);
    for (int round = 0; round < 2; round++) {
        CHECK_NUMBER("Noël", 6);
        CHECK_NUMBER("NOËL", 7);
        CHECK_NUMBER("lift", 8);
        CHECK_NUMBER("gala", 9);
        CHECK_GAIN("lift", -8);
        assert_true(state_of("lift").protected);
        check_overrides(NULL);
        restart(text);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_number_is_its_presets_for_good),
        cmocka_unit_test(no_number_is_given_twice_however_many_come_and_go),
        cmocka_unit_test(a_zone_keeps_its_number_and_its_settings),
        cmocka_unit_test(protection_refuses_and_undo_takes_back),
        cmocka_unit_test(a_rollback_brings_back_the_tuning_of_its_measurement),
        cmocka_unit_test(an_edit_that_a_stored_preset_hides_is_told),
        cmocka_unit_test(names_match_whatever_their_case_or_outer_spaces),
        cmocka_unit_test(every_field_of_a_preset_is_read_stored_and_played),
        cmocka_unit_test(a_venue_may_amend_lift_or_have_its_own),
        cmocka_unit_test(a_full_venue_file_leaves_no_stored_preset_out),
        cmocka_unit_test(the_first_version_keeps_its_numbers_even_for_names_that_now_match),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
