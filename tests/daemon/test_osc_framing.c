#include "core/memory.h"
#include "core/random.h"
#include "daemon/remote/osc/framing.h"
#include "tests/support/check.h"

// -6 begins with SLIP's END, and the second holds its ESC too.
static const uint8_t messages[3][20] = {"/aula/gain\0\0,f\0\0\xC0\xC0\0\0",
                                        "/aula/gain\0\0,f\0\0\xC0\xDB\xDC\0",
                                        "/aula/gain\0\0,i\0\0\0\0\0\1"};

static Deframer deframer;
static struct {
    int count, damaged;
    uint8_t data[8][20];
    Framing first_framing;
} got;

static void keep(void *context, const uint8_t *data, size_t bytes) {
    (void)context;
    got.damaged += bytes == 0;
    if (bytes == 0)
        return;
    assert_int_equal(bytes, 20);
    if (got.count == 0)
        got.first_framing = deframer.framing;
    memcpy(got.data[got.count++], data, bytes);
}

static void restart(void) {
    memset(&deframer, 0, offsetof(Deframer, buffer));
    memset(&got, 0, sizeof got);
}

static bool feed(const void *data, size_t bytes) {
    return deframer_feed(&deframer, data, bytes, keep, NULL);
}

TEST(frames_are_as_the_specifications_say) {
    uint8_t out[16];
    assert_int_equal(frame_packet(FRAMING_SLIP, (const uint8_t *)"a\xC0\xDB", 3, out), 7);
    assert_memory_equal(out, "\xC0\x61\xDB\xDC\xDB\xDD\xC0", 7);
    assert_int_equal(frame_packet(FRAMING_LENGTH, (const uint8_t *)"abcd", 4, out), 8);
    assert_memory_equal(out, "\0\0\0\4abcd", 8);
}

TEST(every_framing_is_told_apart_however_the_stream_is_cut) {
    static const Framing framings[] = {FRAMING_LENGTH, FRAMING_SLIP, FRAMING_NONE, FRAMING_SLIP};
    Random random = {2};
    for (int trial = 0; trial < 1200; trial++) {
        const Framing framing = framings[trial % 4];
        uint8_t stream[256];
        size_t bytes = 0;
        for (int i = 0; i < 3; i++)
            bytes += frame_packet(framing, messages[(trial + i) % 3], 20, stream + bytes);
        restart();
        for (size_t at = trial % 4 == 3, step; at < bytes; at += step) { // the last: no leading END
            step = min_size(bytes - at, 1 + (size_t)random_below(&random, 30));
            assert_true(feed(stream + at, step));
        }
        assert_int_equal(deframer.framing, framing);
        assert_int_equal(got.count, 3);
        assert_int_equal(got.damaged, 0);
        for (int i = 0; i < 3; i++)
            assert_memory_equal(got.data[i], messages[(trial + i) % 3], 20);
    }
}

TEST(the_first_answer_to_slip_without_a_leading_end_is_slip) {
    uint8_t stream[64];
    const size_t bytes = frame_packet(FRAMING_SLIP, messages[2], 20, stream);
    restart();
    assert_true(feed(stream + 1, bytes - 1));
    assert_int_equal(got.first_framing, FRAMING_SLIP);
}

TEST(slip_recovers_from_a_bad_escape_and_an_endless_packet) {
    static uint8_t endless[2 * MAX_OSC_PACKET];
    restart();
    assert_true(feed("\xC0/a\xDBx\xC0/a\xDB\xC0", 10));
    assert_true(feed(endless, sizeof endless) && feed("\xC0", 1));
    assert_true(feed(messages[2], 20) && feed("\xC0", 1));
    assert_int_equal(got.damaged, 3);
    assert_int_equal(got.count, 1);
}

TEST(other_protocols_and_impossible_lengths_end_the_stream) {
    static const char *const openings[] = {"POST / HTTP/1.1\r\n", "\x16\x03\x01\x02 TLS",
                                           "\xFF\xFF\xFF\xFF"};
    for (size_t i = 0; i < COUNT_OF(openings); i++) {
        restart();
        assert_false(feed(openings[i], strlen(openings[i])));
        assert_int_equal(got.count, 0);
    }
    static uint8_t slashes[4096];
    memset(slashes, '/', sizeof slashes);
    restart();
    assert_false(feed(slashes, sizeof slashes));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_are_as_the_specifications_say),
        cmocka_unit_test(every_framing_is_told_apart_however_the_stream_is_cut),
        cmocka_unit_test(the_first_answer_to_slip_without_a_leading_end_is_slip),
        cmocka_unit_test(slip_recovers_from_a_bad_escape_and_an_endless_packet),
        cmocka_unit_test(other_protocols_and_impossible_lengths_end_the_stream),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
