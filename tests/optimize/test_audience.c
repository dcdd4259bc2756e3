// Training and tuning for the audience, in a simulated hall with a stage.
#include "tests/support/check.h"

#include "measure/analysis/envelope.h"
#include "store/preset_tuning.h"
#include "store/routing_json.h"
#include "store/venue_hall.h"
#include "tests/support/offline_stage.h"
#include "tests/support/staged_hall.h"
#include "tests/support/true_limit.h"

#define OWN_S 0.5
#define WANTED_S 0.9

static const HallShape SHAPE = {6, 5, 12, 16000, OWN_S, 1};
static StagedHall hall;
static Setup *setup;
static TuneHall tune_hall;
static Tuner *tuner;

static int set_up(void **state) {
    (void)state;
    hall = staged_hall_new(SHAPE);
    hall.venue->optimize.taps = 320;
    setup = staged_hall_setup(&hall, true);
    return setup_tune_hall(setup, hall.venue, NULL, &tune_hall, &test_error) != STATUS_OK ||
           tuner_new(&tune_hall, NULL, NULL, &tuner, &test_error) != STATUS_OK;
}

static int tear_down(void **state) {
    (void)state;
    tuner_free(tuner);
    setup_release(setup);
    staged_hall_release(&hall);
    return 0;
}

static TuneTarget decay_of(double t60_s) {
    TuneTarget target = {{0}, NAN, NAN, NAN, NAN, false};
    for (int band = OCTAVE_1KHZ - 1; band <= OCTAVE_1KHZ; band++)
        target.t60_s[band] = t60_s;
    return target;
}

static Tuning tuned(Tuner *by, TuneTarget target) {
    const ChainSettings settings =
        staged_hall_preset(&hall, setup, target.lift ? "lift" : "chamber");
    Tuning tuning;
    CHECK_OK(tune(by, &target, &settings, &tuning, &test_error));
    CHECK_BETWEEN(tuning.gbi_db - tuning.gain_db, tune_hall.margin_db, 40.0);
    return tuning;
}

static Audio *responses_of(const Tuning *tuning, double seconds) {
    Audio *heard = NULL;
    const Sound sound = {setup->filters, &tuning->settings, tuning->gain_db};
    CHECK_OK(predict_response(&tune_hall.seating, sound, seconds, NULL, &heard, &test_error));
    return heard;
}

static void check_performer_leads(const Tuning *tuning) {
    const Seating *seating = &tune_hall.seating;
    AUTO(Audio) off = NULL;
    AUTO(Audio) on = responses_of(tuning, 1.0);
    CHECK_OK(predict_natural(seating, &off, &test_error));
    for (int i = 0; i < seating->listener_count; i++) {
        const float *own = audio_channel(off, i), *all = audio_channel(on, i);
        const size_t end = response_onset(own, off->frames) + (size_t)(0.002 * SHAPE.rate_hz);
        CHECK_BETWEEN(test_error_db(all, own, end), -INFINITY, -40.0);
    }
}

// The simulator makes the same building with harder walls.
TEST(a_decay_alone_gives_a_natural_hall_and_a_sweep_reads_it_as_an_impulse_does) {
    HallOptions options = hall_defaults(0, 0, WANTED_S);
    options.volume_m3 = hall_usual_volume_m3(OWN_S);
    options.rate_hz = SHAPE.rate_hz;
    AUTO(Room) harder = NULL;
    CHECK_OK(venue_simulate(hall.venue, &options, &harder, &test_error));
    Seating seating;
    Hearing natural, by_impulse;
    AUTO(Audio) responses = NULL;
    CHECK_OK(venue_seating(hall.venue, harder, &seating, &test_error));
    CHECK_OK(predict_natural(&seating, &responses, &test_error));
    CHECK_OK(hearing_of(&seating, responses, NULL, &natural, &test_error));
    const RoomParameters wanted = hearing_middle(&natural);

    OfflineStage stage;
    offline_stage_init(&stage, hall.room->all, setup->filters);
    stage.performers = hall.room->stage;
    stage.stage.with_performers = true;
    stage.settings.routing = setup->routing;
    AUTO(Tuner) live = NULL;
    CHECK_OK(tuner_new(&tune_hall, &stage.stage, NULL, &live, &test_error));
    const Tuning tuning = tuned(live, decay_of(wanted.t30_s));
    CHECK(tuning_is_met(&tuning) && tuning.takes > 0 && tuning.natural, "not met by measurement");
    AUTO(Audio) heard = responses_of(&tuning, 1.5);
    CHECK_OK(hearing_of(&tune_hall.seating, heard, NULL, &by_impulse, &test_error));
    const RoomParameters readings[] = {hearing_middle(&by_impulse), hearing_middle(&tuning.on)};
    for (size_t i = 0; i < COUNT_OF(readings); i++) {
        const RoomParameters *other = i ? &readings[0] : &wanted;
        CHECK_NEAR(readings[i].t30_s / other->t30_s, 1.0, 0.05);
        CHECK_NEAR(readings[i].edt_s / other->edt_s, 1.0, 0.1);
        CHECK_NEAR(readings[i].c80_db, other->c80_db, 1.0);
        CHECK_NEAR(readings[i].level_db, other->level_db, 1.0);
    }
    check_performer_leads(&tuning);

    const PlayedLoop loop = {hall.room->system, setup->filters, &tuning.settings};
    CHECK_BETWEEN(test_growth_db_per_s(loop, tuning.gbi_db - 1.0, 4.0), -INFINITY, -1.0);
    CHECK_BETWEEN(test_growth_db_per_s(loop, tuning.gbi_db + 3.0, 4.0), 1.0, INFINITY);
}

TEST(other_figures_can_be_asked_for_and_all_must_be_met) {
    TuneTarget target = decay_of(WANTED_S);
    target.edt_s = 0.7;
    const Tuning clear = tuned(tuner, target);
    CHECK(tuning_is_met(&clear) && clear.level_outcome == TUNE_NOT_ASKED, "the EDT was missed");
    CHECK_NEAR(hearing_middle(&clear.on).edt_s, 0.7, 0.035);

    target = decay_of(WANTED_S);
    target.added_db = 12.0;
    target.support_db = 1.5;
    const Tuning greedy = tuned(tuner, target);
    CHECK(!tuning_is_met(&greedy) && greedy.level_outcome == TUNE_MARGIN, "12 dB were had");
    CHECK_BETWEEN(greedy.shortfall_db, 12.0 - hearing_added_db(&greedy.on, &greedy.off), 30.0);
    CHECK(greedy.advice_count > 0 && greedy.support_outcome != TUNE_NOT_ASKED, "no advice");
}

// Far from its target, an octave's EDT hardly follows the drive until that is near the limit.
TEST(a_target_out_of_reach_leaves_no_octave_behind) {
    const Tuning tuning = tuned(tuner, decay_of(8.0 * OWN_S));
    const double mean_db = hearing_added_db(&tuning.on, &tuning.off);
    CHECK(tuning.level_outcome == TUNE_MARGIN, "the level was within reach");
    CHECK_BETWEEN(tuning.gbi_db - tuning.gain_db, tune_hall.margin_db, tune_hall.margin_db + 1.5);
    for (int band = OCTAVE_1KHZ - 1; band <= OCTAVE_1KHZ + 1; band++)
        CHECK_NEAR(hearing_band_added_db(&tuning.on, &tuning.off, band), mean_db, 2.0);
}

TEST(voice_lift_gives_early_sound_and_little_decay) {
    const Tuning tuning = tuned(tuner, (TuneTarget){.lift = true});
    CHECK_BETWEEN(hearing_middle(&tuning.on).t30_s / hearing_middle(&tuning.off).t30_s, 1.0, 1.3);
    CHECK_BETWEEN(tuning.on.back_db[3] - tuning.off.back_db[3], 0.5, 6.0);
    // A hall as small as this has little to gain, and the tuner must not claim that it has.
    CHECK_BETWEEN(tuning.on.sti - tuning.off.sti, -0.01, 0.3);
    assert_int_equal(tuning_is_met(&tuning), tuning.on.sti - tuning.off.sti >= TUNE_STI_GAIN);
    check_performer_leads(&tuning);
}

TEST(training_prefers_the_stage_and_its_routing_is_stored_whole) {
    const Routing *routing = setup->routing;
    for (int m = 0; m < SHAPE.stage_microphones; m++)
        CHECK_BETWEEN(routing->microphone_gain[m], 3.0 * routing->microphone_gain[5], INFINITY);
    AUTO(json_t) stored = routing_to_json(routing, setup->filters);
    AUTO_FREE Routing *read = NEW(Routing, 1);
    CHECK_OK(routing_from_json(stored, setup->filters, read, &test_error));
    assert_memory_equal(read, routing, sizeof *read);
    json_array_set_new(json_array_get(json_object_get(stored, "taps"), 0), 2, json_integer(13));
    CHECK_FAILS(routing_from_json(stored, setup->filters, read, &test_error), STATUS_INVALID,
                "damaged");
    json_object_set_new(stored, "version", json_integer(2));
    CHECK_FAILS(routing_from_json(stored, setup->filters, read, &test_error), STATUS_INVALID,
                "later");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            a_decay_alone_gives_a_natural_hall_and_a_sweep_reads_it_as_an_impulse_does),
        cmocka_unit_test(other_figures_can_be_asked_for_and_all_must_be_met),
        cmocka_unit_test(a_target_out_of_reach_leaves_no_octave_behind),
        cmocka_unit_test(voice_lift_gives_early_sound_and_little_decay),
        cmocka_unit_test(training_prefers_the_stage_and_its_routing_is_stored_whole)};
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
