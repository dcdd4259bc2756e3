#include "daemon/remote/accessors.h"
#include "tests/daemon/osc_desk.h"

static int actions(void) {
    return fake.commits + fake.recalls + fake.stores + fake.jobs + fake.cancels + fake.panics +
           fake.resets + fake.heartbeats + fake.evacuations;
}

TEST(every_setting_reads_back_and_touches_no_other) {
    start(3, 5);
    static Value before[MAX_TARGETS];
    static Targets all;
    for (const Parameter *row = parameters; row < parameters + parameter_count; row++)
        if (row->flags & CAN_WRITE && (!row->set || row->offset || row->family == FAMILY_SEND))
            for (int i = 0; i < family_size(&fake, row->family); i++)
                all.items[all.count++] = (Target){row, i};
    assert_int_equal(all.count, 4 + 11 + OCTAVE_BANDS + 2 * 2 + 3 * (3 + 5) + 2 * (3 + 2));
    const Snapshot now = remote_snapshot(&remote);
    for (int i = 0; i < all.count; i++) {
        char address[MAX_OSC_ADDRESS], expected[ANSWER_BYTES];
        for (int k = 0; k < all.count; k++)
            before[k] = parameter_get(&now, all.items[k]);
        target_address(&fake, all.items[i], address);
        SEND(address, "f", all.items[i].parameter->high);
        CHECK_QUIET();
        SEND(address, "");
        snprintf(expected, sizeof expected, "%s %g", address, all.items[i].parameter->high);
        assert_string_equal(answers[0], expected);
        for (int k = 0; k < all.count; k++)
            CHECK((parameter_get(&now, all.items[k]).number == before[k].number) == (k != i),
                  "%s moved %s", address, all.items[k].parameter->address);
    }
}

TEST(addresses_reach_the_fields_that_they_name) {
    start(3, 5);
    SEND("/aula/microphone/3/delay", "i", 12);
    SEND("/aula/loudspeaker/LEFT/trim", "i", -4);
    SEND("/aula/zone/upper_circle/mute", "T");
    SEND("/aula/eq/1000", "i", 2);
    SEND("/aula/reverb/t60", "f", 0.1);
    SEND("/aula/reverb/placement", "s", "after");
    SEND("/aula/line/radio/send/stalls", "i", -5);
    SEND("/aula/line/1/send/*", "i", -7);
    SEND("/aula/early/support", "i", 3);
    const PresetLine *lines = fake.show.sound.lines;
    assert_true(lines[1].sends_db[0] == -5 && lines[1].sends_db[1] == OFF_DB);
    assert_true(lines[0].sends_db[0] == -7 && lines[0].sends_db[1] == -7);
    CHECK_NEAR(fake.show.sound.early_db[EARLY_SUPPORT], 3, 0);
    CHECK_NEAR(fake.show.microphones[2].delay_ms, 12, 0);
    CHECK_NEAR(fake.show.loudspeakers[1].trim_db, -4, 0);
    CHECK_NEAR(fake.show.sound.eq_db[OCTAVE_1KHZ], 2, 0);
    CHECK_NEAR(fake.show.sound.reverb.t60_s, 0.1, 0);
    assert_true(fake.show.sound.zones[1].muted);
    assert_int_equal(fake.show.sound.reverb.placement, REVERB_AFTER);
    SEND("/aula/gbi", "");
    CHECK_TOLD("/aula/gbi nil");
}

TEST(the_largest_venue_fits_the_list_of_targets) {
    start(MAX_MICROPHONES, MAX_LOUDSPEAKERS);
    fake.venue.zone_count = MAX_ZONES;
    fake.venue.line_count = MAX_LINES;
    fake.bank.count = MAX_PRESETS;
    int count = 0;
    for (int i = 0; i < parameter_count; i++)
        count += family_size(&fake, parameters[i].family);
    CHECK_BETWEEN(count, 2000, MAX_TARGETS);
    SEND("/aula/*/*/*", "");
    assert_int_equal(answer_count,
                     6 * (MAX_MICROPHONES + MAX_LOUDSPEAKERS) + 3 * MAX_ZONES + 4 * MAX_LINES);
}

#define GAIN_BECOMES(expected, ...)                                                                \
    do {                                                                                           \
        SEND(__VA_ARGS__);                                                                         \
        CHECK_QUIET();                                                                             \
        CHECK_NEAR(fake.show.sound.gain_db, expected, 0.05);                                       \
    } while (0)

TEST(any_numeric_form_is_taken) {
    start(2, 2);
    GAIN_BECOMES(-3, "/aula/gain", "i", -3);
    GAIN_BECOMES(-4, "/aula/gain", "h", (int64_t)-4);
    GAIN_BECOMES(-2.9, "/aula/gain", "f", -2.9);
    GAIN_BECOMES(-6.5, "/aula/gain", "d", -6.5);
    GAIN_BECOMES(-7.5, "/aula/gain", "s", " -7.5");
    GAIN_BECOMES(200, "/aula/gain", "d", 1e300);
    GAIN_BECOMES(OFF_DB, "/aula/gain", "i", -500);
    GAIN_BECOMES(0, "/aula/fader", "T");
    GAIN_BECOMES(OFF_DB, "/aula/fader", "F");
    GAIN_BECOMES(-12.04, "/aula/fader", "s", "0.5");
    GAIN_BECOMES(-24.08, "/aula/fader100", "i", 25);
    SEND("/aula/fader", "");
    CHECK_TOLD("/aula/fader 0.25");
}

TEST(minus_infinity_is_off_for_every_level) {
    static const char *const forms[] = {"-inf", " -INF ", "-Infinity", "-inf dB", "-oo", "-∞"};
    start(2, 2);
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        GAIN_BECOMES(-3, "/aula/gain", "i", -3);
        GAIN_BECOMES(OFF_DB, "/aula/gain", "s", forms[i]);
    }
    GAIN_BECOMES(-3, "/aula/gain", "i", -3);
    GAIN_BECOMES(OFF_DB, "/aula/gain", "f", -INFINITY);
    SEND("/aula/zone/1/trim", "s", "-inf");
    SEND("/aula/line/1/level", "d", -INFINITY);
    CHECK_NEAR(fake.show.sound.zones[0].trim_db, OFF_DB, 0);
    CHECK_NEAR(fake.show.sound.lines[0].level_db, OFF_DB, 0);
}

#define REFUSED(words, ...)                                                                        \
    do {                                                                                           \
        SEND(__VA_ARGS__);                                                                         \
        CHECK_TOLD("/aula/error ");                                                                \
        CHECK_TOLD(words);                                                                         \
        assert_int_equal(actions(), 0);                                                            \
    } while (0)

TEST(a_bad_value_is_refused_and_changes_nothing) {
    start(2, 4);
    REFUSED("finite", "/aula/gain", "f", NAN);
    REFUSED("finite", "/aula/gain", "d", INFINITY);
    REFUSED("finite", "/aula/gain", "s", "inf");
    REFUSED("from -18", "/aula/eq/63", "s", "-inf");
    REFUSED("no zone '3'", "/aula/line/1/send/3", "i", 0);
    REFUSED("no line '3'", "/aula/line/3/send/1", "i", 0);
    REFUSED("nothing to undo", "/aula/undo", "");
    REFUSED("finite", "/aula/gain", "s", "1e999");
    REFUSED("finite", "/aula/gain", "s", "-6,5");
    REFUSED("finite", "/aula/gain", "I");
    REFUSED("finite", "/aula/gain", "c", 'x');
    REFUSED("one argument", "/aula/gain", "ff", -6.0, 1.0);
    REFUSED("from 0 to 1", "/aula/fader", "i", 50);
    REFUSED("on or off", "/aula/mute", "f", NAN);
}

TEST(a_bad_name_or_address_is_refused_and_changes_nothing) {
    start(2, 4);
    REFUSED("no such preset", "/aula/preset", "f", 2.9);
    REFUSED("speech", "/aula/preset", "s", "../../etc/passwd");
    REFUSED("no such preset", "/aula/preset", "d", 1e300);
    REFUSED("fade time", "/aula/preset", "sf", "speech", 61.0);
    REFUSED("no argument", "/aula/measure", "s", "now");
    REFUSED("from 1 to 4", "/aula/identify", "i", 5);
    REFUSED("whole number", "/aula/identify", "");
    REFUSED("plain UTF-8", "/aula/store", "s", "two\nlines");
    REFUSED("plain UTF-8", "/aula/store", "s", "\xff");
    REFUSED("a preset's number", "/aula/store", "s", "12");
    REFUSED("only be read", "/aula/margin", "i", 0);
    REFUSED("none (0), before (1)", "/aula/reverb/placement", "i", 3);
    REFUSED("did you mean /aula/gain?", "/aula/gian", "i", 0);
    REFUSED("no microphone '3'; the venue has 2", "/aula/microphone/3/trim", "i", 0);
    REFUSED("no microphone '0'", "/aula/microphone/0/trim", "i", 0);
    REFUSED("the octaves are", "/aula/eq/3", "i", 0);
    REFUSED("no value to read", "/aula/get", "s", "/aula/measure");
}

TEST(a_trigger_fires_on_the_press_only) {
    start(2, 2);
    for (const Parameter *row = parameters; row < parameters + parameter_count; row++) {
        // These two need something to take back or to answer.
        if (row->type != TYPE_TRIGGER || row->set == do_undo || row->set == do_continue)
            continue;
        char address[MAX_OSC_ADDRESS];
        target_address(&fake, (Target){row, 0}, address);
        const int before = actions();
        SEND(address, "f", 0.0);
        SEND(address, "F");
        SEND(address, "s", "0");
        CHECK_QUIET();
        assert_int_equal(actions(), before);
        SEND(address, "");
        SEND(address, "f", 1.0);
        SEND(address, "T");
        SEND(address, "N");
        SEND(address, "I");
        assert_int_equal(actions(), before + 5);
    }
}

TEST(a_bare_mute_only_asks) {
    start(2, 2);
    SEND("/aula/mute", "s", "on");
    SEND("/aula/mute", "");
    CHECK_TOLD("/aula/mute 1");
    SEND("/aula/mute", "N");
    send_bytes("/aula/mute\0", 12); // no type tags at all
    CHECK_TOLD("/aula/mute 1");
}

TEST(panic_works_whatever_it_carries) {
    start(2, 2);
    SEND("/aula/lock", "T");
    rate_limit.spent = 1e9;
    SEND("/aula/panic", "s", "now!");
    SEND("/aula/panic", "fff", NAN, 1.0, 2.0);
    send_bytes("/aula/panic\0,b\0\0\xff\xff", 18);
    SEND("/aula/pani?", "");
    assert_int_equal(fake.panics, 4);
}

TEST(presets_are_recalled_by_name_number_and_address) {
    start(2, 2);
    for (int i = 0; i < fake.venue.preset_count; i++) {
        char address[MAX_OSC_ADDRESS];
        targets_find(&fake, "/aula/recall/1", &remote.found);
        target_address(&fake, (Target){remote.found.items[0].parameter, i}, address);
        SEND(address, "");
        assert_int_equal(fake.view.preset, i);
        fake.view.preset = -1;
        SEND("/aula/preset", "s", fake.venue.presets[i].name);
        assert_int_equal(fake.view.preset, i);
    }
    SEND("/aula/preset", "ff", 2.0, 4.5);
    SEND("/aula/preset", "f", 0.0); // the release
    CHECK_QUIET();
    assert_int_equal(fake.view.preset, 1);
    CHECK_NEAR(fake.fade_s, 4.5, 0);
    SEND("/aula/next_fade", "i", 8);
    SEND("/aula/recall/große_oper", "");
    assert_int_equal(fake.view.preset, 2);
    CHECK_NEAR(fake.fade_s, 8, 0);
    SEND("/aula/preset", "s", "SPEECH");
    assert_true(fake.fade_s < 0);
}

TEST(every_job_has_an_address_and_its_sender_hears_a_refusal) {
    start(2, 4);
    unsigned kinds = 0;
    for (const Parameter *row = parameters; row < parameters + parameter_count; row++) {
        const int before = fake.jobs;
        fake.refusal = NULL;
        SEND(row->address, "i", 2);
        if (fake.jobs == before)
            continue;
        CHECK_TOLD("/aula/job/started");
        kinds |= 1U << fake.view.job.kind;
        assert_int_equal(fake.argument, row->type == TYPE_TRIGGER ? -1 : 1);
        fake.refusal = "not now";
        SEND(row->address, "i", 2);
        CHECK_TOLD("not now");
    }
    assert_int_equal(kinds, (1U << JOB_KINDS) - 1);
}

TEST(a_job_can_be_asked_after_when_the_next_has_begun) {
    start(2, 2);
    SEND("/aula/measure", "");
    fake.view.job.running = false;
    fake.view.job.status = FAIL(&fake.view.job.error, STATUS_FAILED, "too noisy");
    SEND("/aula/optimize", "");
    SEND("/aula/job/report", "i", 1);
    CHECK_TOLD("\"state\":\"failed\"");
    CHECK_TOLD("too noisy");
    SEND("/aula/job/report", "i", 1 + KEPT_JOBS);
    CHECK_TOLD("not among the last");
}

TEST(a_pattern_sets_a_family_but_never_starts_a_sweep) {
    start(2, 12);
    static const char *const patterns[] = {"/*",
                                           "/*/*",
                                           "/aula/*",
                                           "/aula/m*",
                                           "/aula/measur?",
                                           "/aula/{measure}",
                                           "/*/measure",
                                           "/aula/[v]erify",
                                           "/aula/identif?",
                                           "/aula/recall/*",
                                           "/aula/mute_o{ff}",
                                           "/aula/*/*"};
    for (size_t i = 0; i < COUNT_OF(patterns); i++) {
        SEND(patterns[i], "");
        SEND(patterns[i], "i", 1);
        SEND(patterns[i], "i", 0);
        CHECK(actions() == 0, "%s did something", patterns[i]);
    }
    REFUSED("differ in kind", "/aula/loudspeaker/1/*", "i", 1);
    REFUSED("from 0.1 to 10", "/aula/reverb/t6?", "i", 11);
    SEND("/aula/loudspeaker/{[2-3],1?}/trim", "i", -3); // lists hold plain words only
    SEND("/aula/loudspeaker/1?/trim", "i", -6);
    SEND("/aula/*/[!2]/mute", "T");
    assert_int_equal(fake.commits, 2);
    for (int i = 0; i < 12; i++) {
        CHECK_NEAR(fake.show.loudspeakers[i].trim_db, i >= 9 ? -6 : 0, 0);
        assert_int_equal(fake.show.loudspeakers[i].muted, i != 1 && i < 9);
    }
    assert_true(fake.show.microphones[0].muted && fake.show.sound.zones[0].muted);
}

static uint8_t packet[MAX_OSC_PACKET];

// Nested `depth` deep, dated far ahead, with `count` messages in the innermost.
static size_t make_bundle(int depth, int count, const char *address) {
    const lo_timetag future = {0xFFFFFF00, 0};
    lo_bundle bundle = lo_bundle_new(future);
    for (int i = 0; i < count; i++) {
        lo_message message = lo_message_new();
        lo_message_add_int32(message, -1 - i);
        lo_bundle_add_message(bundle, address, message);
    }
    for (int i = 1; i < depth; i++) {
        lo_bundle outer = lo_bundle_new(future);
        lo_bundle_add_bundle(outer, bundle);
        bundle = outer;
    }
    size_t bytes = 0;
    lo_bundle_serialise(bundle, packet, &bytes);
    lo_bundle_free_recursive(bundle);
    return bytes;
}

TEST(a_bundle_is_carried_out_at_once_and_in_order_or_not_at_all) {
    start(2, 2);
    size_t bytes = make_bundle(2, 3, "/aula/gain");
    for (size_t cut = 1; cut < bytes - 16; cut++)
        send_bytes(packet, bytes - cut);
    send_bytes(packet, make_bundle(MAX_BUNDLE_DEPTH + 1, 1, "/aula/gain"));
    send_bytes(packet, make_bundle(1, MAX_BUNDLE_PATTERNS + 1, "/aula/gai?"));
    CHECK_TOLD("split it");
    send_bytes(packet, make_bundle(1, MAX_BUNDLE_MESSAGES + 1, "/aula/gain"));
    assert_int_equal(actions(), 0);
    send_bytes(packet, make_bundle(MAX_BUNDLE_DEPTH, 3, "/aula/gain"));
    CHECK_NEAR(fake.show.sound.gain_db, -3, 0);
}

TEST(other_traffic_and_our_own_answers_are_passed_over) {
    start(2, 2);
    SEND("/eos/out/active/cue/text", "s", "1/2");
    CHECK_QUIET();
    SEND("/aulax/gain", "i", 0);
    CHECK_QUIET();
    SEND("/aula/error", "ss", "/aula/x", "no such address");
    CHECK_QUIET();
    assert_int_equal(remote.traffic.foreign, 2);
    assert_int_equal(actions(), 0);
}

TEST(damaged_arguments_never_reach_liblo) {
    start(2, 2);
#define RAW(text)                                                                                  \
    { text, sizeof(text) - 1 }
    static const struct {
        const char *data;
        size_t bytes;
    } cases[] = {
        RAW("/aula/gain\0"),
        RAW("/aula/gain\0\0,b\0\0"),
        RAW("/aula/gain\0\0,b\0\0\xff\xff\xff\xfc"),
        RAW("/aula/gain\0\0,s\0\0-6"),
        RAW("/aula/gain\0\0,d\0\0abcd"),
        RAW("/aula/gain\0\0,fff"),
        RAW("/aula/gain\0\0f\0\0\0abcd"),
        RAW("/aula/gain\0\0,f\0x\0\0\0\0"),
        RAW("/aula/gain\0\0,[\0\0"),
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        send_bytes(cases[i].data, cases[i].bytes);
        CHECK_TOLD("/aula/error /aula/gain");
    }
    assert_int_equal(actions(), 0);
}

TEST(a_flood_is_obeyed_but_answered_within_the_rate_limit) {
    start(2, 2);
    int answered = 0;
    for (int i = 0; i < 10000; i++) {
        SEND("/aula/gain", "");
        answered += answer_count;
    }
    assert_int_equal(answered, RATE_LIMIT_BURST);
    GAIN_BECOMES(-9, "/aula/gain", "i", -9);
    for (int i = 0; i < 100; i++)
        SEND("/aula/store", "s", "flood");
    assert_int_equal(fake.stores, 20);
    remote.now_s += 0.01;
    SEND("/aula/gain", "");
    CHECK_TOLD("/aula/gain -9");
}

TEST(a_status_too_large_for_a_datagram_says_what_it_omits) {
    start(2, 2);
    fake.status_padding = 100000;
    SEND("/aula/status", "");
    CHECK_TOLD("{\"state\":\"running\",\"history\":[],\"omitted\":[\"padding\"]}");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_setting_reads_back_and_touches_no_other),
        cmocka_unit_test(addresses_reach_the_fields_that_they_name),
        cmocka_unit_test(the_largest_venue_fits_the_list_of_targets),
        cmocka_unit_test(any_numeric_form_is_taken),
        cmocka_unit_test(minus_infinity_is_off_for_every_level),
        cmocka_unit_test(a_bad_value_is_refused_and_changes_nothing),
        cmocka_unit_test(a_bad_name_or_address_is_refused_and_changes_nothing),
        cmocka_unit_test(a_trigger_fires_on_the_press_only),
        cmocka_unit_test(a_bare_mute_only_asks),
        cmocka_unit_test(panic_works_whatever_it_carries),
        cmocka_unit_test(presets_are_recalled_by_name_number_and_address),
        cmocka_unit_test(every_job_has_an_address_and_its_sender_hears_a_refusal),
        cmocka_unit_test(a_job_can_be_asked_after_when_the_next_has_begun),
        cmocka_unit_test(a_pattern_sets_a_family_but_never_starts_a_sweep),
        cmocka_unit_test(a_bundle_is_carried_out_at_once_and_in_order_or_not_at_all),
        cmocka_unit_test(other_traffic_and_our_own_answers_are_passed_over),
        cmocka_unit_test(damaged_arguments_never_reach_liblo),
        cmocka_unit_test(a_flood_is_obeyed_but_answered_within_the_rate_limit),
        cmocka_unit_test(a_status_too_large_for_a_datagram_says_what_it_omits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
