#include "tests/support/howl_trial.h"

#include "render/chain/block.h"
#include "render/convolution/convolver.h"
#include "render/listener/fft.h"
#include "render/listener/history.h"
#include "render/offline/closed_loop.h"

#define LEVEL_S 0.05    // levels are means over this time
#define MEMORY_S 2.0    // the programme's level is its highest within this time
#define AFTERMATH_S 0.5 // the ringing still rises while the room gives back what it holds
#define QUIETEST_DB (-90.0)
#define EASED_MARGIN_DB 1.0 // easing that wins this back counts as a catch
#define CLICK 1e-5F

typedef struct {
    const Trial *trial;
    ClosedLoop *loop;
    Listener *listener;
    Audio *performer; // at each microphone
    float **source;
    double *programme_power, *ringing_power; // per period
    double *programme_level;
    Random random;
    float **fed_back;
    History history; // of fed_back
    ListenerFft fft;
    float complex *bins;
    float *spectrum;
    double gain_db;
} Run;

static void run_release(Run *run) {
    if (run->loop)
        closed_loop_free(run->loop);
    listener_free(run->listener);
    if (run->performer)
        audio_free(run->performer);
    mem_free(run->source);
    mem_free(run->fed_back);
    history_release(&run->history);
    listener_fft_release(&run->fft);
    mem_free(run->bins);
    mem_free(run->spectrum);
    mem_free(run->programme_power);
    mem_free(run->ringing_power);
    mem_free(run->programme_level);
}

// The tail wraps round, so that the result loops.
static Status place_performer(Run *run, Error *err) {
    enum { BLOCK = 4096 };
    const Matrix *stage = run->trial->scene->stage;
    const Audio *dry = run->trial->programme;
    TRY(audio_new(stage->microphones, dry->frames, dry->rate_hz, &run->performer, err));
    AUTO(Convolver) convolver = NULL;
    TRY(convolver_new(stage, CONVOLVE_ROOM, BLOCK, &convolver, err));
    AUTO_FREE float **block = block_channels_new(1 + stage->microphones, BLOCK);
    if (!block)
        return FAIL_MEMORY(err);
    for (size_t at = 0; at < dry->frames + stage->frames; at += BLOCK) {
        for (size_t i = 0; i < BLOCK; i++)
            block[0][i] = at + i < dry->frames ? dry->samples[at + i] : 0.0F;
        convolver_process(convolver, block_const(block), block + 1);
        for (int m = 0; m < stage->microphones; m++)
            for (size_t i = 0; i < BLOCK; i++)
                audio_channel(run->performer,
                              m)[at + i < dry->frames ? at + i : (at + i) % dry->frames] +=
                    block[1 + m][i];
    }
    const size_t samples = dry->frames * (size_t)stage->microphones;
    float peak = 0.0F;
    for (size_t i = 0; i < samples; i++)
        peak = fabsf(run->performer->samples[i]) > peak ? fabsf(run->performer->samples[i]) : peak;
    const float gain = peak > 0.0F ? (float)db_to_gain(run->trial->peak_db) / peak : 0.0F;
    for (size_t i = 0; i < samples; i++)
        run->performer->samples[i] *= gain;
    return STATUS_OK;
}

static Status run_init(Run *run, size_t periods, Error *err) {
    const Scene *scene = run->trial->scene;
    const Matrix *room = scene->room;
    const EngineConfig config = {.microphones = room->microphones,
                                 .loudspeakers = room->loudspeakers,
                                 .rate_hz = room->rate_hz,
                                 .period_frames = scene->period_frames,
                                 .ceiling_db = TRIAL_CEILING_DB};
    TRY(closed_loop_new(&config, &scene->settings, scene->filters, room, &run->loop, err));
    TRY(listener_new(room->microphones, room->loudspeakers, room->rate_hz, scene->measured,
                     &run->listener, err));
    listener_expect(run->listener, &scene->settings);
    listener_set_ceiling(run->listener, TRIAL_CEILING_DB);
    listener_set_limits(run->listener, &scene->limits);
    run->source = block_channels_new(room->microphones, (size_t)scene->period_frames);
    run->programme_power = NEW(double, periods);
    run->ringing_power = NEW(double, periods);
    run->programme_level = NEW(double, periods);
    run->fed_back = block_channels_new(room->microphones, (size_t)scene->period_frames);
    TRY(listener_fft_init(&run->fft, room->rate_hz, err));
    TRY(history_init(&run->history, room->microphones, run->fft.size, err));
    run->bins = NEW(float complex, run->fft.size / 2 + 1);
    run->spectrum = NEW(float, run->fft.size / 2 + 1);
    if (!run->fed_back || !run->bins || !run->spectrum || !run->source || !run->programme_power ||
        !run->ringing_power || !run->programme_level)
        return FAIL_MEMORY(err);
    return place_performer(run, err);
}

static Status strike(Run *run, double made_up_db, Error *err) {
    AUTO(Matrix) room = NULL;
    TRY(matrix_select(run->trial->mishap->room, NULL, NULL, &room, err));
    matrix_scale(room, db_to_gain(made_up_db));
    return closed_loop_set_room(run->loop, room, run->trial->fade_s, err);
}

// `struck` goes from 0 to 1 as the mishap fades in.
static void fill_source(Run *run, size_t at, double struck, double made_up_db) {
    const Trial *trial = run->trial;
    const float noise = (float)(level_to_gain(trial->noise_db) * sqrt(3.0) * 0x1p-31);
    for (int m = 0; m < run->performer->channels; m++) {
        const double after = struck > 0.0 ? trial->mishap->gains[m] * db_to_gain(made_up_db) : 1.0;
        const float gain = (float)(1.0 + struck * (after - 1.0));
        const float *performer = audio_channel(run->performer, m);
        size_t from = at % run->performer->frames;
        for (int i = 0; i < trial->scene->period_frames; i++) {
            run->source[m][i] =
                gain * (performer[from] + noise * (float)(int32_t)random_bits(&run->random));
            from = from + 1 < run->performer->frames ? from + 1 : 0;
        }
    }
}

static double recent_mean(const double *power, size_t now, size_t count) {
    double sum = 0.0;
    for (size_t age = 0; age < count && age <= now; age++)
        sum += power[now - age];
    return sum / (double)count;
}

// The mean power of the strongest sinusoid. Its three bins hold 1.5 times its amplitude squared.
static double strongest_line(Run *run) {
    const size_t bins = run->fft.size / 2 + 1;
    for (int m = 0; m < run->history.channels; m++) {
        history_read(&run->history, m, run->history.now, run->fft.window, run->fft.size,
                     run->fft.block);
        listener_fft_run(&run->fft, run->bins);
        for (size_t k = 0; k < bins; k++)
            run->spectrum[k] =
                (m > 0 ? run->spectrum[k] : 0.0F) + crealf(run->bins[k] * conjf(run->bins[k]));
    }
    float strongest = 0.0F;
    for (size_t k = 1; k + 1 < bins; k++) {
        const float line = run->spectrum[k - 1] + run->spectrum[k] + run->spectrum[k + 1];
        strongest = line > strongest ? line : strongest;
    }
    return strongest / (3.0 * run->history.channels);
}

static void measure_ringing(Run *run, size_t period, double period_s, bool struck,
                            TrialResult *result) {
    const int frames = run->trial->scene->period_frames;
    const int microphones = run->performer->channels;
    float programme = 0.0F, ringing = 0.0F;
    for (int m = 0; m < microphones; m++) {
        const float *heard = closed_loop_microphones(run->loop)[m];
        for (int i = 0; i < frames; i++) {
            const float fed_back = heard[i] - run->source[m][i];
            run->fed_back[m][i] = fed_back;
            programme += run->source[m][i] * run->source[m][i];
            ringing += fed_back * fed_back;
        }
    }
    history_record(&run->history, block_const(run->fed_back), 0, (size_t)frames);
    run->programme_power[period] = programme / (float)(frames * microphones);
    run->ringing_power[period] = ringing / (float)(frames * microphones);
    const size_t window = (size_t)lround(fmax(LEVEL_S / period_s, 1.0));
    run->programme_level[period] = recent_mean(run->programme_power, period, window);
    if (!struck)
        return;
    double loudest = 0.0;
    for (size_t age = 0; age <= min_size((size_t)(MEMORY_S / period_s), period); age++)
        loudest = run->programme_level[period - age] > loudest ? run->programme_level[period - age]
                                                               : loudest;
    const double ringing_db = power_to_db(recent_mean(run->ringing_power, period, window));
    const double programme_db = fmax(power_to_db(loudest), QUIETEST_DB);
    const double over_db = ringing_db - programme_db;
    result->overshoot_db = fmax(result->overshoot_db, over_db);
    result->ringing_db = fmax(result->ringing_db, ringing_db);
    const double now_s = (double)(period + 1) * period_s;
    if (over_db > 0.0)
        result->feedback_s = fmin(result->feedback_s, now_s);
    if (over_db > 0.0 && isinf(result->ringing_s) &&
        power_to_db(strongest_line(run)) > programme_db)
        result->ringing_s = now_s;
}

static void note_report(const Run *run, double now_s, double period_s, bool struck,
                        TrialResult *result) {
    const ListenerReport *report = &result->report;
    listener_report(run->listener, &result->report);
    for (int l = 0; l < run->trial->scene->room->loudspeakers; l++) {
        result->output_db = fmax(result->output_db, report->loudspeakers[l].peak_db);
        result->flagged |= !struck && report->loudspeakers[l].health != HEALTH_OK;
    }
    for (int m = 0; m < run->performer->channels; m++)
        result->input_db = fmax(result->input_db, report->microphones[m].peak_db);
    if (struck) {
        const double excess_db = run->trial->excess_db;
        const bool eased_enough =
            excess_db > 0.0 && report->eased_db < -excess_db - EASED_MARGIN_DB;
        if (report->trips > (uint64_t)result->false_trips || eased_enough)
            result->trip_s = fmin(result->trip_s, now_s);
        return;
    }
    result->false_trips = (int)report->trips;
    result->lowered_s += report->duck_db < -1.0 ? period_s : 0.0;
    result->lowest_duck_db = fmin(result->lowest_duck_db, report->duck_db);
    for (int m = 0; m < run->performer->channels; m++)
        result->flagged |= report->microphones[m].health != HEALTH_OK;
    if (isnan(report->margin_db))
        return;
    const double error_db =
        report->margin_db - (run->trial->scene->limit_db - run->gain_db - report->duck_db);
    result->margin_known_s += period_s;
    result->margin_right_s += fabs(error_db) <= MARGIN_TOLERANCE_DB ? period_s : 0.0;
    result->margin_low_db = fmin(result->margin_low_db, error_db);
    result->margin_high_db = fmax(result->margin_high_db, error_db);
}

Status trial_run(const Trial *trial, TrialResult *result, Error *err) {
    const Scene *scene = trial->scene;
    const size_t frames = (size_t)scene->period_frames;
    const double period_s = (double)frames / scene->room->rate_hz;
    const size_t periods = (size_t)(trial->seconds / period_s);
    const size_t mishap_period = trial->mishap ? (size_t)(trial->mishap_s / period_s) : periods;
    __attribute__((cleanup(run_release))) Run run = {.trial = trial, .random = {trial->seed}};
    TRY(run_init(&run, periods, err));
    *result = (TrialResult){.trip_s = INFINITY,
                            .input_db = OFF_DB,
                            .ringing_s = INFINITY,
                            .feedback_s = INFINITY,
                            .overshoot_db = OFF_DB,
                            .ringing_db = OFF_DB,
                            .output_db = OFF_DB};
    double gain_db =
        scene->limit_db - (trial->margin_db > 0.0 ? trial->margin_db : TRIAL_MARGIN_DB);
    if (trial->mishap && !trial->at_full_gain) {
        result->made_up_db = fmax(trial->mishap->limit_db + trial->excess_db - gain_db, 0.0);
        gain_db = trial->mishap->limit_db + trial->excess_db - result->made_up_db;
    }
    run.gain_db = gain_db;
    Engine *engine = closed_loop_engine(run.loop);
    engine_set_gain(engine, db_to_gain(gain_db), 0.0);
    for (size_t period = 0; period < periods; period++) {
        if (period == mishap_period)
            TRY(strike(&run, result->made_up_db, err));
        const bool struck = period >= mishap_period;
        const double since_s = struck ? (double)(period + 1 - mishap_period) * period_s : 0.0;
        fill_source(&run, period * frames, fmin(since_s / fmax(trial->fade_s, period_s), 1.0),
                    result->made_up_db);
        if (period == mishap_period && trial->noise_db <= OFF_DB)
            run.source[0][0] += CLICK;
        closed_loop_step(run.loop, block_const(run.source), NULL);
        const float duck =
            listener_process(run.listener, closed_loop_microphones(run.loop),
                             closed_loop_loudspeakers(run.loop), frames, db_to_gain(gain_db));
        engine_duck(engine, duck);
        result->played_s = (double)(period + 1) * period_s;
        if (trial->mishap)
            measure_ringing(&run, period, period_s, struck, result);
        // The duck is complete at the end of the next period.
        note_report(&run, result->played_s + period_s, period_s, struck, result);
        if (since_s <= trial->fade_s)
            result->faded_duck_db = result->report.duck_db;
        if (!trial->carry_on && result->played_s > result->trip_s + AFTERMATH_S)
            break;
    }
    result->limited = engine_counters(engine).limited_periods > 0;
    return STATUS_OK;
}
