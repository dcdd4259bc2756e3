// The daemon's account of itself.
#include <string.h>

#include "daemon/control/parts.h"

static const char *find_state(const Controller *controller, bool latched) {
    const Runner *runner = &controller->runner;
    const JobView *job = runner_view(runner);
    const bool halted = controller_show(controller)->evacuated || !controller->jack.status.up ||
                        controller->jack.fault;
    if (halted && controller->hold.state)
        return controller->hold.state;
    if (job->running) {
        const bool sweeps = runner_loop_open(runner) || runner_audition(runner) ||
                            job->kind == JOB_MEASURE || job->kind == JOB_VERIFY ||
                            job->kind == JOB_IDENTIFY;
        return job->kind == JOB_ROLLBACK ? "loading" : sweeps ? "measuring" : "optimizing";
    }
    if (controller->hold.state)
        return controller->hold.state;
    if (controller->reload)
        return "loading";
    return latched ? "latched" : "running";
}

const View *controller_view(Controller *controller) {
    const Playback *playback = &controller->playback;
    const Transition *transition = &playback->transition;
    const LinkStatus *jack = &controller->jack.status;
    const Show *show = controller_show(controller);
    const PresetBank *bank = controller_bank(controller);
    View *view = &controller->view;
    view->heard = controller->watch.heard;
    view->heard.duck_db = playback_duck_db(playback);
    view->heard.latched &= controller_venue(controller)->guard.listen;
    view->state = find_state(controller, view->heard.latched);
    view->evacuated = show->evacuated;
    view->requested_db = controller_sound(controller)->gain_db;
    view->gain_db = playback_gain_db(playback);
    view->gbi_db = transition_limit_db(transition);
    view->ceiling_db = transition->decision.ceiling_db;
    view->margin_db = view->gbi_db - view->gain_db;
    view->reason = transition->decision.reason;
    if (view->heard.duck_db < 0.0 && !controller->hold.state)
        view->reason = view->heard.latched ? "latched down after repeated ringing, until a reset"
                                           : "lowered after the loop began to ring";
    view->settled = controller_settled(controller) && !saver_pending(&controller->saver);
    view->preset = presets_find(bank->presets, bank->count, show->sound.name);
    view->xruns = jack->xruns;
    view->load = controller->jack.load.share;
    view->rate_hz = jack->rate_hz;
    view->period_frames = jack->period_frames;
    view->measurement = controller->active.stored.measurement.folder;
    view->filters = controller->active.stored.filters.folder;
    view->limit = transition_gbi(transition);
    view->job = *runner_view(&controller->runner);
    view->alarm_count = controller->alarms.count;
    memcpy(view->alarms, controller->alarms.list, (size_t)view->alarm_count * sizeof(Alarm));
    return view;
}

static json_t *text_or_null(const char *text) { return text[0] ? json_text(text) : json_null(); }

static json_t *alarms_json(const View *view) {
    json_t *list = json_array();
    for (const Alarm *alarm = view->alarms; alarm < view->alarms + view->alarm_count; alarm++)
        json_array_append_new(list,
                              json_pack("{s:I, s:s, s:o, s:o}", "id", (json_int_t)alarm->id, "kind",
                                        alarm->kind, "message", json_text(alarm->message), "hz",
                                        json_rounded(alarm->hz > 0.0 ? alarm->hz : NAN, 0)));
    return list;
}

static json_t *channels_json(const VenueChannel *venue, const ChannelSettings *settings,
                             const ChannelReport *heard, const bool *connected,
                             const bool *mispatched, int count, int *unconnected) {
    json_t *list = json_array();
    for (int i = 0; i < count; i++) {
        *unconnected += !connected[i];
        json_array_append_new(
            list, json_pack("{s:o, s:s, s:b, s:b, s:b}", "name", json_text(venue[i].name), "health",
                            health_name(heard[i].health), "muted", settings[i].muted, "connected",
                            connected[i], "mispatched", mispatched[i]));
    }
    return list;
}

static void put(json_t *object, const char *key, json_t *value) {
    json_object_set_new(object, key, value);
}

static void put_gains(json_t *status, const Venue *venue, const View *view) {
    put(status, "requested_db", json_rounded(view->requested_db, 2));
    put(status, "gain_db", json_rounded(view->gain_db, 2));
    put(status, "gbi_db", json_rounded(view->gbi_db, 2));
    put(status, "margin_db", json_rounded(view->margin_db, 2));
    put(status, "ceiling_db", json_rounded(view->ceiling_db, 2));
    put(status, "reason", json_text(view->reason));
    put(status, "trust", json_string(venue_trust_names[venue->guard.trust]));
    put(status, "least_margin_db", json_rounded(venue->guard.margin_db, 2));
    put(status, "gbi_measured_db",
        json_rounded(view->limit ? view->limit->gbi_db[TRUST_MEASURED] : NAN, 2));
    put(status, "critical_hz", json_rounded(view->limit ? view->limit->critical_hz : NAN, 1));
    put(status, "heard_margin_db", json_rounded(view->heard.margin_db, 1));
    put(status, "duck_db", json_rounded(view->heard.duck_db, 2));
    put(status, "trips", json_integer((json_int_t)view->heard.trips));
    put(status, "latched", json_boolean(view->heard.latched));
}

json_t *controller_status(Controller *controller) {
    const View *view = controller_view(controller);
    const Venue *venue = controller_venue(controller);
    const Show *show = controller_show(controller);
    const LinkStatus *jack = &controller->jack.status;
    const Engine *engine = controller->playback.transition.engine;
    json_t *status = json_object();
    put(status, "venue", json_text(venue->name));
    put(status, "version", json_string(AULA_VERSION));
    put(status, "state", json_string(view->state));
    // Also true while a fault holds the system silent.
    put(status, "muted", json_boolean(show->muted || strcmp(view->state, "fault") == 0));
    put(status, "evacuated", json_boolean(view->evacuated));
    put(status, "locked", json_boolean(show->locked));
    put(status, "settled", json_boolean(view->settled));
    put(status, "preset", text_or_null(show->sound.name));
    put_gains(status, venue, view);
    put(status, "measurement", text_or_null(view->measurement));
    put(status, "filters", text_or_null(view->filters));
    put(status, "trained", json_boolean(controller->active.stored.trained));
    put(status, "rate_hz", json_integer(view->rate_hz));
    put(status, "period_frames", json_integer(view->period_frames));
    put(status, "xruns", json_integer((json_int_t)view->xruns));
    put(status, "load", json_rounded(view->load, 4));
    put(status, "limited_periods",
        json_integer(engine ? (json_int_t)engine_counters(engine).limited_periods : 0));
    put(status, "job", view->job.id ? job_view_json(&view->job, false) : json_null());
    put(status, "alarms", alarms_json(view));
    const bool *mispatched = controller->active.patch.mispatched;
    int unconnected = 0;
    put(status, "microphones",
        channels_json(venue->microphones, show->microphones, view->heard.microphones, jack->inputs,
                      mispatched, venue->microphone_count, &unconnected));
    put(status, "loudspeakers",
        channels_json(venue->loudspeakers, show->loudspeakers, view->heard.loudspeakers,
                      jack->outputs, mispatched + MAX_MICROPHONES, venue->loudspeaker_count,
                      &unconnected));
    put(status, "unconnected", json_integer(unconnected));
    return status;
}
