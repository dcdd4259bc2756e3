#include "daemon/control/lifecycle.h"

#include <string.h>

#include "core/log.h"
#include "daemon/control/parts.h"

#define ALIVE_WITHIN_S 5.0
#define WEDGED_AFTER_S 20.0

Status controller_open(Venue *venue, Controller **out, Error *err) {
    AUTO(Venue) owned = venue;
    AUTO_FREE Controller *controller = NEW(Controller, 1);
    if (!controller)
        return FAIL_MEMORY(err);
    Alarms *alarms = &controller->alarms;
    controller->now_s = clock_now_s();
    TRY(console_open(owned, alarms, &controller->watch.duck, &controller->console, err));
    Console *console = controller->console;
    const Status status = client_open(&controller->jack, STEAL(owned), controller->now_s, err);
    if (status != STATUS_OK) {
        console_close(console);
        return status;
    }
    if (console_show(console)->evacuated)
        audio_shut_gate(&controller->jack.audio);
    saver_init(&controller->saver,
               &(SaveSources){console, &controller->active, &controller->watch.duck});
    playback_init(&controller->playback, console, &controller->active, &controller->jack,
                  &controller->watch, alarms);
    runner_init(&controller->runner,
                &(RunnerParts){console, &controller->jack, &controller->active, alarms,
                               &controller->watch, &controller->playback, &controller->hold});
    active_setup_load(&controller->active, console, alarms, false);
    *out = STEAL(controller);
    controller_tick(*out, clock_now_s());
    return STATUS_OK;
}

const Preset *controller_sound(const Controller *controller) {
    const Preset *audition = runner_audition(&controller->runner);
    return audition ? audition : &console_show(controller->console)->sound;
}

bool controller_settled(const Controller *controller) {
    return !controller->reload && !active_setup_loading(&controller->active) &&
           controller->now_s >= controller->watch.reset_until_s &&
           playback_settled(&controller->playback);
}

static void wind_down(Controller *controller, const char *why) {
    playback_stop(&controller->playback);
    runner_cancel(&controller->runner, why);
    active_setup_cancel(&controller->active);
}

static bool working(const Controller *controller) {
    return active_setup_loading(&controller->active) || playback_working(&controller->playback) ||
           forecast_working(&controller->forecast) || controller->saver.task.running ||
           runner_view(&controller->runner)->running;
}

bool controller_stopped(const Controller *controller) {
    return (playback_silent(&controller->playback) || controller->jack.fault) &&
           !working(controller) && !saver_pending(&controller->saver);
}

static bool same_engine(const Venue *a, const Venue *b) {
    return client_same_ports(a, b) && a->threads == b->threads &&
           a->guard.trust == b->guard.trust && a->guard.ceiling_db == b->guard.ceiling_db &&
           strcmp(a->state_dir, b->state_dir) == 0 &&
           strcmp(a->optimize.filters, b->optimize.filters) == 0;
}

static void take_venue(Controller *controller, Reload *reload) {
    console_reload(controller->console, reload);
    client_follow_venue(&controller->jack, console_venue(controller->console));
    playback_follow_venue(&controller->playback);
    alarms_clear(&controller->alarms, "venue", 0);
}

Status controller_reload(Controller *controller, Venue *venue, Error *err) {
    Reload *reload = NULL;
    TRY(reload_new(controller->console, venue, &reload, err));
    if (same_engine(console_venue(controller->console), reload_venue(reload))) {
        take_venue(controller, reload);
        return STATUS_OK;
    }
    log_info("this change of the venue file needs a moment of silence");
    controller->reload = reload;
    controller->reload_s = controller->now_s;
    wind_down(controller, "the venue file was reloaded");
    return STATUS_OK;
}

bool controller_reloading(const Controller *controller) { return controller->reload != NULL; }

void controller_refuse_reload(Controller *controller, const Error *why) {
    alarms_clear(&controller->alarms, "venue", 0);
    alarms_raise(&controller->alarms, "venue", 0,
                 "the venue file is not reloaded, and the old one stays: %s", why->message);
}

// The show, the listener's findings and the alarms stay; the engine and the setup are made anew.
static void finish_reload(Controller *controller) {
    const Venue *old = console_venue(controller->console);
    const Venue *venue = reload_venue(controller->reload);
    const bool same_state = strcmp(old->state_dir, venue->state_dir) == 0;
    if (old->microphone_count != venue->microphone_count ||
        old->loudspeaker_count != venue->loudspeaker_count) {
        alarms_clear_all(&controller->alarms, "port");
        alarms_clear_all(&controller->alarms, "channel");
    }
    if (!client_same_ports(old, venue) &&
        (!client_close(&controller->jack) ||
         client_open(&controller->jack, venue, clock_now_s(), NULL) != STATUS_OK)) {
        controller->wedged = true;
        return;
    }
    playback_restart(&controller->playback);
    take_venue(controller, STEAL(controller->reload));
    active_setup_load(&controller->active, controller->console, &controller->alarms, same_state);
}

static void tend_reload(Controller *controller) {
    if (!controller->reload || controller->stopping || controller->wedged)
        return;
    // A fader that keeps moving keeps the saver busy, and need not be waited for.
    const bool idle = !active_setup_loading(&controller->active) &&
                      !playback_working(&controller->playback) &&
                      !runner_view(&controller->runner)->running;
    if (idle && (playback_silent(&controller->playback) || controller->jack.fault))
        finish_reload(controller);
    else if (controller->now_s - controller->reload_s > WEDGED_AFTER_S)
        controller->wedged = true;
}

static void tend_evacuation(Controller *controller) {
    const Heartbeat heartbeat = console_heartbeat_state(controller->console, controller->now_s);
    if (heartbeat == HEARTBEAT_LOST)
        controller_evacuate(controller);
    else if (heartbeat == HEARTBEAT_AWAITED &&
             job_makes_sound(runner_view(&controller->runner)->kind))
        runner_cancel(&controller->runner, "the alarm system's heartbeat is missing");
    const bool evacuated = console_show(controller->console)->evacuated;
    if (evacuated)
        audio_shut_gate(&controller->jack.audio);
    alarms_set(&controller->alarms, "evacuation", 0,
               evacuated ? "the evacuation mute is on; after the all clear, release it and unmute"
                         : NULL);
    alarms_set(&controller->alarms, "evacuation", 1,
               heartbeat == HEARTBEAT_GOOD
                   ? NULL
                   : "silent: no heartbeat comes from the alarm system; check its cable, and that "
                     "osc.allow names it");
}

static void gather_evidence(Controller *controller) {
    const JackClient *jack = &controller->jack;
    ActiveSetup *active = &controller->active;
    if (!active->setup)
        return;
    patch_check_update(&active->patch, &jack->patch, jack->patch_steady && !active->rewired,
                       console_venue(controller->console), &controller->alarms);
    Suspects opinions;
    if (suspects_report(&controller->suspects, &controller->watch, &jack->status, &opinions))
        active_setup_suspect(active, &opinions, &controller->alarms);
}

void controller_tick(Controller *controller, double now_s) {
    const double elapsed_s = now_s - controller->now_s;
    Alarms *alarms = &controller->alarms;
    controller->now_s = now_s;
    tend_reload(controller);
    tend_evacuation(controller);
    client_tick(&controller->jack, alarms, now_s);
    active_setup_tick(&controller->active, controller->console, alarms);
    runner_tick(&controller->runner, now_s);
    gather_evidence(controller);
    playback_prepare(&controller->playback, controller_sound(controller), now_s);

    Error why;
    if (hold_wrong_rate(controller, &why))
        alarms_raise(alarms, "rate", 0, "muted: %s", why.message);
    else
        alarms_clear(alarms, "rate", 0);
    controller->hold = hold_find(controller);
    const bool job_runs = runner_view(&controller->runner)->running;
    playback_step(&controller->playback, elapsed_s,
                  controller->hold.state ? controller->hold.reason.message : NULL, job_runs);
    saver_tick(&controller->saver, alarms, now_s);
    forecast_tick(&controller->forecast, controller->console, &controller->active,
                  !controller->stopping && !controller->reload && !job_runs, now_s);
}

bool controller_alive(const Controller *controller) {
    return controller->jack.status.up ? controller->jack.still_s < ALIVE_WITHIN_S
                                      : !controller_wedged(controller);
}

bool controller_wedged(const Controller *controller) {
    return controller->wedged || controller->jack.status.stuck_s > WEDGED_AFTER_S;
}

void controller_stop(Controller *controller) {
    controller->stopping = true;
    wind_down(controller, "the daemon is stopping");
}

bool controller_close(Controller *controller) {
    audio_shut_gate(&controller->jack.audio);
    if (!client_close(&controller->jack) || controller->wedged || working(controller))
        return false;
    runner_close(&controller->runner);
    playback_close(&controller->playback);
    active_setup_close(&controller->active);
    if (controller->reload)
        reload_free(controller->reload);
    console_close(controller->console);
    mem_free(controller);
    return true;
}
