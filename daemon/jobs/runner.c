#include "daemon/jobs/runner.h"

#include <string.h>
#include <strings.h>

#include "core/log.h"
#include "core/text.h"

#define CONNECT_PATIENCE_S 3.0
#define CLOCK_PATIENCE_S 10.0
#define AUDITION_FADE_S 0.2
#define RETURN_FADE_S 0.5

void runner_init(Runner *runner, const RunnerParts *parts) {
    runner->parts = *parts;
    pthread_mutex_init(&runner->line.lock, NULL);
}

void runner_close(Runner *runner) { json_decref(STEAL(runner->view.result)); }

static bool tunes(JobKind kind) { return kind == JOB_TUNE || kind == JOB_COMMISSION; }

static Status check_may_sound(const RunnerParts *parts, int needed_hz, double now_s, Error *err) {
    const LinkStatus *jack = &parts->jack->status;
    if (console_show(parts->console)->evacuated)
        return FAIL(err, STATUS_FAILED, "the evacuation mute is on; release it first");
    if (console_heartbeat_state(parts->console, now_s) != HEARTBEAT_GOOD)
        return FAIL(err, STATUS_FAILED,
                    "nothing may sound until the alarm system's heartbeat comes");
    if (!jack->up)
        return FAIL(err, STATUS_FAILED, "%s",
                    jack->why.message[0] ? jack->why.message : "looking for JACK");
    if (parts->jack->fault)
        return FAIL(err, STATUS_FAILED, "%s", parts->jack->fault);
    if (needed_hz && needed_hz != jack->rate_hz)
        return FAIL(err, STATUS_FAILED, "JACK's sample rate is %d Hz; restart it at %d Hz",
                    jack->rate_hz, needed_hz);
    return STATUS_OK;
}

static Status check_start(const Runner *runner, JobKind kind, int argument, double now_s,
                          Error *err) {
    const RunnerParts *parts = &runner->parts;
    const Venue *venue = console_venue(parts->console);
    const Show *show = console_show(parts->console);
    const Setup *setup = parts->active->setup;
    const bool builds_on = kind == JOB_OPTIMIZE || kind == JOB_VERIFY || kind == JOB_TUNE;
    if (show->locked)
        return FAIL(err, STATUS_BUSY, "the show lock is on; unlock before you %s", job_name(kind));
    if (runner->view.running)
        return FAIL(err, STATUS_BUSY, "a %s job is running; wait for it, or cancel it",
                    job_name(runner->view.kind));
    if (parts->playback->stopped || active_setup_loading(parts->active))
        return FAIL(err, STATUS_BUSY, "the daemon is starting or stopping; try again in a moment");
    if (builds_on && !setup)
        return FAIL(err, STATUS_FAILED, "there is no measurement yet; measure first");
    if (job_makes_sound(kind))
        TRY(check_may_sound(parts, builds_on ? setup->filters->rate_hz : venue->rate_hz, now_s,
                            err));
    if (tunes(kind) && show->muted)
        return FAIL(err, STATUS_FAILED, "tuning plays the system, which is muted; unmute first");
    if (kind == JOB_TUNE && parts->active->patch.mispatched_count > 0)
        return FAIL(
            err, STATUS_FAILED,
            "JACK's connections are not those that were measured; restore them, or remeasure");
    if (tunes(kind) && (argument < -1 || argument >= console_bank(parts->console)->count))
        return FAIL(err, STATUS_INVALID, "there is no preset %d", argument + 1);
    if (kind == JOB_IDENTIFY && (argument < 0 || argument >= venue->loudspeaker_count))
        return FAIL(err, STATUS_INVALID, "there is no loudspeaker %d; use 1 to %d", argument + 1,
                    venue->loudspeaker_count);
    return STATUS_OK;
}

static void note_performers(Runner *runner) {
    const bool *connected = runner->parts.jack->status.outputs + runner->venue->loudspeaker_count;
    for (int p = 0; p < runner->venue->performer_count; p++)
        runner->job.performers_connected[p] = connected[p];
}

Status runner_start(Runner *runner, JobKind kind, int argument, double now_s, Error *err) {
    const RunnerParts *parts = &runner->parts;
    const LinkStatus *jack = &parts->jack->status;
    TRY(check_start(runner, kind, argument, now_s, err));
    AUTO(json_t) result = json_pack("{s:[]}", "summary");
    if (!result)
        return FAIL_MEMORY(err);
    TRY(console_copy_venue(parts->console, &runner->venue, err));
    const Venue *venue = runner->venue;
    runner->show = *console_show(parts->console);
    runner->bank = *console_bank(parts->console);
    runner->job = (Job){.kind = kind,
                        .argument = argument,
                        .venue = venue,
                        .show = &runner->show,
                        .bank = &runner->bank,
                        .setup = setup_keep(parts->active->setup),
                        .stored = parts->active->stored,
                        .rig = {.microphones = venue->microphone_count + venue->audience_count,
                                .loudspeakers = venue->loudspeaker_count,
                                .rate_hz = jack->rate_hz},
                        .period_frames = jack->period_frames,
                        .result = STEAL(result),
                        .line = &runner->line};
    note_performers(runner);
    runner->line.loop_open = false;
    runner->line.began_with = (StoredSetup){0};
    runner->line.stage[0] = '\0';
    runner->line.fraction = 0.0;
    runner->cancelled_by = NULL;
    runner->started_s = now_s;
    runner->take_session = jack->session;
    memset(&runner->take_patch, 0, sizeof runner->take_patch);
    runner->take_period = jack->period_frames;
    json_decref(runner->view.result);
    runner->view = (JobView){.id = runner->view.id + 1, .kind = kind, .running = true};
    log_info("%s: started", job_name(kind));
    task_start(&runner->task, job_run, &runner->job, TASK_BACKGROUND);
    return STATUS_OK;
}

static void end_audition(Runner *runner, double fade_s) {
    if (runner->auditioning)
        console_fade(runner->parts.console, fade_s);
    runner->auditioning = false;
}

void runner_cancel(Runner *runner, const char *why) {
    if (!runner->view.running)
        return;
    if (!progress_cancelled(&runner->task.progress))
        runner->cancelled_by = why;
    task_cancel(&runner->task);
    atomic_store(&runner->live.stop, true);
    end_audition(runner, RETURN_FADE_S);
}

void runner_yield(Runner *runner, double gain_db) {
    // While commissioning measures and trains, a level can wait; a call for silence cannot.
    const JobKind kind = runner->view.kind;
    if (runner->auditioning || kind == JOB_TUNE || (tunes(kind) && gain_db <= OFF_DB))
        runner_cancel(runner, "the operator moved the fader or recalled a preset");
}

Status runner_continue(Runner *runner, Error *err) {
    if (!runner->view.prompt[0])
        return FAIL(err, STATUS_FAILED, "no job is waiting to continue");
    runner->view.prompt[0] = '\0';
    return STATUS_OK;
}

// The round trip differs with another server or period, so takes across that do not fit together.
static Status check_clock(const Runner *runner, Error *err) {
    const JackClient *client = runner->parts.jack;
    const LinkStatus *jack = &client->status;
    if (atomic_load(&client->audio.freewheeling))
        return FAIL(err, STATUS_FAILED, "JACK began to freewheel during the job; run it again");
    if (jack->up && jack->session == runner->take_session &&
        jack->period_frames == runner->take_period && jack->rate_hz == runner->job.rig.rate_hz &&
        client->still_s < CLOCK_PATIENCE_S)
        return STATUS_OK;
    return FAIL(err, STATUS_FAILED,
                "JACK stopped or changed its period during the job; run it again");
}

// Nor do takes through different connections.
static Status note_patch(Runner *runner, Error *err) {
    const Patch *present = &runner->parts.jack->patch;
    for (int i = 0; i < PATCH_POINTS; i++)
        if (patch_points_differ(&runner->take_patch.points[i], &present->points[i]))
            return FAIL(err, STATUS_FAILED,
                        "JACK's connections to %s changed during the job; run it again",
                        present->points[i].peers);
    patch_merge(&runner->take_patch, present, false);
    return STATUS_OK;
}

static bool all_connected(const Venue *venue, const LinkStatus *jack) {
    bool all = true;
    for (int m = 0; m < venue->microphone_count; m++)
        all &= jack->inputs[m];
    for (int l = 0; l < venue->loudspeaker_count; l++)
        all &= jack->outputs[l];
    return all;
}

// Each of these returns STATUS_BUSY while the answer is not ready.

static Status open_loop(Runner *runner, Error *err) {
    const Venue *venue = runner->venue;
    const JackClient *jack = runner->parts.jack;
    runner->loop_open = true;
    TRY(check_clock(runner, err));
    // A patch bay or `aula room` that was started just now may still be connecting.
    if (!all_connected(venue, &jack->status) &&
        runner->now_s - runner->started_s < CONNECT_PATIENCE_S)
        return STATUS_BUSY;
    note_performers(runner);
    return runner->answering && playback_silent(runner->parts.playback) &&
                   !audio_gate_shut(&jack->audio)
               ? STATUS_OK
               : STATUS_BUSY;
}

static Status run_take(Runner *runner, bool cancelled, Error *err) {
    JackClient *jack = runner->parts.jack;
    AudioPath *audio = &jack->audio;
    LiveTake *live = &runner->live;
    const Status clock = check_clock(runner, err);
    if (!runner->answering && !cancelled && clock == STATUS_OK) {
        *live = (LiveTake){.take = runner->line.take, .level = 1.0F};
        live->take->interrupted = false;
        runner->take_xruns = jack->status.xruns;
        atomic_store(&audio->take, live);
    }
    if (atomic_load(&audio->take)) {
        if (clock == STATUS_OK && !atomic_load(&live->ended) && !(cancelled && jack->fault))
            return STATUS_BUSY;
        atomic_store(&audio->take, NULL);
        if (!audio_wait(audio)) {
            atomic_store(&audio->take, live); // the worker must not free it yet
            return STATUS_BUSY;
        }
        live->take->interrupted |= jack->status.xruns != runner->take_xruns;
    }
    if (cancelled)
        return FAIL(err, STATUS_CANCELLED, "cancelled");
    TRY(clock);
    return note_patch(runner, err);
}

static Status audition(Runner *runner, Error *err) {
    const RunnerParts *parts = &runner->parts;
    TRY(check_clock(runner, err));
    if (console_show(parts->console)->muted)
        return FAIL(err, STATUS_FAILED, "the system is muted; unmute, and run the job again");
    if (!runner->answering) {
        runner->audition = runner->line.preset;
        runner->auditioning = true;
        runner->loop_open = false;
        console_fade(parts->console, AUDITION_FADE_S);
    }
    if (!playback_settled(parts->playback))
        return STATUS_BUSY;
    if (parts->hold->state)
        return FAIL(err, STATUS_FAILED, "the system cannot play: %s", parts->hold->reason.message);
    runner->line.audition = (Audition){
        playback_gain_db(parts->playback), transition_limit_db(&parts->playback->transition),
        playback_duck_db(parts->playback), parts->watch->heard.trips};
    return STATUS_OK;
}

static Status store_preset(Runner *runner, Error *err) {
    Console *console = runner->parts.console;
    const Preset *playing = &console_show(console)->sound;
    Preset preset = runner->line.preset;
    TRY(preset_bank_put(console_edit_bank(console), console_venue(console), &preset, err));
    console_commit_bank(console);
    if (strcasecmp(playing->name, preset.name) != 0)
        return STATUS_OK;
    // An operator who has pulled the master down has not asked for it to come back.
    if (playing->gain_db <= OFF_DB)
        preset.gain_db = OFF_DB;
    console_play(console, &preset, RETURN_FADE_S);
    return STATUS_OK;
}

static Status recall(Runner *runner, Error *err) {
    Console *console = runner->parts.console;
    PresetBank *bank = console_edit_bank(console);
    const char *name = runner->line.preset.name;
    const int index = presets_find(bank->presets, bank->count, name);
    if (index < 0)
        return FAIL(err, STATUS_FAILED, "the preset '%s' has gone during the job", name);
    Preset *preset = &bank->presets[index];
    if (!preset->reverb.design)
        TRY(state_preset_usable(preset, err));
    runner->auditioning = runner->loop_open = false;
    console_play(console, preset, preset->fade_s);
    return STATUS_OK;
}

static Status install(Runner *runner, bool cancelled) {
    const RunnerParts *parts = &runner->parts;
    if (!runner->answering) {
        const unsigned measurements = parts->active->measurements;
        active_setup_adopt(parts->active, runner->line.setup, &runner->line.stored, parts->console,
                           parts->alarms);
        active_setup_mark_stored(parts->active, runner->line.on_disk);
        if (parts->active->measurements != measurements && job_makes_sound(runner->view.kind))
            patch_check_accept(&parts->active->patch, &runner->take_patch, true);
        runner->loop_open = false;
        return STATUS_BUSY;
    }
    // The operator may go on riding faders, so this waits for the filters and not for quiet.
    return cancelled || !playback_switching(parts->playback) || playback_settled(parts->playback)
               ? STATUS_OK
               : STATUS_BUSY;
}

static Status prompt(Runner *runner) {
    JobView *job = &runner->view;
    if (!runner->answering) {
        text_copy(job->prompt, sizeof job->prompt, runner->line.prompt);
        log_info("%s: %s", job_name(job->kind), job->prompt);
    }
    return job->prompt[0] ? STATUS_BUSY : STATUS_OK;
}

static Status answer(Runner *runner, Ask ask, Error *err) {
    const bool cancelled = progress_cancelled(&runner->task.progress);
    if (ask == ASK_TAKE)
        return run_take(runner, cancelled, err);
    if (ask == ASK_INSTALL)
        return install(runner, cancelled);
    if (cancelled)
        return FAIL(err, STATUS_CANCELLED, "cancelled");
    if (ask == ASK_CONTINUE)
        return prompt(runner);
    if (ask == ASK_OPEN_LOOP)
        return open_loop(runner, err);
    if (ask == ASK_AUDITION)
        return audition(runner, err);
    return ask == ASK_STORE ? store_preset(runner, err) : recall(runner, err);
}

static void finish(Runner *runner) {
    JobView *view = &runner->view;
    AUTO(json_t) result = STEAL(runner->job.result);
    end_audition(runner, RETURN_FADE_S);
    runner->loop_open = false;
    setup_release(STEAL(runner->job.setup));
    venue_free(STEAL(runner->venue));
    view->running = false;
    view->prompt[0] = '\0';
    view->status = runner->task.status;
    view->error = runner->task.error;
    if (view->status == STATUS_CANCELLED && runner->cancelled_by)
        error_format(&view->error, "cancelled, since %s", runner->cancelled_by);
    const json_t *summary = json_object_get(result, "summary");
    for (size_t i = 0; i < json_array_size(summary); i++)
        log_info("%s: %s", job_name(view->kind), json_string_value(json_array_get(summary, i)));
    if (view->status == STATUS_OK) {
        if (view->kind == JOB_VERIFY && json_is_true(json_object_get(result, "holds")))
            patch_check_accept(&runner->parts.active->patch, &runner->take_patch, false);
        view->fraction = 1.0;
        view->error.message[0] = '\0';
        view->result = STEAL(result);
        log_info("%s: done", job_name(view->kind));
    } else {
        log_warning("%s: %s", job_name(view->kind), view->error.message);
    }
}

void runner_tick(Runner *runner, double now_s) {
    JobLine *line = &runner->line;
    if (!runner->task.running)
        return;
    runner->now_s = now_s;
    if (pthread_mutex_trylock(&line->lock) == 0) {
        text_copy(runner->view.stage, sizeof runner->view.stage, line->stage);
        runner->view.fraction = line->fraction;
        pthread_mutex_unlock(&line->lock);
    }
    const Ask ask = (Ask)atomic_load(&line->ask);
    if (ask != ASK_NOTHING) {
        line->status = answer(runner, ask, &line->error);
        runner->answering = line->status == STATUS_BUSY;
        if (!runner->answering)
            atomic_store(&line->ask, ASK_NOTHING);
    }
    if (task_collect(&runner->task))
        finish(runner);
}
