// The link's thread with no server. tests/system/test_jack_faults.py has it with a real one.
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "core/progress.h"
#include "daemon/jack/link.h"
#include "tests/daemon/fake_controller.h"
#include "tests/support/check.h"

// Stands in for the C library's: the calendar is set back by an hour after each reading.
int clock_gettime(clockid_t clock_id, struct timespec *tp) {
    const int result = (int)syscall(SYS_clock_gettime, clock_id, tp);
    tp->tv_sec += clock_id == CLOCK_REALTIME ? 3600 : 0;
    return result;
}

TEST(a_clock_set_back_does_not_look_like_a_hang) {
    static Controller fake;
    static AudioPath audio;
    fake_controller_init(&fake, 1, 1);
    assert_int_equal(setenv("JACK_DEFAULT_SERVER", "aula-test-absent", 1), 0);
    Link *link = NULL;
    LinkStatus status = {0};
    CHECK_OK(link_open(&fake.venue, &audio, &status, &link, &test_error));
    for (int rounds = 0; rounds < 3 && status.stuck_s < 20.0; clock_sleep_s(0.01)) {
        const double before_s = status.stuck_s;
        link_status(link, &status);
        rounds += status.stuck_s < before_s;
    }
    assert_true(link_close(link));
    assert_false(status.up);
    CHECK_BETWEEN(status.stuck_s, 0.0, 20.0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_clock_set_back_does_not_look_like_a_hang),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
