// A controller that only records what it is asked, for testing the remote controls without JACK.
// It defines all of daemon/control/controller.h, so the linker leaves the real one out. Include it
// once.
#pragma once

#include <stdio.h>
#include <string.h>

#include "core/text.h"
#include "daemon/control/controller.h"

struct Controller {
    Venue venue;
    Show show;
    View view;
    PresetBank bank;
    AlarmHook *hook;
    void *hook_context;
    int commits, recalls, stores, jobs, cancels, panics, resets, heartbeats, evacuations;
    int argument;
    const char *refusal; // of every job, if not null
    double fade_s;
    size_t status_padding; // bytes of further text in the status
};

static inline void fake_controller_init(Controller *fake, int microphones, int loudspeakers) {
    static const char *const presets[] = {"off", "speech", "Große Oper", "a/b", "a b", "7"};
    memset(fake, 0, sizeof *fake);
    Venue *venue = &fake->venue;
    text_copy(venue->name, MAX_NAME, "Test");
    text_copy(venue->osc.address, MAX_ADDRESS, "127.0.0.1");
    text_copy(venue->zones[0].name, MAX_NAME, "Stalls");
    text_copy(venue->zones[1].name, MAX_NAME, "Upper circle");
    text_copy(venue->loudspeakers[1].name, MAX_NAME, "left");
    venue->microphone_count = microphones;
    venue->loudspeaker_count = loudspeakers;
    venue->zone_count = 2;
    venue->preset_count = COUNT_OF(presets);
    for (size_t i = 0; i < COUNT_OF(presets); i++)
        preset_init(&venue->presets[i], presets[i]);
    venue->line_count = 2;
    text_copy(venue->lines[1].name, MAX_NAME, "Radio");
    preset_init(&venue->base, "");
    preset_bank_init(&fake->bank, venue);
    fake->show.sound = venue->base;
    fake->view.state = "running";
    fake->view.reason = fake->view.measurement = fake->view.filters = "";
    fake->view.gbi_db = fake->view.margin_db = NAN;
    fake->view.preset = -1;
    fake->view.settled = true;
}

const Venue *controller_venue(const Controller *controller) { return &controller->venue; }
const Show *controller_show(const Controller *controller) { return &controller->show; }
const View *controller_view(Controller *controller) { return &controller->view; }
Show *controller_edit(Controller *controller) { return &controller->show; }
void controller_commit(Controller *controller) { controller->commits++; }
void controller_cancel(Controller *controller) { controller->cancels++; }
void controller_reset(Controller *controller) { controller->resets++; }
const char *job_name(JobKind kind) { return kind == JOB_MEASURE ? "measure" : "other"; }

void controller_set_alarm(Controller *controller, const char *kind, int subject,
                          const char *message) {
    (void)controller, (void)kind, (void)subject, (void)message;
}

void controller_set_gain(Controller *controller, double gain_db) {
    controller->show.sound.gain_db = gain_db;
    controller->commits++;
}

void controller_set_mute(Controller *controller, bool muted) {
    controller->show.muted = muted;
    controller->commits++;
}

const PresetBank *controller_bank(const Controller *controller) { return &controller->bank; }
PresetBank *controller_edit_bank(Controller *controller) { return &controller->bank; }
void controller_commit_bank(Controller *controller) { controller->stores++; }
void controller_heartbeat(Controller *controller) { controller->heartbeats++; }
void controller_evacuate(Controller *controller) {
    controller->evacuations++;
    controller->view.evacuated = true;
}

bool controller_forecast(Controller *controller, int preset, double *decay_s) {
    (void)controller, (void)preset;
    *decay_s = NAN;
    return false;
}

void controller_on_alarm(Controller *controller, AlarmHook *hook, void *context) {
    controller->hook = hook;
    controller->hook_context = context;
}

json_t *controller_status(Controller *controller) {
    return json_pack("{ss so}", "state", controller->view.state, "padding",
                     json_sprintf("%*s", (int)controller->status_padding, ""));
}

void controller_panic(Controller *controller) {
    controller->panics++;
    controller->show.muted = true;
}

Status controller_recall(Controller *controller, int preset, double fade_s, Error *err) {
    (void)err;
    controller->recalls++;
    controller->view.preset = preset;
    controller->show.sound = controller->bank.presets[preset];
    controller->fade_s = fade_s;
    return STATUS_OK;
}

Status controller_release_evacuation(Controller *controller, Error *err) {
    (void)err;
    controller->evacuations++;
    controller->view.evacuated = false;
    return STATUS_OK;
}

Status controller_continue(Controller *controller, Error *err) {
    if (!controller->view.job.prompt[0])
        return FAIL(err, STATUS_INVALID, "no job is waiting");
    controller->view.job.prompt[0] = '\0';
    return STATUS_OK;
}

Status controller_start(Controller *controller, JobKind kind, int argument, Error *err) {
    if (controller->refusal)
        return FAIL(err, STATUS_BUSY, "%s", controller->refusal);
    controller->argument = argument;
    controller->view.job = (JobView){(unsigned)++controller->jobs, kind, .running = true};
    return STATUS_OK;
}
