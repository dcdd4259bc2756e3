#include "daemon/control/playback.h"

#include <string.h>

#include "daemon/control/suspects.h"

#define STOP_FADE_S 0.3

static void make_settings(const Playback *playback, const Preset *sound, ChainSettings *out) {
    show_settings(console_show(playback->console), sound, console_venue(playback->console), out);
    if (playback->active->setup)
        setup_complete_settings(playback->active->setup, out);
    patch_check_mute(&playback->active->patch, out);
}

void playback_init(Playback *playback, Console *console, const ActiveSetup *active,
                   JackClient *jack, Watch *watch, Alarms *alarms) {
    playback->console = console;
    playback->active = active;
    playback->jack = jack;
    playback->site = (BuildSite){&jack->audio, &playback->transition, watch, alarms};
    watch_hand_over(watch, NULL, 0.0, NULL);
    make_settings(playback, &console_show(console)->sound, &playback->settings);
    transition_init(&playback->transition, &playback->settings);
}

void playback_follow_venue(Playback *playback) { playback->expected.valid = false; }

static bool same_channels(const ChannelSettings *a, const ChannelSettings *b, int count) {
    for (int i = 0; i < count; i++)
        if (a[i].trim_db != b[i].trim_db || a[i].delay_ms != b[i].delay_ms ||
            a[i].muted != b[i].muted)
            return false;
    return true;
}

// Lets the transition find the presets' limits before they are recalled.
static void expect_presets(Playback *playback) {
    const Show *show = console_show(playback->console);
    const PresetBank *bank = console_bank(playback->console);
    Expected *expected = &playback->expected;
    if (!playback->active->setup ||
        (expected->valid && expected->bank_revision == console_bank_revision(playback->console) &&
         same_channels(expected->microphones, show->microphones, MAX_MICROPHONES) &&
         same_channels(expected->loudspeakers, show->loudspeakers, MAX_LOUDSPEAKERS)))
        return;
    AUTO_FREE ChainSettings *presets = NEW(ChainSettings, (size_t)bank->count);
    if (!presets)
        return;
    int count = 0;
    for (const Preset *preset = bank->presets; preset < bank->presets + bank->count; preset++)
        if (preset->gain_db > OFF_DB && (preset->reverb.design || !preset->design_path[0]))
            make_settings(playback, preset, &presets[count++]);
    transition_expect(&playback->transition, presets, count);
    expected->valid = true;
    expected->bank_revision = console_bank_revision(playback->console);
    memcpy(expected->microphones, show->microphones, sizeof expected->microphones);
    memcpy(expected->loudspeakers, show->loudspeakers, sizeof expected->loudspeakers);
}

static bool setup_has_changed(const Playback *playback) {
    return playback->setup_changes != playback->active->changes ||
           playback->patch_changes != playback->active->patch.changes;
}

static void follow_setup(Playback *playback) {
    const ActiveSetup *active = playback->active;
    if (active->measurements != playback->measurements)
        watch_forget_channels(playback->site.watch);
    transition_set_rise(&playback->transition, &active->stored.rise);
    playback->repatching |= active->patch.faults != playback->patch_faults;
    playback->patch_faults = active->patch.faults;
    playback->patch_changes = active->patch.changes;
    playback->measurements = active->measurements;
    playback->setup_changes = active->changes;
    playback->expected.valid = false;
}

static void pass_on(Playback *playback, const Preset *sound) {
    const Fades fades = console_take_change(playback->console);
    make_settings(playback, sound, &playback->settings);
    transition_want(&playback->transition, &playback->settings, fades.sound_s);
    if (!playback->stopped)
        guard_request(&playback->transition.guard, sound->gain_db, fades.gain_s);
}

static void watch_engine(Playback *playback) {
    const Engine *engine = playback->transition.engine;
    const EngineCounters counters = engine ? engine_counters(engine) : (EngineCounters){0};
    if (counters.bad_samples > playback->counters.bad_samples)
        alarms_raise(playback->site.alarms, "input", 0,
                     "an input delivered NaN or infinity, which was replaced by silence; check "
                     "what feeds the microphone and line ports");
    if (counters.late_periods > playback->counters.late_periods)
        alarms_raise(playback->site.alarms, "late", 0,
                     "an engine thread missed its deadline, and its loudspeakers faded; use a "
                     "longer period or real-time priority");
    playback->counters = counters;
}

void playback_prepare(Playback *playback, const Preset *sound, double now_s) {
    const ActiveSetup *active = playback->active;
    const Venue *venue = console_venue(playback->console);
    const BuildSite *site = &playback->site;
    const bool other_setup = setup_has_changed(playback);
    if (other_setup)
        follow_setup(playback);
    if (other_setup || console_changed(playback->console))
        pass_on(playback, sound);
    builder_want(&playback->builder, venue, active->setup, &playback->jack->status);
    builder_tick(&playback->builder, site,
                 playback->stopped || active_setup_loading(active) ? NULL : &playback->settings,
                 now_s);
    expect_presets(playback);
    watch_engine(playback);
    const WatchInput heard = {venue, &playback->jack->status, site->transition,
                              atomic_load(&site->audio->listener), site->alarms};
    watch_tick(site->watch, &heard, now_s);
    Suspicion quieter;
    suspects_quieter(site->watch, &quieter);
    transition_suspect(&playback->transition, &quieter);
}

// A check takes every core, and minutes in the largest halls, so those for later cues let a job by.
static void tend_checks(Playback *playback, bool job_runs) {
    Transition *transition = &playback->transition;
    Task *task = &playback->check_task;
    if (task_collect(task)) {
        if (task->status != STATUS_OK && task->status != STATUS_CANCELLED)
            alarms_raise(playback->site.alarms, "check", 0,
                         "the loop's limit is not known, so it plays under a safe bound: %s",
                         task->error.message);
        else if (task->status == STATUS_OK)
            alarms_clear(playback->site.alarms, "check", 0);
        transition_check_done(transition, &playback->check, task->status);
    }
    const bool wanted = !playback->stopped && (!job_runs || transition_awaits_check(transition));
    if (task->running && (!wanted || !transition_needs_check(transition, &playback->check)))
        task_cancel(task);
    if (!task->running && wanted && transition_next_check(transition, &playback->check))
        task_start(task, check_run, &playback->check, TASK_URGENT);
}

// After a panic the outputs stay shut until nothing behind them can sound.
static void end_panic(Playback *playback) {
    AudioPath *audio = playback->site.audio;
    Engine *engine = playback->transition.engine;
    if (!audio_gate_shut(audio) || console_show(playback->console)->evacuated ||
        atomic_load(&audio->take) || !playback_silent(playback) ||
        (engine && engine_counters(engine).gain > 0.0))
        return;
    if (engine)
        engine_clear(engine);
    audio_open_gate(audio);
}

void playback_step(Playback *playback, double elapsed_s, const char *hold, bool job_runs) {
    Transition *transition = &playback->transition;
    transition_step(transition, elapsed_s, audio_periods(playback->site.audio), hold,
                    console_venue(playback->console)->guard.margin_db);
    if (transition->failure.message[0])
        alarms_raise(playback->site.alarms, "engine", 1, "a change could not be played: %s",
                     transition->failure.message);
    else
        alarms_clear(playback->site.alarms, "engine", 1);
    if (transition_settled(transition) && playback->repatching) {
        playback->repatching = false;
        console_fade(playback->console, -1.0); // or this tick would look settled, and silent
    }
    end_panic(playback);
    tend_checks(playback, job_runs);
}

bool playback_settled(const Playback *playback) {
    // Nothing can progress while the engine stands still.
    return !console_changed(playback->console) && !setup_has_changed(playback) &&
           !playback->repatching &&
           (playback->jack->fault ||
            (!builder_pending(&playback->builder) && transition_settled(&playback->transition)));
}

bool playback_switching(const Playback *playback) {
    return builder_pending(&playback->builder) || transition_swapping(&playback->transition);
}

bool playback_silent(const Playback *playback) { return transition_silent(&playback->transition); }

bool playback_working(const Playback *playback) {
    return playback->builder.task.running || playback->check_task.running;
}

double playback_duck_db(const Playback *playback) {
    const double duck_db = playback->site.watch->heard.duck_db;
    return console_venue(playback->console)->guard.listen && duck_db < -0.005 ? duck_db : 0.0;
}

double playback_gain_db(const Playback *playback) {
    const Transition *transition = &playback->transition;
    if (!transition->engine || audio_gate_shut(playback->site.audio) || playback->jack->fault)
        return OFF_DB;
    const double gain_db = transition->decision.steady
                               ? transition->decision.gain_db
                               : gain_to_db(engine_counters(transition->engine).gain);
    return fmax(OFF_DB, gain_db + playback_duck_db(playback));
}

void playback_stop(Playback *playback) {
    playback->stopped = true;
    guard_request(&playback->transition.guard, OFF_DB, STOP_FADE_S);
}

void playback_restart(Playback *playback) {
    builder_take_down(&playback->builder, &playback->site);
    playback->stopped = false;
    console_fade(playback->console, -1.0);
}

void playback_close(Playback *playback) { builder_close(&playback->builder, &playback->site); }
