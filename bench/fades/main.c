// Usage: bench-fades DESIGN varying|still [ROOM]. A room's last channel is the audience. A loop
// that stands still has filters trained on its singular values, as venues without a stage do.
#include "bench/fades/changes.h"
#include "config/design_file.h"
#include "core/io/matrix_folder.h"
#include "tests/support/check.h"

#define MOST_SWELL_DB 3.0

static StagedHall measured_hall(const char *folder) {
    StagedHall hall = {0};
    Matrix *all = NULL;
    CHECK_OK(venue_new(&hall.venue, &test_error));
    CHECK_OK(matrix_folder_read(folder, 0, &all, &test_error));
    hall.venue->microphone_count = all->microphones - 1;
    hall.venue->audience_count = 1;
    hall.venue->loudspeaker_count = all->loudspeakers;
    CHECK_OK(room_new(all, hall.venue->microphone_count, &hall.room, &test_error));
    return hall;
}

static Setup *still_setup(const StagedHall *hall) {
    VenueTraining training;
    Matrix *filters = NULL;
    Setup *setup = NULL;
    const Matrix *room = hall->room->system;
    venue_training(hall->venue, &training);
    CHECK_OK(train_filters(&room, 1, &training.options, NULL, &filters, &test_error));
    CHECK_OK(setup_scale_filters(hall->venue, hall->room, filters, NULL, &test_error));
    CHECK_OK(setup_new(hall->room, filters, hall->venue->guard.trust, NULL, &setup, &test_error));
    return setup;
}

int main(int argc, char **argv) {
    if (argc < 3)
        return 2;
    AUTO(FdnDesign) design = NULL;
    CHECK_OK(design_file_read(argv[1], &design, &test_error));
    StagedHall hall =
        argc > 3 ? measured_hall(argv[3]) : staged_hall_new((HallShape){16, 8, 32, 48000, 0.8, 1});
    AUTO(Setup) setup =
        strcmp(argv[2], "still") ? staged_hall_setup(&hall, true) : still_setup(&hall);
    const Installation installation = {&hall, setup, design};
    bool met = true;
    printf("%-38s %8s %8s %8s %9s %9s\n", "", "dip, dB", "of gain", "swell", "start, ms",
           "off, ms");
    for (const ChangeKind *kind = CHANGE_KINDS; kind->name; kind++) {
        const Course worst = kind->worst(&installation);
        const bool good = fmax(worst.dip_db, worst.gain_dip_db) <= kind->most_dip_db &&
                          worst.swell_db <= MOST_SWELL_DB;
        printf("%-38s %8.1f %8.1f %8.1f %9.0f %9.0f%s\n", kind->name, worst.dip_db,
               worst.gain_dip_db, worst.swell_db, 1e3 * worst.start_s, 1e3 * worst.took_s,
               good ? "" : "  MISSED");
        fflush(stdout);
        met &= good;
    }
    staged_hall_release(&hall);
    return met ? 0 : 1;
}
