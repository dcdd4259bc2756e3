// The jobs run as they do in the daemon, on a modelled room. A thread stands in for the controller.
#include <pthread.h>

#include "core/io/files.h"
#include "core/random.h"
#include "core/text.h"
#include "daemon/jobs/job_line.h"
#include "measure/simulation/simulate.h"
#include "tests/support/check.h"
#include "tests/support/halls.h"
#include "tests/support/offline_rig.h"

enum { RATE_HZ = 8000, MICROPHONES = 2, LOUDSPEAKERS = 3, STEPS = 14 };

// What has happened to the hall.
typedef struct {
    double t60_s;
    int microphone, loudspeaker; // that the filter acts on; -1 for all
    Biquad filter;
    Faults faults;
} World;

static struct {
    Venue *venue;
    Show show;
    PresetBank bank;
    Job job;
    JobLine line;
    World world;
    atomic_bool done;
} t;

static Matrix *acoustics(void) {
    HallOptions options = hall_defaults(MICROPHONES, LOUDSPEAKERS, t.world.t60_s);
    options.rate_hz = RATE_HZ;
    options.volume_m3 = 200.0;
    Matrix *room = NULL;
    CHECK_OK(simulate_hall(&options, &room, &test_error));
    test_filter_paths(room, t.world.microphone, t.world.loudspeaker, t.world.filter);
    return room;
}

// As the daemon's ports see it.
static Room *true_room(void) {
    AUTO(Matrix) room = acoustics();
    Matrix *wired = NULL;
    CHECK_OK(matrix_select(room, NULL, NULL, &wired, &test_error));
    for (int l = 0; l < LOUDSPEAKERS; l++)
        for (int m = 0; m < MICROPHONES; m++) {
            const Wiring in = t.world.faults.microphones[m], out = t.world.faults.loudspeakers[l];
            for (size_t n = 0; n < room->frames; n++)
                matrix_path(wired, m, l)[n] = (float)(in.gain * out.gain) *
                                              matrix_path(room, in.transducer, out.transducer)[n];
        }
    Room *truth = NULL;
    CHECK_OK(room_new(wired, MICROPHONES, &truth, &test_error));
    return truth;
}

static void *grant_everything(void *unused) {
    while (!t.done) {
        if (t.line.ask != ASK_NOTHING)
            t.line.ask = ASK_NOTHING;
        clock_sleep_s(0.001);
    }
    return unused;
}

static void run(Status (*work)(Job *, Error *)) {
    AUTO(Matrix) room = acoustics();
    AUTO(OfflineRig) rig = NULL;
    AUTO(json_t) result = json_pack("{s:[]}", "summary");
    t.world.faults.seed++;
    CHECK_OK(offline_rig_new(room, &t.world.faults, &rig, &test_error));
    rig->latency_frames = 0;
    t.job.rig = rig->rig;
    t.job.result = result;
    t.line.began_with = t.job.stored;
    t.done = false;
    pthread_t controller;
    assert_int_equal(pthread_create(&controller, NULL, grant_everything, NULL), 0);
    const Status status = work(&t.job, &test_error);
    t.done = true;
    pthread_join(controller, NULL);
    CHECK_OK(status);
}

static void restart(void) {
    StoredSetups setups;
    CHECK_OK(state_read_setups(t.venue->state_dir, &setups, &test_error));
    setup_release(STEAL(t.job.setup));
    t.job.stored = setups.current;
    CHECK_OK(setup_load(t.venue, &t.job.stored, NULL, &t.job.setup, &test_error));
}

static void mend(void) {
    t.world = (World){.t60_s = 0.2, .filter = {.b0 = 1.0}};
    faults_none(&t.world.faults);
    t.world.faults.noise_db = -85.0;
}

static void begin(const char *name) {
    setup_release(t.job.setup);
    venue_free(t.venue);
    memset(&t, 0, sizeof t);
    char text[128] = "";
    text_append(text, sizeof text, "microphones = %d; loudspeakers = %d; state_dir = \"%s\";",
                MICROPHONES, LOUDSPEAKERS, name);
    CHECK_OK(file_write(test_scratch("venue.cfg"), text, strlen(text), &test_error));
    CHECK_OK(venue_read(test_scratch("venue.cfg"), &t.venue, &test_error));
    show_init(&t.show, t.venue);
    t.show.sound.reverb.placement = REVERB_NONE;
    t.job = (Job){.venue = t.venue, .show = &t.show, .bank = &t.bank, .line = &t.line};
    mend();
    run(job_measure);
}

static double limit_db(const Room *room, const RoomRise *rise) {
    ChainSettings settings;
    show_settings(&t.show, &t.show.sound, t.venue, &settings);
    double db = 0.0;
    CHECK_OK(setup_limit_db(t.job.setup, room, &settings, rise, NULL, &db, &test_error));
    return db;
}

static double shown_over_true_db(void) {
    AUTO(Room) truth = true_room();
    return limit_db(NULL, &t.job.stored.rise) - limit_db(truth, NULL);
}

TEST(a_muted_loudspeakers_rise_outlives_a_rollback_and_a_restart) {
    begin("muted");
    t.world.faults.loudspeakers[1].gain = db_to_gain(14.0);
    run(job_measure);
    t.show.loudspeakers[1].muted = true;
    run(job_rollback);
    restart();
    t.show.loudspeakers[1].muted = false;
    assert_true(t.job.stored.outdated);
    CHECK_NEAR(t.job.stored.rise.loudspeakers_db[gain_band_of(1000.0)][1], 14.0, 0.5);
    CHECK_BETWEEN(shown_over_true_db(), -14.0, 0.3);

    // With its amplifier off it cannot be tested, and it may come back as loud as it was.
    t.world.faults.loudspeakers[1].gain = 0.0;
    run(job_verify);
    CHECK_BETWEEN(t.job.stored.caution_db, 13.5, 22.0);
    mend();
    run(job_verify);
    assert_false(t.job.stored.outdated);
    CHECK_NEAR(shown_over_true_db(), 0.0, 0.3);
}

TEST(suspects_are_saved_until_the_room_is_heard_again) {
    begin("suspects");
    RoomEvidence *evidence = &t.job.stored.evidence;
    assert_true(evidence_suspect(evidence, &(Suspects){.microphones_db = {0.0, 5.0}}));
    assert_false(evidence_suspect(evidence, &(Suspects){.microphones_db = {0.0, NAN}}));
    CHECK_OK(evidence_write_suspects(t.venue->state_dir, evidence->hearing, &evidence->suspects,
                                     &test_error));
    restart();
    CHECK_NEAR(t.job.stored.caution_db, 5.0, 0.0);
    run(job_verify);
    restart();
    CHECK_NEAR(t.job.stored.caution_db, 0.0, 0.3);
}

static int pick(Random *random, int count) { return (int)random_below(random, (uint32_t)count); }

static void change_world(Random *random) {
    Faults *faults = &t.world.faults;
    const double hz = 60.0 * exp2(random_uniform(random, 0.0, 5.5)),
                 db = random_uniform(random, -6.0, 14.0);
    switch (pick(random, 8)) {
    case 0:
    case 1:
        t.world.filter = pick(random, 3)
                             ? biquad_peak(hz, random_uniform(random, 1.0, 6.0), db, RATE_HZ)
                             : biquad_low_shelf(hz, M_SQRT1_2, db, RATE_HZ);
        t.world.microphone = pick(random, MICROPHONES + 1) - 1;
        t.world.loudspeaker = t.world.microphone < 0 ? pick(random, LOUDSPEAKERS + 1) - 1 : -1;
        break;
    case 2:
        faults->microphones[pick(random, MICROPHONES)].gain =
            db_to_gain(pick(random, 4) ? db : 40.0);
        break;
    case 3:
        faults->loudspeakers[pick(random, LOUDSPEAKERS)].gain = db_to_gain(db);
        break;
    case 4:
        t.world.t60_s = random_uniform(random, 0.16, 0.3);
        break;
    case 5:
        for (int l = 0, turn = pick(random, LOUDSPEAKERS); l < LOUDSPEAKERS; l++)
            faults->loudspeakers[l].transducer = (l + turn) % LOUDSPEAKERS;
        break;
    case 6:
        faults->hum_db = random_uniform(random, -60.0, -30.0);
        faults->hum_hz = pick(random, 2) ? 50.0 : 60.0;
        break;
    default:
        mend();
    }
}

// Once the room has been heard, no later step may show a margin that is not there.
static void wander(int seed) {
    char name[32] = "";
    text_append(name, sizeof name, "seed%d", seed);
    begin(name);
    Random random = {(uint64_t)seed};
    bool two_measurements = false;
    for (int step = 0; step < STEPS; step++) {
        const int action = pick(&random, 8);
        if (action < 4) {
            change_world(&random);
            run(action == 0 ? job_measure : job_verify);
            two_measurements |= action == 0;
        } else if (action < 6 && two_measurements) {
            run(job_rollback);
        } else if (action == 6) {
            t.show.loudspeakers[0].muted = !t.show.loudspeakers[0].muted;
        } else {
            restart();
        }
        const double over_db = shown_over_true_db();
        CHECK(over_db <= 1.0, "seed %d, step %d, action %d: the limit is %.1f dB too high", seed,
              step, action, over_db);
    }
}

TEST(no_margin_is_shown_that_is_not_there) {
    const char *asked = getenv("AULA_SEEDS");
    for (int seed = 1; seed <= (asked ? (int)strtol(asked, NULL, 10) : 2); seed++)
        wander(seed);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_muted_loudspeakers_rise_outlives_a_rollback_and_a_restart),
        cmocka_unit_test(suspects_are_saved_until_the_room_is_heard_again),
        cmocka_unit_test(no_margin_is_shown_that_is_not_there),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
