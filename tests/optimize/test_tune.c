#include "core/random.h"
#include "measure/simulation/simulate.h"
#include "optimize/train.h"
#include "tests/support/check.h"
#include "tests/support/offline_stage.h"

enum { RATE_HZ = 12000, MICROPHONES = 4, LOUDSPEAKERS = 6, ROUND_TRIP_FRAMES = 512 };

static Matrix *room, *system_room, *filters;
static LoopEnergy *energy;

typedef struct {
    TuneHall hall;
    TuneTarget target;
    const ChainSettings *settings;
} TuneRequest;

static Status tune_once(const TuneRequest *request, const TuneStage *stage, Progress *progress,
                        Tuning *out) {
    AUTO(Tuner) tuner = NULL;
    TRY(tuner_new(&request->hall, stage, progress, &tuner, &test_error));
    return tune(tuner, &request->target, request->settings, out, &test_error);
}

static Status seat(const Matrix *paths, int microphones, int stand_in, Seating *out) {
    return seating_choose(&(Hall){.room = paths, .microphones = microphones}, stand_in, out,
                          &test_error);
}

static Matrix *new_hall(uint64_t seed, double t60_s) {
    HallOptions options = hall_defaults(MICROPHONES, LOUDSPEAKERS, t60_s);
    options.audience = 1;
    options.rate_hz = RATE_HZ;
    options.seed = seed;
    AUTO(Matrix) hall = NULL;
    CHECK_OK(simulate_hall(&options, &hall, &test_error));
    return test_with_round_trip(hall, hall->microphones, ROUND_TRIP_FRAMES);
}

static int set_up(void **state) {
    (void)state;
    room = new_hall(1, 0.5);
    system_room = test_with_round_trip(room, MICROPHONES, 0);
    const TrainOptions options = train_defaults();
    return train_plain_filters(system_room, &options, &filters, &test_error) != STATUS_OK ||
           loop_energy_new(system_room, filters, true, NULL, &energy, &test_error) != STATUS_OK;
}

static int tear_down(void **state) {
    (void)state;
    matrix_free(room);
    matrix_free(system_room);
    matrix_free(filters);
    loop_energy_free(energy);
    return 0;
}

static TuneRequest request_for(double t60_s, ReverbPlacement placement, ChainSettings *settings) {
    chain_settings_neutral(settings);
    settings->reverb.placement = placement;
    TuneRequest request = {
        .hall = {.loop = {system_room, filters, energy, NULL, TRUST_DRIFT}, .margin_db = 3.0},
        .target = {{0}, NAN, NAN, NAN, NAN, false},
        .settings = settings};
    for (int band = FIRST_CORE_BAND; band <= LAST_CORE_BAND; band++)
        request.target.t60_s[band] = t60_s;
    CHECK_OK(seat(room, MICROPHONES, -1, &request.hall.seating));
    return request;
}

static Tuning tuned(const TuneRequest *request, const TuneStage *stage) {
    Tuning tuning;
    CHECK_OK(tune_once(request, stage, NULL, &tuning));
    Gbi gbi;
    const Loop loop = {system_room, filters, &tuning.settings};
    CHECK_OK(gbi_compute(&loop, TRUST_DRIFT, NULL, &gbi, &test_error));
    CHECK_BETWEEN(gbi.gbi_db[TRUST_DRIFT] - tuning.gain_db, request->hall.margin_db, INFINITY);
    return tuning;
}

static bool decays_are_met(const Tuning *tuning) {
    bool met = true;
    for (int band = 0; band < OCTAVE_BANDS; band++)
        met &= tuning->outcomes[band] <= TUNE_MET;
    return met;
}

static void check_says(const Tuning *tuning, const char *words) {
    AUTO(json_t) sentences = tuning_sentences(tuning);
    char *text = json_dumps(sentences, 0);
    CHECK(text && strstr(text, words), "'%s' is not in %s", words, text);
    free(text);
}

// One echo that goes round again and again.
TEST(a_prediction_includes_the_feedback) {
    enum { DELAY = 300, SEAT = 340 };
    AUTO(Matrix) paths = NULL;
    AUTO(Matrix) wire = NULL;
    CHECK_OK(matrix_new(2, 1, 400, RATE_HZ, &paths, &test_error));
    CHECK_OK(matrix_new(1, 1, 1, RATE_HZ, &wire, &test_error));
    matrix_path(paths, 0, 0)[DELAY] = 0.25F;
    matrix_path(paths, 1, 0)[SEAT] = 0.1F;
    wire->samples[0] = 1.0F;
    Seating seating;
    CHECK_OK(seat(paths, 1, -1, &seating));
    ChainSettings settings;
    chain_settings_neutral(&settings);
    AUTO(Audio) heard = NULL;
    CHECK_OK(predict_response(&seating, (Sound){wire, &settings, gain_to_db(2.0)}, 0.2, NULL,
                              &heard, &test_error));
    for (int trip = 0; trip < 6; trip++)
        CHECK_NEAR(heard->samples[SEAT + trip * DELAY], 0.1 * pow(0.5, trip), 1e-5);

    CHECK(seating.in_audience && seating.ears[0] == 1, "the audience was not chosen");
    matrix_path(paths, 1, 0)[SEAT] = 0.0F;
    CHECK_OK(seat(paths, 1, 0, &seating));
    CHECK(!seating.in_audience && seating.ears[0] == 0, "a dead microphone listens");
    matrix_path(paths, 0, 0)[DELAY] = 0.0F;
    CHECK_FAILS(seat(paths, 1, -1, &seating), STATUS_FAILED, "no microphone");
    CHECK_FAILS(seat(paths, 1, 1, &seating), STATUS_INVALID, "only 1");
}

TEST(colouration_is_1_for_a_diffuse_decay_and_rises_with_ringing) {
    enum { FRAMES = 2 * RATE_HZ };
    static float response[FRAMES];
    Random random = {1};
    for (int i = 0; i < FRAMES; i++)
        response[i] = (float)(random_normal(&random) * db_to_gain(-40.0 * i / RATE_HZ));
    double colouration;
    CHECK_OK(colouration_of(response, FRAMES, RATE_HZ, 1.5, &colouration, &test_error));
    CHECK_NEAR(colouration, 1.0, 0.05);
    for (int mode = 0; mode < 30; mode++) {
        const double step = 2.0 * M_PI * random_uniform(&random, 250.0, 4000.0) / RATE_HZ;
        for (int i = 0; i < FRAMES; i++)
            response[i] += (float)(0.05 * sin(step * i) * db_to_gain(-20.0 * i / RATE_HZ));
    }
    CHECK_OK(colouration_of(response, FRAMES, RATE_HZ, 1.5, &colouration, &test_error));
    CHECK_BETWEEN(colouration, 1.3, 5.0);
}

// The real hall is not the measured one, so the prediction alone would miss.
TEST(measurements_correct_the_prediction) {
    AUTO(Matrix) real = new_hall(2, 0.55);
    OfflineStage stage;
    offline_stage_init(&stage, real, filters);
    stage.noise_db = -100.0;
    stage.spoiled_takes = 2;
    ChainSettings settings;
    TuneRequest request = request_for(1.2, REVERB_BEFORE, &settings);
    request.target.t60_s[LAST_CORE_BAND] = 1.0;
    const Tuning tuning = tuned(&request, &stage.stage);
    CHECK(decays_are_met(&tuning) && tuning.takes > 1, "%d takes", tuning.takes);
    CHECK_BETWEEN(stage.cue_peak_db, OFF_DB, stage.stage.ceiling_db);
    check_says(&tuning, "Measured");

    Seating seating;
    AUTO(Audio) heard = NULL;
    CHECK_OK(seat(real, MICROPHONES, -1, &seating));
    CHECK_OK(predict_response(&seating, (Sound){filters, &tuning.settings, tuning.gain_db}, 2.5,
                              NULL, &heard, &test_error));
    RoomParameters bands[OCTAVE_BANDS];
    CHECK_OK(parameters_in_octaves(heard->samples, heard->frames, RATE_HZ, bands, &test_error));
    for (int band = FIRST_CORE_BAND; band <= LAST_CORE_BAND; band++)
        CHECK_NEAR(bands[band].t30_s / request.target.t60_s[band], 1.0, 0.05);
}

TEST(meets_a_decay_with_reverberators_after_the_filters) {
    ChainSettings settings;
    const TuneRequest request = request_for(1.0, REVERB_AFTER, &settings);
    const Tuning tuning = tuned(&request, NULL);
    for (int band = FIRST_CORE_BAND; band <= LAST_CORE_BAND; band++)
        CHECK_NEAR(tuning.on.bands[band].t30_s, 1.0, 0.05);
    check_says(&tuning, "Predicted");
}

TEST(a_target_just_above_the_hall_takes_less_level) {
    ChainSettings settings;
    const TuneRequest request = request_for(0.56, REVERB_BEFORE, &settings);
    const Tuning tuning = tuned(&request, NULL);
    for (int band = FIRST_CORE_BAND; band <= LAST_CORE_BAND; band++)
        CHECK_NEAR(tuning.on.bands[band].t30_s / 0.56, 1.0, 0.05);
    CHECK_BETWEEN(tuning.gbi_db - tuning.gain_db, 3.0, 30.0);
}

TEST(meets_an_added_level_or_says_that_the_margin_forbids_it) {
    ChainSettings settings;
    TuneRequest request = request_for(1.0, REVERB_BEFORE, &settings);
    request.target.added_db = 0.15;
    const Tuning modest = tuned(&request, NULL);
    CHECK_NEAR(hearing_added_db(&modest.on, &modest.off), 0.15, 0.05);
    request.target.added_db = 12.0;
    const Tuning greedy = tuned(&request, NULL);
    CHECK(greedy.level_outcome == TUNE_MARGIN && !tuning_is_met(&greedy), "12 dB were had");
    CHECK_BETWEEN(greedy.gbi_db - greedy.gain_db, 3.0, 3.5);
    check_says(&greedy, "more gain than feedback");
}

TEST(says_what_limits_a_decay) {
    ChainSettings settings;
    TuneRequest request = request_for(1.2, REVERB_BEFORE, &settings);
    settings.reverb.early_db = 0.0;
    request.hall.margin_db = 45.0;
    const Tuning starved = tuned(&request, NULL);
    CHECK(starved.outcomes[OCTAVE_1KHZ] == TUNE_MARGIN, "%d", starved.outcomes[OCTAVE_1KHZ]);
    CHECK(starved.settings.reverb.early_db < -6.0, "the short path kept its gain");
    check_says(&starved, "margin against feedback");

    request = request_for(0.25, REVERB_BEFORE, &settings);
    const Tuning dry = tuned(&request, NULL);
    CHECK(dry.gain_db == OFF_DB && dry.outcomes[OCTAVE_1KHZ] == TUNE_HALL_TOO_LONG, "it plays");

    request = request_for(2.0, REVERB_NONE, &settings);
    CHECK(tuned(&request, NULL).outcomes[OCTAVE_1KHZ] == TUNE_REVERBERATOR, "no reverberator");
}

TEST(trouble_on_the_stage) {
    ChainSettings settings;
    TuneRequest request = request_for(0.0, REVERB_BEFORE, &settings);
    Tuning tuning;
    CHECK_FAILS(tune_once(&request, NULL, NULL, &tuning), STATUS_INVALID, "no octave");
    request.target.t60_s[OCTAVE_1KHZ] = 0.8;
    Progress progress = {.cancelled = true};
    CHECK_FAILS(tune_once(&request, NULL, &progress, &tuning), STATUS_CANCELLED, "");

    OfflineStage stage;
    offline_stage_init(&stage, room, filters);
    stage.spoiled_takes = 100;
    tuning = tuned(&request, &stage.stage);
    CHECK(tuning.takes == 0 && decays_are_met(&tuning), "the prediction was not kept");
    check_says(&tuning, "xruns");

    offline_stage_init(&stage, room, filters);
    stage.always_interrupted = true;
    tuning = tuned(&request, &stage.stage);
    CHECK(tuning.takes > 0 && stage.takes == 2 * (1 + tuning.takes), "%d takes", stage.takes);

    offline_stage_init(&stage, room, filters);
    stage.noise_db = -25.0;
    tuning = tuned(&request, &stage.stage);
    check_says(&tuning, "noise");
    CHECK_NEAR(stage.cue_peak_db, stage.stage.ceiling_db - 6.0, 0.01);

    offline_stage_init(&stage, room, filters);
    stage.held_gain_db = tuning.gain_db - 6.0;
    CHECK_FAILS(tune_once(&request, &stage.stage, NULL, &tuning), STATUS_FAILED, "guard held");

    for (int m = 0; m < MICROPHONES; m++)
        settings.microphones[m].muted = true;
    CHECK_FAILS(tune_once(&request, NULL, NULL, &tuning), STATUS_FAILED, "plays nothing");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_prediction_includes_the_feedback),
        cmocka_unit_test(colouration_is_1_for_a_diffuse_decay_and_rises_with_ringing),
        cmocka_unit_test(measurements_correct_the_prediction),
        cmocka_unit_test(meets_a_decay_with_reverberators_after_the_filters),
        cmocka_unit_test(a_target_just_above_the_hall_takes_less_level),
        cmocka_unit_test(meets_an_added_level_or_says_that_the_margin_forbids_it),
        cmocka_unit_test(says_what_limits_a_decay),
        cmocka_unit_test(trouble_on_the_stage),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
