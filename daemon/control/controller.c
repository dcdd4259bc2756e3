// The remote controls' commands, each handed to the part that it concerns.
#include "core/log.h"
#include "daemon/control/parts.h"

const Venue *controller_venue(const Controller *controller) {
    return console_venue(controller->console);
}

const Show *controller_show(const Controller *controller) {
    return console_show(controller->console);
}

const PresetBank *controller_bank(const Controller *controller) {
    return console_bank(controller->console);
}

Show *controller_edit(Controller *controller) { return console_edit(controller->console); }

PresetBank *controller_edit_bank(Controller *controller) {
    return console_edit_bank(controller->console);
}

void controller_commit_bank(Controller *controller) { console_commit_bank(controller->console); }

bool controller_forecast(Controller *controller, int preset, double *decay_s) {
    return forecast_ask(&controller->forecast, &controller_bank(controller)->presets[preset],
                        controller->now_s, decay_s);
}

void controller_commit(Controller *controller) {
    console_commit(controller->console);
    if (controller_show(controller)->locked)
        runner_cancel(&controller->runner, "the show lock was set");
}

void controller_on_alarm(Controller *controller, AlarmHook *hook, void *context) {
    alarms_set_hook(&controller->alarms, hook, context);
}

void controller_set_alarm(Controller *controller, const char *kind, int subject,
                          const char *message) {
    alarms_set(&controller->alarms, kind, subject, message);
}

void controller_set_gain(Controller *controller, double gain_db) {
    // A desk may repeat its fader's position, which is no new wish.
    if (gain_db <= OFF_DB || gain_db != controller_show(controller)->sound.gain_db)
        runner_yield(&controller->runner, gain_db);
    console_set_gain(controller->console, gain_db);
}

void controller_play(Controller *controller, const Preset *sound, double fade_s) {
    runner_yield(&controller->runner, sound->gain_db);
    console_play(controller->console, sound, fade_s);
}

Status controller_recall(Controller *controller, int preset, double fade_s, Error *err) {
    PresetBank *bank = controller_edit_bank(controller);
    if (preset < 0 || preset >= bank->count)
        return FAIL(err, STATUS_INVALID, "there is no such preset");
    Preset *stored = &bank->presets[preset];
    if (!stored->reverb.design)
        TRY(state_preset_usable(stored, err));
    controller_play(controller, stored, fade_s < 0.0 ? stored->fade_s : fmin(fade_s, MAX_FADE_S));
    return STATUS_OK;
}

void controller_set_mute(Controller *controller, bool muted) {
    const JobView *job = runner_view(&controller->runner);
    if (muted && job_makes_sound(job->kind))
        runner_cancel(&controller->runner, "the system was muted");
    if (muted)
        console_mute(controller->console);
    else
        console_unmute(controller->console);
}

void controller_panic(Controller *controller) {
    audio_shut_gate(&controller->jack.audio);
    runner_cancel(&controller->runner, "there was a panic");
    if (!controller_show(controller)->muted)
        log_warning("panic: muted until an unmute");
    console_mute(controller->console);
}

void controller_evacuate(Controller *controller) {
    if (controller_show(controller)->evacuated)
        return;
    audio_shut_gate(&controller->jack.audio);
    runner_cancel(&controller->runner, "the evacuation mute came on");
    console_evacuate(controller->console);
}

Status controller_release_evacuation(Controller *controller, Error *err) {
    return console_release_evacuation(controller->console, clock_now_s(), err);
}

void controller_heartbeat(Controller *controller) {
    console_heartbeat(controller->console, clock_now_s());
}

void controller_reset(Controller *controller) {
    // The other alarms stand for as long as their cause does.
    static const char *const past[] = {"howl", "latched", "xruns", "late", "input", "state"};
    for (size_t i = 0; i < COUNT_OF(past); i++)
        alarms_clear_all(&controller->alarms, past[i]);
    active_setup_suspect(&controller->active, &(Suspects){0}, &controller->alarms);
    watch_reset(&controller->watch, atomic_load(&controller->jack.audio.listener),
                controller->now_s);
}

Status controller_start(Controller *controller, JobKind kind, int argument, Error *err) {
    return runner_start(&controller->runner, kind, argument, controller->now_s, err);
}

Status controller_continue(Controller *controller, Error *err) {
    return runner_continue(&controller->runner, err);
}

void controller_cancel(Controller *controller) { runner_cancel(&controller->runner, NULL); }
