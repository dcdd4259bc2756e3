#include <string.h>

#include "measure/session.h"
#include "tests/support/check.h"
#include "tests/support/halls.h"
#include "tests/support/offline_rig.h"
#include "tests/support/path_error.h"

enum { RATE_HZ = 8000, LATENCY = 256, LOUDSPEAKERS = 2, PLACES = 2 };

// The world's last columns are the performers' outputs, and a technician changes what they reach.
static struct {
    Matrix *truth, *world;
    OfflineRig *rig;
    Measurement *result;
    bool carried, lazy;
    int prompts;
} t;

static int output(void *context, int place) {
    (void)context;
    return t.carried ? 0 : place;
}

static Status carry(void *context, int place, Error *err) {
    (void)context, (void)err;
    t.prompts++;
    if (!t.lazy)
        measure_copy_column(t.truth, place, 0, t.world, LOUDSPEAKERS);
    t.rig->latency_frames += t.lazy ? 0 : 32; // as after an xrun during the wait
    return STATUS_OK;
}

static void begin(bool carried) {
    matrix_free(t.truth);
    matrix_free(t.world);
    offline_rig_free(t.rig);
    measurement_free(t.result);
    memset(&t, 0, sizeof t);
    t.carried = carried;
    t.world = test_hall(2, LOUDSPEAKERS + PLACES, 0.2, RATE_HZ, 1);
    CHECK_OK(matrix_select(t.world, NULL, &(ChannelList){PLACES, {2, 3}}, &t.truth, &test_error));
    CHECK_OK(offline_rig_new(t.world, NULL, &t.rig, &test_error));
    t.rig->rig.loudspeakers = LOUDSPEAKERS;
}

static void measure(bool optional) {
    MeasureOptions options = measure_defaults();
    options.places = (Places){PLACES, optional, output, carry, NULL};
    CHECK_OK(measure_room(&t.rig->rig, &options, NULL, &t.result, &test_error));
    assert_int_equal(t.result->room->loudspeakers, LOUDSPEAKERS);
}

static double error_db(void) {
    return path_error(t.result->stage, t.truth, LATENCY, 50.0, RATE_HZ / 3.0).worst_db;
}

TEST(places_with_their_own_loudspeakers_need_no_technician) {
    begin(false);
    measure(false);
    assert_int_equal(t.prompts, 0);
    CHECK_BETWEEN(error_db(), -200.0, -45.0);
}

TEST(one_loudspeaker_is_carried_and_all_places_share_the_halls_latency) {
    begin(true);
    measure(true);
    assert_int_equal(t.prompts, PLACES);
    CHECK_BETWEEN(error_db(), -200.0, -45.0);
}

TEST(a_loudspeaker_that_was_not_moved_counts_once) {
    begin(true);
    t.lazy = true;
    measure(false);
    assert_true(matrix_path_energy(t.result->stage, 0, 0) > 0.0);
    assert_true(matrix_path_energy(t.result->stage, 0, 1) == 0.0);
    CHECK_SENTENCES(json_object_get(t.result->notes, "warnings"), 1, "sounds like place 1");
}

TEST(nobody_is_asked_to_carry_a_loudspeaker_that_has_been_put_away) {
    begin(true);
    memset(matrix_path(t.world, 0, LOUDSPEAKERS), 0, 2 * t.world->frames * sizeof(float));
    measure(true);
    assert_int_equal(t.prompts, 0);
    assert_true(matrix_path_energy(t.result->stage, 0, 0) == 0.0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(places_with_their_own_loudspeakers_need_no_technician),
        cmocka_unit_test(one_loudspeaker_is_carried_and_all_places_share_the_halls_latency),
        cmocka_unit_test(a_loudspeaker_that_was_not_moved_counts_once),
        cmocka_unit_test(nobody_is_asked_to_carry_a_loudspeaker_that_has_been_put_away),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
