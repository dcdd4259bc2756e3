#include <time.h>
#include <unistd.h>

#include "core/io/files.h"
#include "tests/daemon/osc_desk.h"

static const char *text_of(const json_t *list, size_t index, const char *key) {
    return json_string_value(json_object_get(json_array_get(list, index), key));
}

static double number_of(const json_t *list, size_t index, const char *key) {
    return json_get_number(json_array_get(list, index), key, NAN);
}

TEST(each_kind_is_kept_with_its_time_and_sender) {
    start(2, 2);
    assert_true(net_address_parse("192.0.2.7", 9000, &desk.address));
    const double began = (double)time(NULL);
    SEND("/aula/preset", "i", 2);
    for (int step = 1; step <= 50; step++)
        SEND("/aula/fader", "f", step / 100.0);
    SEND("/aula/preset", "s", "gala\n\xff");
    SEND("/aula/prest", "i", 2);
    fake.hook(fake.hook_context, &(Alarm){1, "howl", "ringing", 440});
    SEND("/aula/heartbeat", "");
    SEND("/aula/recall/off", "f", 0.0);
    SEND("/aula/gain", "");
    static const char *const expected[][2] = {{"alarm", "ringing"},
                                              {"unknown", "/aula/prest"},
                                              {"refusal", "/aula/preset gala??: no such preset"},
                                              {"change", "/aula/fader 0.5"},
                                              {"cue", "/aula/preset 2: preset 2, speech"}};
    AUTO(json_t) list = remote_history(&remote, 100);
    assert_int_equal(json_array_size(list), COUNT_OF(expected));
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        assert_string_equal(text_of(list, i, "kind"), expected[i][0]);
        CHECK(strstr(text_of(list, i, "text"), expected[i][1]), "%s", text_of(list, i, "text"));
        assert_string_equal(text_of(list, i, "sender"), i ? "192.0.2.7 by UDP" : "aulad");
        CHECK_BETWEEN(number_of(list, i, "time"), began, (double)time(NULL) + 1);
        CHECK_NEAR(number_of(list, i, "count"), i == 3 ? 50 : 1, 0);
    }
}

TEST(cues_keep_their_order) {
    start(2, 2);
    for (int step = 0; step < 3; step++)
        SEND("/aula/mute", "i", step % 2);
    AUTO(json_t) list = remote_history(&remote, 100);
    assert_int_equal(json_array_size(list), 3);
    assert_string_equal(text_of(list, 1, "text"), "/aula/mute 1");
}

TEST(a_flood_pushes_out_no_cue_and_is_only_counted_in_the_log) {
    start(2, 2);
    const int log = dup(STDERR_FILENO);
    assert_non_null(freopen(test_scratch("log"), "w", stderr));
    SEND("/aula/preset", "s", "speech");
    for (int i = 0; i < 10000; i++) {
        char address[40];
        remote_tick(&remote, i * 1e-3);
        snprintf(address, sizeof address, i % 2 ? "/aula/wrong%d" : "/eos/out/%d", i);
        SEND(address, "");
        SEND("/aula/fader", "i", i + 2);
    }
    SEND("/aula/panic", "");
    remote_tick(&remote, 1000);
    fflush(stderr);
    dup2(log, STDERR_FILENO);
    close(log);

    AUTO(json_t) all = remote_history(&remote, 100000);
    assert_int_equal(json_array_size(all), HISTORY_DEPTH + 3);
    AUTO(json_t) few = remote_history(&remote, 10);
    assert_string_equal(text_of(few, 0, "text"), "/aula/panic");
    assert_string_equal(text_of(few, 9, "text"), "/aula/preset speech: preset 2, speech");
    AUTO_FREE char *text = NULL;
    size_t bytes = 0, lines = 0;
    CHECK_OK(file_read(test_scratch("log"), 1 << 24, &text, &bytes, &test_error));
    for (size_t i = 0; i < bytes; i++)
        lines += text[i] == '\n';
    CHECK_BETWEEN(lines, 10, 10 * 20 + 40 + 20);
    assert_non_null(strstr(text, "cue from 127.0.0.1 by UDP: /aula/panic"));
    assert_non_null(strstr(text, "(the last of 10000)"));
    assert_non_null(strstr(text, "too many to log"));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_kind_is_kept_with_its_time_and_sender),
        cmocka_unit_test(cues_keep_their_order),
        cmocka_unit_test(a_flood_pushes_out_no_cue_and_is_only_counted_in_the_log),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
