#include "tests/support/staged_hall.h"

#include "store/venue_hall.h"
#include "tests/support/check.h"

StagedHall staged_hall_new(HallShape shape) {
    StagedHall hall = {0};
    CHECK_OK(venue_new(&hall.venue, &test_error));
    Venue *venue = hall.venue;
    venue->microphone_count = shape.microphones;
    venue->loudspeaker_count = shape.loudspeakers;
    venue->audience_count = 3;
    venue->performer_count = shape.stage_microphones ? 2 : 0;
    for (int m = 0; m < shape.stage_microphones; m++)
        venue->microphones[m].role = ROLE_STAGE;
    HallOptions options = hall_defaults(0, 0, shape.t60_s);
    options.rate_hz = shape.rate_hz;
    options.seed = (uint64_t)shape.seed;
    CHECK_OK(venue_simulate(venue, &options, &hall.room, &test_error));
    return hall;
}

void staged_hall_release(StagedHall *hall) {
    room_release(STEAL(hall->room));
    venue_free(STEAL(hall->venue));
}

Setup *staged_hall_setup(const StagedHall *hall, bool for_audience) {
    Setup *setup = NULL;
    Matrix *filters = NULL;
    if (for_audience) {
        CHECK_OK(setup_for_audience(hall->venue, hall->room, 0, NULL, &setup, &test_error));
        return setup;
    }
    CHECK_OK(setup_untrained_filters(hall->venue, hall->room, NULL, &filters, &test_error));
    CHECK_OK(setup_new(hall->room, filters, hall->venue->guard.trust, NULL, &setup, &test_error));
    return setup;
}

ChainSettings staged_hall_preset(const StagedHall *hall, const Setup *setup, const char *name) {
    const Venue *venue = hall->venue;
    const int index = presets_find(venue->presets, venue->preset_count, name);
    CHECK(index >= 0, "no preset %s", name);
    Show show;
    ChainSettings settings;
    show_init(&show, venue);
    show_settings(&show, &venue->presets[index], venue, &settings);
    setup_complete_settings(setup, &settings);
    return settings;
}
