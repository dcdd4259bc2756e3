// Surfaces that send back what they hear, and desks that only seem to.
#include "tests/daemon/osc_desk.h"

enum { IN_FLIGHT = 4096 };

#define STEP_S 0.01

static struct {
    double delay_s;
    const char *only; // the address that it echoes; null for all, and empty for none
    int head, tail;
    struct {
        double due_s;
        size_t bytes;
        uint8_t data[128];
    } packets[IN_FLIGHT];
} surface;

static bool hear(const Peer *peer, const uint8_t *data, size_t bytes) {
    (void)peer;
    if (bytes > 128 || (surface.only && strcmp((const char *)data, surface.only) != 0))
        return true;
    const int place = surface.tail++ % IN_FLIGHT;
    surface.packets[place].due_s = remote.now_s + surface.delay_s;
    surface.packets[place].bytes = bytes;
    memcpy(surface.packets[place].data, data, bytes);
    return true;
}

static Peer tablet = {.send = hear};

static void send_from(const Peer *peer, const char *address, const char *types, Value value) {
    size_t bytes = 0;
    AUTO_FREE uint8_t *data = osc_encode(address, types, &value, &bytes);
    osc_dispatch(&service, peer, &rate_limit, data, bytes);
}

static void set(const Peer *peer, const char *address, double number) {
    send_from(peer, address, "f", value_number(number));
}

// Returns how many messages the surface has echoed meanwhile.
static int run(double seconds) {
    const int before = surface.head;
    for (long step = 0; step < lround(seconds / STEP_S); step++) {
        remote.now_s += STEP_S;
        for (; surface.head < surface.tail &&
               surface.packets[surface.head % IN_FLIGHT].due_s <= remote.now_s;
             surface.head++)
            osc_dispatch(&service, &tablet, &rate_limit,
                         surface.packets[surface.head % IN_FLIGHT].data,
                         surface.packets[surface.head % IN_FLIGHT].bytes);
        subscribers_update(&service.subscribers, &remote);
    }
    return surface.head - before;
}

static void subscribe(const char *only, double delay_s) {
    start(2, 2);
    assert_true(net_address_parse("127.0.0.1", 9100, &tablet.address));
    surface.head = surface.tail = 0;
    surface.only = only;
    surface.delay_s = delay_s;
    send_from(&tablet, "/aula/subscribe", "", (Value){0});
    run(2.0);
}

static void check_at_rest(double gain_db) {
    run(3.0);
    assert_int_equal(run(3.0), 0);
    CHECK_NEAR(fake.show.sound.gain_db, gain_db, 0.01);
}

TEST(a_fader_comes_to_rest_where_it_was_left) {
    static const double delays_s[] = {0.0, 0.03, 0.12, 0.4};
    for (size_t i = 0; i < COUNT_OF(delays_s); i++)
        for (int way = 0; way < 8; way++) {
            // Moved by another desk or by the surface, which echoes one address or all, and has
            // done so from the start or not.
            const char *only = way & 1 ? "/aula/fader" : NULL;
            subscribe(way & 2 ? "" : only, delays_s[i]);
            surface.only = only;
            for (int step = 0; step <= 30; step++) {
                set(way & 4 ? &tablet : &desk, "/aula/fader", 0.8 - 0.01 * step);
                run(0.02);
            }
            check_at_rest(40.0 * log10(0.5));
        }
}

TEST(an_echo_neither_recalls_nor_unmutes_nor_clips_the_gain) {
    subscribe(NULL, 0.12);
    set(&desk, "/aula/preset", 2);
    run(0.06);
    set(&desk, "/aula/gain", 6); // above the faders' top
    set(&desk, "/aula/mute", 1);
    run(0.06);
    set(&desk, "/aula/mute", 0);
    run(0.06);
    set(&desk, "/aula/panic", 1);
    for (int step = 0; step < 100; step++) {
        run(STEP_S);
        assert_true(fake.show.muted);
    }
    check_at_rest(6);
    assert_int_equal(fake.recalls, 1);
    assert_int_equal(remote.traffic.refused, 0);
}

TEST(an_echoing_surface_is_still_obeyed) {
    subscribe(NULL, 0.12);
    for (int step = 0; step < 21; step++) {
        set(&tablet, "/aula/gain", step % 2 ? -6 : -9);
        set(&tablet, "/aula/mute", step % 2 == 0);
        run(0.2);
        assert_true(fake.show.sound.gain_db == (step % 2 ? -6 : -9));
        assert_int_equal(fake.show.muted, step % 2 == 0);
    }
    check_at_rest(-9);
}

TEST(a_desk_that_goes_to_and_fro_loses_no_command) {
    static const double pauses_s[] = {0.01, 0.06, 0.12, 0.3, 0.7};
    for (size_t i = 0; i < COUNT_OF(pauses_s); i++) {
        subscribe("", 0.0);
        for (int step = 0; step < 20; step++) {
            set(&tablet, "/aula/gain", step % 2 ? -6 : -9);
            set(&tablet, "/aula/mute", step % 2);
            assert_true(fake.show.sound.gain_db == (step % 2 ? -6 : -9));
            assert_int_equal(fake.show.muted, step % 2);
            run(pauses_s[i]);
        }
        for (int step = 0; step < 20; step++) {
            send_from(&tablet, "/aula/preset", "s", value_text(step % 2 ? "off" : "speech"));
            run(pauses_s[i]);
        }
        assert_int_equal(fake.recalls, 20);
    }
}

TEST(a_mute_that_may_be_an_echo_is_obeyed) {
    subscribe("", 0.0);
    for (int muted = 1; muted >= 0; muted--) {
        set(&desk, "/aula/mute", muted);
        run(0.06);
    }
    set(&tablet, "/aula/mute", 1);
    assert_true(fake.show.muted);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fader_comes_to_rest_where_it_was_left),
        cmocka_unit_test(an_echo_neither_recalls_nor_unmutes_nor_clips_the_gain),
        cmocka_unit_test(an_echoing_surface_is_still_obeyed),
        cmocka_unit_test(a_desk_that_goes_to_and_fro_loses_no_command),
        cmocka_unit_test(a_mute_that_may_be_an_echo_is_obeyed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
