#include "tests/daemon/osc_desk.h"

// Returns how many messages one update sends.
static int update(void) {
    answer_count = 0;
    remote.now_s += UPDATE_INTERVAL_S * 1.01;
    subscribers_update(&service.subscribers, &remote);
    return answer_count;
}

static int catch_up(void) {
    int total = 0;
    while (update() > 0) {
        CHECK_BETWEEN(answer_count, 1, MESSAGES_PER_UPDATE);
        total += answer_count;
    }
    return total;
}

TEST(a_subscriber_gets_everything_once_and_then_only_changes) {
    start(4, 13);
    SEND("/aula/subscribe", "");
    int readable = 0;
    for (int i = 0; i < parameter_count; i++)
        readable += parameters[i].flags & CAN_READ ? family_size(&fake, parameters[i].family) : 0;
    assert_int_equal(catch_up(), readable);
    for (int i = 1; i <= 1000; i++)
        SEND("/aula/fader", "f", i / 2000.0);
    assert_int_equal(update(), 2);
    CHECK_TOLD("/aula/gain -12.04");
    CHECK_TOLD("/aula/fader100 50");
    remote.now_s += MOVING_S;
    assert_int_equal(update(), 1);
    CHECK_TOLD("/aula/fader 0.5");
    fake.view.margin_db = 4;
    fake.view.job.fraction = 0.5;
    fake.view.heard.loudspeakers[12].peak_db = -20;
    subscribers_update(&service.subscribers, &remote); // too soon
    assert_int_equal(answer_count, 1);
    assert_int_equal(update(), 3);
    CHECK_TOLD("/aula/margin 4");
    CHECK_TOLD("/aula/job/progress 0.5");
    CHECK_TOLD("/aula/loudspeaker/13/level -20");
}

TEST(each_alarm_is_sent_once) {
    start(2, 2);
    SEND("/aula/subscribe", "T");
    catch_up();
    fake.view.alarms[0] = (Alarm){2, "howl", "ringing", 440};
    fake.view.alarms[1] = (Alarm){1, "health", "dead", 0};
    fake.view.alarm_count = 2;
    update();
    assert_string_equal(answers[0], "/aula/alarm 1 health dead 0");
    assert_string_equal(answers[1], "/aula/alarm 2 howl ringing 440");
    CHECK_TOLD("/aula/alarms/latest ringing");
    SEND("/aula/subscribe", "");
    update();
    assert_false(was_told("/aula/alarm "));
}

TEST(busy_meters_take_turns_and_yield_to_settings) {
    start(MAX_MICROPHONES, MAX_LOUDSPEAKERS);
    SEND("/aula/subscribe", "");
    catch_up();
    bool last_meter_seen = false;
    for (int round = 1; round <= 7; round++) {
        for (int i = 0; i < MAX_LOUDSPEAKERS; i++)
            fake.view.heard.microphones[i / 2].peak_db = fake.view.heard.loudspeakers[i].peak_db =
                (float)-round;
        fake.show.loudspeakers[255].trim_db = -round;
        assert_int_equal(update(), MESSAGES_PER_UPDATE);
        CHECK_TOLD("/aula/loudspeaker/256/trim");
        last_meter_seen |= was_told("/aula/loudspeaker/256/level");
    }
    assert_true(last_meter_seen);
}

static bool refuse_packet(const Peer *peer, const uint8_t *data, size_t bytes) {
    (void)peer, (void)data, (void)bytes;
    return false;
}

TEST(a_change_that_could_not_be_sent_is_sent_later) {
    start(2, 2);
    SEND("/aula/subscribe", "");
    catch_up();
    service.subscribers.slots[0].peer.send = refuse_packet;
    SEND("/aula/mute", "T");
    update();
    service.subscribers.slots[0].peer.send = keep_answer;
    update();
    CHECK_TOLD("/aula/mute 1");
}

TEST(subscriptions_lapse_are_renewed_and_are_limited) {
    start(2, 2);
    SEND("/aula/subscribe", "");
    for (int i = 1; i <= MAX_SUBSCRIBERS; i++)
        SEND("/aula/subscribe", "i", 9000 + i);
    CHECK_TOLD("16 subscribers already");
    SEND("/aula/unsubscribe", "i", 9001);
    assert_int_equal(subscribers_count(&service.subscribers), MAX_SUBSCRIBERS - 1);
    remote.now_s += SUBSCRIPTION_S - 1;
    SEND("/aula/ping", "");
    remote.now_s += 2;
    update();
    assert_int_equal(subscribers_count(&service.subscribers), 1);
    SEND("/aula/subscribe", "i", 0);
    assert_int_equal(update(), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_subscriber_gets_everything_once_and_then_only_changes),
        cmocka_unit_test(each_alarm_is_sent_once),
        cmocka_unit_test(busy_meters_take_turns_and_yield_to_settings),
        cmocka_unit_test(a_change_that_could_not_be_sent_is_sent_later),
        cmocka_unit_test(subscriptions_lapse_are_renewed_and_are_limited),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
