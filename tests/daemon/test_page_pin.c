// The technician's PIN: what it guards, and how fast it can be guessed.
#include "daemon/remote/http/access.h"
#include "daemon/remote/parameters.h"
#include "tests/support/check.h"

static void an_hour_allows_few_guesses(void **state) {
    (void)state;
    const VenueHttp http = {.pin = "4711"};
    PinGuesses guesses = {0};
    int looked_at = 0;
    for (int second = 0; second < 3600; second++) {
        looked_at += pin_check(&http, "0000", 100.0 + second, &guesses) == PIN_WRONG;
        assert_int_equal(pin_check(&http, NULL, 100.0 + second, &guesses), PIN_MISSING);
    }
    assert_int_equal(looked_at, 5 + 59);
    assert_int_equal(pin_check(&http, "4711", 3699.0, &guesses), PIN_WAIT);
    assert_int_equal(pin_check(&http, "4711", 3700.0, &guesses), PIN_RIGHT);
    assert_int_equal(pin_check(&http, "47114711", 3700.0, &guesses), PIN_WRONG);
    assert_int_equal(pin_check(&(VenueHttp){0}, NULL, 3700.0, &guesses), PIN_RIGHT);
}

static void work_is_guarded_and_silencing_is_not(void **state) {
    (void)state;
    for (const Parameter *row = parameters; row < parameters + parameter_count; row++)
        if (row->flags & ALWAYS)
            assert_false(pin_guards(row->address));
    assert_true(pin_guards("/aula/commission"));
    assert_true(pin_guards("/aula/store"));
    assert_false(pin_guards("/aula/mute"));
    assert_false(pin_guards("/aula/evacuate"));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_hour_allows_few_guesses),
        cmocka_unit_test(work_is_guarded_and_silencing_is_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
