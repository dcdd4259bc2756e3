#include "tests/support/check.h"

#include <unistd.h>

#include "core/io/files.h"
#include "core/io/matrix_folder.h"
#include "core/text.h"
#include "store/state.h"

static Venue *venue_in(const char *folder) {
    Venue *venue = NULL;
    CHECK_OK(venue_new(&venue, &test_error));
    venue->microphone_count = 1;
    venue->loudspeaker_count = 2;
    venue->zone_count = 1;
    text_copy(venue->state_dir, sizeof venue->state_dir, test_scratch(folder));
    CHECK_OK(folder_make(venue->state_dir, &test_error));
    return venue;
}

static void put_file(const Venue *venue, const char *name, const char *text) {
    char path[MAX_PATH];
    CHECK_OK(path_join(path, venue->state_dir, name, &test_error));
    CHECK_OK(file_write(path, text, strlen(text), &test_error));
}

static Matrix *small_matrix(float first) {
    Matrix *matrix = NULL;
    CHECK_OK(matrix_new(1, 2, 2, 48000, &matrix, &test_error));
    memcpy(matrix->samples, (float[]){first, 0.25F, -0.5F, 0.125F}, 4 * sizeof(float));
    return matrix;
}

// These texts are what version 1 wrote. They must open for ever.
#define PRESET_1                                                                                   \
    "{\"name\": \"Gala\", \"gain_db\": -7.5, \"fade_s\": 2.0, \"reverb\": {\"placement\": "        \
    "\"after\", \"design\": \"\", \"t60_s\": 1.9, \"bass_ratio\": 1.2, \"treble_ratio\": 0.7, "    \
    "\"t60_trim\": [1, 1, 1, 1.1, 1, 1, 1, 1, 1, 1], \"level_db\": -1.0, \"early_db\": -120.0, "   \
    "\"predelay_ms\": 10.0, \"modulation\": 0.5}, \"eq_db\": [0, 0, -2, 0, 0, 0, 0, 0, 0, 0], "    \
    "\"target\": {\"t60_s\": [0, 0, 0, 0, 0, 0, 0, 0, 0, 0], \"added_db\": null}, "                \
    "\"zones\": [{\"trim_db\": -3.0, \"muted\": true}]}"
#define CHANNEL_1                                                                                  \
    "{\"asked\": {\"trim_db\": -4.0, \"delay_ms\": 5.0, \"muted\": true}, "                        \
    "\"venue\": {\"trim_db\": 0.0, \"delay_ms\": 0.0, \"muted\": false}}"

static void check_gala(const Preset *preset) {
    assert_string_equal(preset->name, "Gala");
    assert_int_equal(preset->reverb.placement, REVERB_AFTER);
    const ReverbSettings *r = &preset->reverb;
    const double found[] = {preset->gain_db,  preset->fade_s,          r->t60_s,
                            r->bass_ratio,    r->treble_ratio,         r->t60_trim[3],
                            r->level_db,      r->predelay_ms,          r->modulation,
                            preset->eq_db[2], preset->zones[0].trim_db};
    const double stored[] = {-7.5, 2, 1.9, 1.2, 0.7, 1.1, -1, 10, 0.5, -2, -3};
    assert_memory_equal(found, stored, sizeof stored);
    assert_true(preset->zones[0].muted);
}

TEST(version_1_of_the_show_and_presets_opens_whole) {
    AUTO(Venue) venue = venue_in("show");
    put_file(venue, "presets.json",
             "{\"format\": \"aula-presets\", \"version\": 1, \"presets\": [" PRESET_1 "]}");
    put_file(venue, "show.json",
             "{\"format\": \"aula-show\", \"version\": 1, \"muted\": true, \"locked\": true, "
             "\"duck\": {\"return_db\": -9.0, \"strikes\": 3, \"latched\": true}, "
             "\"follows_preset\": false, \"sound\": " PRESET_1 ", "
             "\"microphones\": [" CHANNEL_1 "], \"loudspeakers\": [" CHANNEL_1 ", " CHANNEL_1 "]}");
    venue->loudspeakers[1].settings.trim_db = 2.0; // edited in the venue file since
    AUTO_FREE PresetBank *bank = NEW(PresetBank, 1);
    for (int round = 0; round < 2; round++) {
        Show show;
        StoredDuck duck;
        CHECK_OK(state_read_presets(venue, bank, &test_error));
        CHECK_OK(state_read_show(venue, bank, &show, &duck, &test_error));
        assert_int_equal(bank->count, 7);
        check_gala(&bank->presets[5]);
        check_gala(&show.sound);
        assert_true(show.muted && show.locked && show.microphones[0].muted);
        CHECK_NEAR(duck.return_db, -9.0, 0.0);
        assert_true(duck.latched && duck.strikes == 3);
        CHECK_NEAR(show.loudspeakers[0].trim_db, -4.0, 0.0);
        CHECK_NEAR(show.loudspeakers[1].trim_db, 2.0, 0.0);
        CHECK_NEAR(show.loudspeakers[1].delay_ms, 5.0, 0.0);
        CHECK_OK(state_write_presets(venue->state_dir, bank, &test_error));
        CHECK_OK(state_write_show(venue, bank, &show, &duck, &test_error));
    }
}

TEST(version_1_of_the_setup_opens_and_damage_shows) {
    AUTO(Venue) venue = venue_in("setup");
    put_file(
        venue, "setup.json",
        "{\"format\": \"aula-setup\", \"version\": 1, \"current\": {\"measurement\": "
        "{\"folder\": \"measurements/000001\", \"checksum\": \"4f589eeec08059cf\"}, \"filters\": "
        "{\"folder\": \"filters/000002\", \"checksum\": \"\"}, \"microphones\": 1, "
        "\"trained\": true, \"caution_db\": 1.5}}");
    StoredSetups setups;
    CHECK_OK(state_read_setups(venue->state_dir, &setups, &test_error));
    assert_string_equal(setups.current.filters.folder, test_scratch("setup/filters/000002"));
    assert_true(setups.current.trained);
    CHECK_NEAR(setups.current.caution_db, 1.5, 0.0);
    const StoredMatrix *stored = &setups.current.measurement;
    AUTO(Matrix) right = small_matrix(1.0F);
    AUTO(Matrix) wrong = small_matrix(1.0000001F);
    AUTO(Matrix) back = NULL;
    CHECK_OK(matrix_folder_write(stored->folder, right, &test_error));
    CHECK_OK(state_read_matrix(stored, &back, &test_error));
    CHECK_OK(matrix_folder_write(stored->folder, wrong, &test_error));
    CHECK_FAILS(state_read_matrix(stored, &back, &test_error), STATUS_INVALID, "damaged");

    put_file(venue, "setup.json", "{\"format\": \"aula-setup\", \"version\": 3}");
    CHECK_FAILS(state_read_setups(venue->state_dir, &setups, &test_error), STATUS_INVALID,
                "upgrade");
}

TEST(the_history_keeps_the_newest_and_what_is_in_use) {
    AUTO(Venue) venue = venue_in("history");
    AUTO(Matrix) matrix = small_matrix(1.0F);
    StoredMatrix stored[6];
    for (int i = 0; i < 6; i++)
        CHECK_OK(state_add_matrix(venue->state_dir, "measurements", matrix, NULL, &stored[i],
                                  &test_error));
    const StoredSetups setups = {.current.measurement = stored[0],
                                 .previous.measurement = stored[2]};
    state_prune(venue->state_dir, &setups, 2);
    for (int i = 0; i < 6; i++)
        assert_int_equal(path_exists(stored[i].folder), i != 1 && i != 3);
}

TEST(the_lock_is_exclusive_and_sweeps_up_drafts) {
    AUTO(Venue) venue = venue_in("lock");
    put_file(venue, ".aula-draft-1-1", "half");
    int first = -1;
    int second = -1;
    CHECK_OK(state_lock(venue->state_dir, &first, &test_error));
    assert_false(path_exists(test_scratch("lock/.aula-draft-1-1")));
    CHECK_FAILS(state_lock(venue->state_dir, &second, &test_error), STATUS_BUSY, "another aulad");
    close(first);
    CHECK_OK(state_lock(venue->state_dir, &second, &test_error));
    close(second);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(version_1_of_the_show_and_presets_opens_whole),
        cmocka_unit_test(version_1_of_the_setup_opens_and_damage_shows),
        cmocka_unit_test(the_history_keeps_the_newest_and_what_is_in_use),
        cmocka_unit_test(the_lock_is_exclusive_and_sweeps_up_drafts)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
