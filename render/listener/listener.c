#include "render/listener/listener.h"

#include <stdatomic.h>
#include <string.h>

#include "core/latest.h"
#include "render/listener/expectation.h"
#include "render/listener/gauge/gauge.h"
#include "render/listener/health/channel.h"
#include "render/listener/health/direct_sound.h"
#include "render/listener/health/levels.h"
#include "render/listener/health/loudspeakers.h"
#include "render/listener/howl/growth.h"
#include "render/listener/howl/reaction.h"
#include "render/listener/howl/signs.h"
#include "render/listener/howl/surge.h"
#include "render/listener/kernels_simd.h"
#include "render/listener/margin.h"
#include "render/listener/new_path.h"
#include "render/listener/weighting.h"

enum { TICKS_PER_REPORT = 4, SEARCH_STEPS = 4 };

#define DEFAULT_CEILING_DB (-1.0)
#define RESUMED_TAIL_S 3.0  // the settings may not have been told yet
#define USUAL_EXCESS_DB 6.0 // where nothing shows it

typedef struct {
    bool known;
    LoopLimits limits;
} Model;

struct Listener {
    ListenerFft fft;
    History microphones, loudspeakers, lines;
    float *line_mix; // of this period
    size_t hop_frames, tick_frames;
    double tick_s;

    const Expectation *expected;
    HowlLoop loop;
    Weighting weighting;
    double master_gain, period_s, headroom_db;
    bool sweeping;

    int steps, steps_done; // of each hop's work
    GrowthDetector *growth, *line_growth;
    HowlSurge surge;
    HowlReaction reaction;
    LiveMargin margin;

    Gauge *gauge; // these four are null without a measurement
    PathSearch *search;
    LevelTracker *levels;
    PathTracker *paths;
    ChannelWatch microphone_watches[MAX_MICROPHONES];
    ChannelWatch loudspeaker_watches[MAX_LOUDSPEAKERS];
    ListenerReport report;

    Latest *reports, *expectations, *models;
    _Atomic double ceiling_db;
    atomic_bool reset;
};

static double duck_db(const Listener *listener) {
    return fmax(listener->reaction.duck_db + listener->margin.eased_db, OFF_DB);
}

static double gain_db(const Listener *listener) {
    return gain_to_db(listener->master_gain) + duck_db(listener);
}

static void publish(Listener *listener) {
    ListenerReport *report = &listener->report;
    const LiveMargin *margin = &listener->margin;
    report->duck_db = duck_db(listener);
    report->eased_db = margin->eased_db;
    report->return_db = listener->reaction.target_db;
    report->strikes = listener->reaction.strikes;
    report->latched = howl_reaction_latched(&listener->reaction);
    report->margin_db =
        margin->known && gain_db(listener) > OFF_DB ? margin->limit_db - gain_db(listener) : NAN;
    if (isfinite(margin->limit_db)) {
        report->rise_db = margin->measured_limit_db - margin->limit_db;
        report->rise_hz = margin->critical_hz;
    }
    for (int m = 0; m < listener->microphones.channels; m++)
        report->microphones[m] = health_report(&listener->microphone_watches[m],
                                               listener->expected->microphone_muted[m]);
    for (int l = 0; l < listener->loudspeakers.channels; l++)
        report->loudspeakers[l] = health_report(&listener->loudspeaker_watches[l],
                                                listener->expected->loudspeaker_muted[l]);
    latest_write(listener->reports, report);
}

static Status check_shape(int microphones, int loudspeakers, int rate_hz, const Matrix *room,
                          Error *err) {
    if (microphones < 1 || microphones > MAX_MICROPHONES || loudspeakers < 1 ||
        loudspeakers > MAX_LOUDSPEAKERS || rate_hz < MIN_RATE_HZ || rate_hz > MAX_RATE_HZ)
        return FAIL(err, STATUS_LIMIT,
                    "the guard listens to 1 to %d microphones and 1 to %d loudspeakers at %d to %d "
                    "Hz, not %d and %d at %d Hz",
                    MAX_MICROPHONES, MAX_LOUDSPEAKERS, MIN_RATE_HZ, MAX_RATE_HZ, microphones,
                    loudspeakers, rate_hz);
    if (room && (room->microphones < microphones || room->loudspeakers != loudspeakers))
        return FAIL(err, STATUS_INVALID,
                    "the measurement has %d microphones and %d loudspeakers, but the system has %d "
                    "and %d; measure again",
                    room->microphones, room->loudspeakers, microphones, loudspeakers);
    return STATUS_OK;
}

static Status learn_room(Listener *listener, const Matrix *room, Error *err) {
    const ListenerFft *fft = &listener->fft;
    const History *microphones = &listener->microphones, *loudspeakers = &listener->loudspeakers;
    TRY(gauge_new(room, fft, microphones, loudspeakers, &listener->gauge, err));
    TRY(path_search_new(room, microphones, loudspeakers, &listener->search, err));
    TRY(levels_new(room, fft, microphones, &listener->levels, err));
    TRY(paths_new(room, fft, microphones, loudspeakers, &listener->paths, err));
    listener->steps += gauge_steps(listener->gauge) + SEARCH_STEPS +
                       levels_steps(listener->levels) + paths_steps(listener->paths);
    return STATUS_OK;
}

Status listener_new(int microphones, int loudspeakers, int rate_hz, const Matrix *room,
                    Listener **out, Error *err) {
    TRY(check_shape(microphones, loudspeakers, rate_hz, room, err));
    AUTO(Listener) listener = NEW(Listener, 1);
    if (!listener)
        return FAIL_MEMORY(err);
    listener->reports = latest_new(sizeof(ListenerReport));
    listener->expectations = latest_new(sizeof(Expectation));
    listener->models = latest_new(sizeof(Model));
    listener->line_mix = NEW(float, MAX_PERIOD_FRAMES);
    if (!listener->reports || !listener->expectations || !listener->models || !listener->line_mix)
        return FAIL_MEMORY(err);
    const ListenerFft *fft = &listener->fft;
    TRY(listener_fft_init(&listener->fft, rate_hz, err));
    listener->hop_frames = listener_hop(fft);
    listener->tick_frames = listener->hop_frames / TICKS_PER_HOP;
    listener->tick_s = (double)listener->tick_frames / rate_hz;
    // The search for new paths looks furthest back.
    TRY(history_init(&listener->microphones, microphones, (size_t)(NEW_PATH_HISTORY_S * rate_hz),
                     err));
    TRY(history_init(&listener->loudspeakers, loudspeakers, (size_t)(NEW_PATH_HISTORY_S * rate_hz),
                     err));
    TRY(history_init(&listener->lines, 1, 2 * fft->size, err));
    TRY(growth_new(fft, &listener->microphones, &listener->growth, err));
    TRY(growth_new(fft, &listener->lines, &listener->line_growth, err));
    listener->steps = growth_steps(listener->growth) + growth_steps(listener->line_growth) + 1;
    if (room && room->rate_hz == rate_hz)
        TRY(learn_room(listener, room, err));
    listener->steps_done = listener->steps;
    listener->surge.tick_s = listener->tick_s;
    listener->loop.room = howl_room_stage(room);
    listener->margin = margin_resumed(0.0, 0.0);
    weighting_init(&listener->weighting, microphones, room);
    listener->ceiling_db = DEFAULT_CEILING_DB;
    listener_expect(listener, NULL);
    listener->expected = latest_read(listener->expectations);
    publish(listener);
    *out = STEAL(listener);
    return STATUS_OK;
}

void listener_free(Listener *listener) {
    if (!listener)
        return;
    growth_free(listener->growth);
    growth_free(listener->line_growth);
    gauge_free(listener->gauge);
    path_search_free(listener->search);
    levels_free(listener->levels);
    paths_free(listener->paths);
    history_release(&listener->microphones);
    history_release(&listener->loudspeakers);
    history_release(&listener->lines);
    listener_fft_release(&listener->fft);
    latest_free(listener->reports);
    latest_free(listener->expectations);
    latest_free(listener->models);
    mem_free(listener->line_mix);
    mem_free(listener);
}

// With the loop open, whatever grows is not ours.
static bool armed(const Listener *listener) {
    return listener->master_gain > 0.0 && !howl_reaction_deaf(&listener->reaction) &&
           !howl_reaction_latched(&listener->reaction);
}

static void trip(Listener *listener, Howl howl, HowlCause cause) {
    if (!armed(listener))
        return;
    double excess_db =
        howl.db_per_s > 0.0 ? howl_loop_excess_db(&listener->loop, howl.db_per_s) : USUAL_EXCESS_DB;
    // What grows may be a performer, whose growth says nothing of the loop.
    const double read_excess_db = gain_db(listener) - listener->margin.doubtful_db;
    if (read_excess_db > 0.0) {
        excess_db = fmin(excess_db, read_excess_db + USUAL_EXCESS_DB);
        cause = HOWL_LOUDER;
    }
    howl_reaction_trip(&listener->reaction, excess_db - listener->margin.eased_db,
                       listener->expected->tail_s);
    listener->margin.eased_db = 0.0;
    growth_forget(listener->growth);
    growth_forget(listener->line_growth);
    if (listener->gauge)
        gauge_forget(listener->gauge);
    listener->margin.known = false;
    listener->report.trips++;
    listener->report.howl_hz = howl.hz;
    listener->report.howl_cause = cause;
    publish(listener);
}

// Whatever may be a howl; its frequency is 0 for nothing.
static Howl suspect(const Listener *listener) {
    const Growth *growth = growth_found(listener->growth);
    return growth->line.hz > 0.0 ? growth->line : growth->swell;
}

static void judge(Listener *listener) {
    const Growth *growth = growth_found(listener->growth);
    const Growth *on_lines = growth_found(listener->line_growth);
    const GaugeReading *reading = listener->gauge ? gauge_reading(listener->gauge) : NULL;
    if (gain_db(listener) > listener->margin.doubtful_db && suspect(listener).hz > 0.0)
        trip(listener, suspect(listener), HOWL_LOUDER);
    else if (gain_db(listener) > listener->margin.unstable_db)
        trip(listener, (Howl){.hz = listener->margin.critical_hz}, HOWL_LOUDER);
    else if (suspect(listener).db_per_s > 0.0 &&
             howl_is_loud_in_another_room(reading, listener->headroom_db))
        trip(listener, suspect(listener), HOWL_GROWTH);
    else if (on_lines->runaway_db > LINE_RUNAWAY_DB)
        trip(listener, on_lines->runaway, HOWL_LINE);
    else if (growth->runaway_db >
             howl_runaway_db(reading, listener->report.rise_db, listener->headroom_db))
        trip(listener, growth->runaway, HOWL_GROWTH);
}

static void search_new_paths(Listener *listener) {
    if (!path_search_busy(listener->search)) {
        if (suspect(listener).hz == 0.0 || !armed(listener))
            return;
        path_search_begin(listener->search, weighting_next_microphone(&listener->weighting));
    }
    NewPath path;
    const bool found = path_search_step(listener->search, &path);
    if (!found || suspect(listener).hz == 0.0 || !armed(listener) ||
        !howl_path_is_new(&path, gauge_reading(listener->gauge)))
        return;
    listener->report.howl_microphone = path.microphone;
    listener->report.howl_loudspeaker = path.loudspeaker;
    trip(listener, suspect(listener), HOWL_NEW_PATH);
}

static void watch_surge(Listener *listener) {
    const HistoryLevel input =
        weighting_hear(&listener->weighting, &listener->microphones, listener->tick_s);
    float output_peak = 0.0F;
    for (int l = 0; l < listener->loudspeakers.channels; l++)
        output_peak = fmaxf(output_peak, listener->loudspeakers.levels[l].peak);
    const SurgeTick tick = {.power = input.energy,
                            .headroom_db = listener->ceiling_db - gain_to_db(output_peak),
                            .input_headroom_db = -gain_to_db(input.peak),
                            .period_s = listener->period_s,
                            .suspicious = growth_found(listener->growth)->line.db_per_s > 0.0};
    listener->headroom_db = fmin(tick.headroom_db, tick.input_headroom_db);
    Howl howl = {0};
    if (howl_surge_tick(&listener->surge, &listener->loop, &tick, &howl.db_per_s)) {
        howl.hz = growth_loudest_hz(listener->growth);
        trip(listener, howl, HOWL_GROWTH);
    }
}

static void end_tick(Listener *listener) {
    watch_surge(listener);
    health_meter(listener->microphone_watches, &listener->microphones, listener->tick_s);
    health_meter(listener->loudspeaker_watches, &listener->loudspeakers, listener->tick_s);
    health_watch_microphones(listener->microphone_watches, &listener->microphones,
                             listener->expected->microphone_muted, listener->tick_s);
    history_clear_levels(&listener->microphones);
    history_clear_levels(&listener->loudspeakers);
    history_clear_levels(&listener->lines);
    if (listener->microphones.now % (TICKS_PER_REPORT * listener->tick_frames) == 0)
        publish(listener);
}

static void follow_margin(Listener *listener) {
    const Model *model = latest_read(listener->models);
    float rise_db[MAX_LOUDSPEAKERS];
    for (int l = 0; l < listener->loudspeakers.channels; l++) {
        const ChannelWatch *watch = &listener->loudspeaker_watches[l];
        rise_db[l] = watch->agreed == HEALTH_LOUD ? watch->offset_db : 0.0F;
    }
    const MarginInput input = {.reading = gauge_reading(listener->gauge),
                               .limits = model->known ? &model->limits : NULL,
                               .bin_hz = listener_bin_hz(&listener->fft),
                               .microphones = listener->microphones.channels,
                               .loudspeakers = listener->loudspeakers.channels,
                               .loudspeaker_rise_db = rise_db,
                               .varying = listener->expected->varying,
                               .gain_db = gain_db(listener)};
    margin_update(&listener->margin, &input);
    const double master_db = gain_to_db(listener->master_gain);
    howl_reaction_bound(&listener->reaction, listener->margin.doubtful_db - master_db);
    margin_ease(&listener->margin, master_db + listener->reaction.duck_db,
                TICKS_PER_HOP * listener->tick_s);
}

static void begin_hop(Listener *listener) {
    static const float whole = 1.0F;
    listener->expected = latest_read(listener->expectations);
    listener->loop.chain = listener->expected->chain;
    weighting_mute(&listener->weighting, listener->expected->microphone_muted);
    growth_begin(listener->growth, &listener->loop, listener->weighting.weights, gain_db(listener));
    if (listener->expected->any_line)
        growth_begin(listener->line_growth, &listener->loop, &whole, gain_db(listener));
    else
        growth_forget(listener->line_growth);
    listener->steps_done = 0;
}

// True if `step` is among the next `count`; otherwise it takes them off.
static bool among(int *step, int count) {
    if (*step < count)
        return true;
    *step -= count;
    return false;
}

static void take_step(Listener *listener, int step) {
    const Expectation *expected = listener->expected;
    if (among(&step, growth_steps(listener->growth))) {
        growth_step(listener->growth, step);
    } else if (among(&step, growth_steps(listener->line_growth))) {
        if (expected->any_line)
            growth_step(listener->line_growth, step);
    } else if (among(&step, 1)) {
        if (listener->gauge)
            follow_margin(listener);
        judge(listener);
    } else if (among(&step, gauge_steps(listener->gauge))) {
        gauge_step(listener->gauge, step, expected->microphone_muted, expected->varying);
    } else if (among(&step, levels_steps(listener->levels))) {
        levels_step(listener->levels, expected->microphone_muted, listener->microphone_watches);
    } else if (among(&step, SEARCH_STEPS)) {
        search_new_paths(listener);
    } else if (paths_step(listener->paths)) {
        const PathReading *readings = NULL;
        const int count = paths_readings(listener->paths, &readings);
        health_judge_loudspeakers(readings, count, listener->microphone_watches,
                                  listener->loudspeaker_watches);
    }
}

// Does the steps of the last hop's work that are due once `frames` of the next have passed.
static void work_until(Listener *listener, size_t frames) {
    const size_t hop = listener->hop_frames;
    const size_t steps = (size_t)listener->steps;
    const size_t due = frames < hop ? (steps * frames + hop - 1) / hop : steps;
    while ((size_t)listener->steps_done < due)
        take_step(listener, listener->steps_done++);
}

void listener_pass_sweep(Listener *listener, bool sweeping) {
    if (sweeping != listener->sweeping)
        growth_forget(listener->growth);
    listener->sweeping = sweeping;
}

void listener_hear_lines(Listener *listener, const float *const *lines, int count, size_t frames) {
    memset(listener->line_mix, 0, frames * sizeof(float));
    for (int i = 0; i < count; i++)
        if (listener->expected->line_open[i]) {
            SIMD_SELECT(listener_add, listener->lines.path)
            (listener->line_mix, lines[i], 1.0F, frames);
        }
}

static void reset(Listener *listener) {
    howl_reaction_reset(&listener->reaction);
    listener->margin = margin_resumed(0.0, listener->margin.eased_db);
}

float listener_process(Listener *listener, const float *const *microphones,
                       const float *const *loudspeakers, size_t frames, double master_gain) {
    if (atomic_exchange(&listener->reset, false))
        reset(listener);
    listener->master_gain = master_gain;
    listener->period_s = (double)frames / listener->fft.rate_hz;
    const float *line_mix = listener->line_mix;
    for (size_t done = 0; done < frames;) {
        const size_t in_hop = listener->microphones.now % listener->hop_frames;
        const size_t left = listener->tick_frames - in_hop % listener->tick_frames;
        const size_t count = min_size(frames - done, left);
        history_record(&listener->microphones, microphones, done, count);
        history_record(&listener->loudspeakers, loudspeakers, done, count);
        history_record(&listener->lines, &line_mix, done, count);
        done += count;
        work_until(listener, in_hop + count);
        if (count == left)
            end_tick(listener);
        if (in_hop + count == listener->hop_frames && !listener->sweeping)
            begin_hop(listener);
    }
    // A long period has no later call to leave work to.
    if (frames >= listener->hop_frames)
        work_until(listener, listener->hop_frames);
    howl_reaction_advance(&listener->reaction, listener->period_s);
    return (float)level_to_gain(duck_db(listener));
}

void listener_report(Listener *listener, ListenerReport *out) {
    *out = *(const ListenerReport *)latest_read(listener->reports);
}

void listener_reset(Listener *listener) { listener->reset = true; }

void listener_expect(Listener *listener, const ChainSettings *settings) {
    const Expectation expectation =
        expectation_of(settings, listener->microphones.channels, listener->loudspeakers.channels);
    latest_write(listener->expectations, &expectation);
}

void listener_set_ceiling(Listener *listener, double ceiling_db) {
    listener->ceiling_db = ceiling_db;
}

void listener_set_limits(Listener *listener, const LoopLimits *limits) {
    Model model = {.known = limits != NULL};
    if (limits)
        model.limits = *limits;
    latest_write(listener->models, &model);
}

void listener_resume(Listener *listener, const ListenerReport *earlier) {
    listener->margin = margin_resumed(earlier->rise_db, earlier->eased_db);
    listener->reaction = howl_reaction_resumed(
        earlier->duck_db - listener->margin.eased_db, earlier->return_db,
        earlier->latched ? REACTION_STRIKES_TO_LATCH : earlier->strikes, RESUMED_TAIL_S);
    listener->report = *earlier;
    publish(listener);
}
