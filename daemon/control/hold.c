#include "daemon/control/hold.h"

#include "daemon/control/parts.h"

bool hold_wrong_rate(const Controller *controller, Error *why) {
    const LinkStatus *jack = &controller->jack.status;
    const Setup *setup = controller->active.setup;
    const int venue_hz = console_venue(controller->console)->rate_hz;
    if (jack->up && venue_hz && jack->rate_hz != venue_hz)
        error_format(why,
                     "JACK's sample rate is %d Hz, but the venue file asks for %d Hz; restart "
                     "JACK at that rate",
                     jack->rate_hz, venue_hz);
    else if (jack->up && setup && jack->rate_hz != setup->filters->rate_hz)
        error_format(why,
                     "JACK's sample rate is %d Hz, but the room was measured at %d Hz; restart "
                     "JACK at that rate, or measure again",
                     jack->rate_hz, setup->filters->rate_hz);
    else
        return false;
    return true;
}

Hold hold_find(const Controller *controller) {
    const Show *show = console_show(controller->console);
    const JackClient *jack = &controller->jack;
    const ActiveSetup *active = &controller->active;
    const Playback *playback = &controller->playback;
    const char *no_jack = jack->status.why.message;
    Error rate = {""};
    const struct {
        bool applies;
        const char *state, *reason;
    } holds[] = {
        {show->evacuated, "evacuated", "the evacuation mute is on"},
        {!jack->status.up, "no-jack", no_jack[0] ? no_jack : "looking for JACK"},
        {jack->fault != NULL, "fault", jack->fault},
        {console_heartbeat_state(controller->console, controller->now_s) != HEARTBEAT_GOOD, "fault",
         "waiting for the alarm system's heartbeat"},
        {runner_loop_open(&controller->runner), "measuring", "the loop is open for a measurement"},
        {hold_wrong_rate(controller, &rate), "fault", rate.message},
        {active_setup_loading(active), "loading", "loading the stored measurement"},
        {!active->setup, "unmeasured", "there is no measurement yet"},
        {active->rewired, "fault", "the ports have changed since the measurement; remeasure"},
        {patch_check_total(&active->patch, console_venue(controller->console)), "fault",
         "JACK's connections are not those that were measured; see the alarms"},
        {show->muted, "muted", "muted"},
        {jack->load.overloaded, "fault", "the machine cannot keep up; use a longer period"},
        {audio_gate_shut(&jack->audio) || builder_needs_silence(&playback->builder), "loading",
         "preparing the engine"},
        {playback->repatching, "loading", "muting a channel whose connections have changed"},
        {!playback->transition.engine, "fault", "the engine could not be made; see the alarms"},
    };
    Hold hold = {0};
    for (size_t i = 0; i < COUNT_OF(holds) && !hold.state; i++) {
        if (holds[i].applies) {
            hold.state = holds[i].state;
            error_format(&hold.reason, "%s", holds[i].reason);
        }
    }
    return hold;
}
