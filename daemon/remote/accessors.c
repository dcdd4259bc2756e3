#include "daemon/remote/accessors.h"

#include "daemon/remote/remote.h"

#define UNUSED __attribute__((unused))
#define GETTER(name) Value name(const Snapshot *now, int member UNUSED)
#define SETTER(name)                                                                               \
    Status name(Remote *remote, Target target UNUSED, Setting setting UNUSED, Error *err UNUSED)

const char *const placement_choices[] = {
    [REVERB_NONE] = "none", [REVERB_BEFORE] = "before", [REVERB_AFTER] = "after", NULL};

// In steps of 0.1 dB, so that a steady signal is no news to a subscriber.
static Value meter(const ChannelReport *channel) {
    return value_number(round(10.0 * fmax(channel->peak_db, OFF_DB)) / 10.0);
}

GETTER(get_fader) { return value_number(fader_from_db(now->show->sound.gain_db)); }
GETTER(get_fader100) { return value_number(100.0 * fader_from_db(now->show->sound.gain_db)); }
GETTER(get_preset) {
    return value_text(now->view->preset < 0 ? "" : now->presets[now->view->preset].name);
}
GETTER(get_preset_number) {
    return value_number(now->view->preset < 0 ? 0 : now->presets[now->view->preset].number);
}
GETTER(get_undoable) {
    const int count = now->bank->undo_count;
    return value_text(count ? now->bank->undo[count - 1].preset.name : "");
}
GETTER(get_edited) {
    const Preset *sound = &now->show->sound;
    return value_number(
        !show_plays_preset(sound, preset_bank_origin(now->bank, now->venue, sound)));
}
GETTER(get_job_prompt) { return value_text(now->view->job.prompt); }
GETTER(get_line_name) { return value_text(now->venue->lines[member].name); }
GETTER(get_send) {
    const int zones = now->venue->zone_count;
    return value_number(now->show->sound.lines[member / zones].sends_db[member % zones]);
}
GETTER(get_next_fade) { return value_number(now->next_fade_s); }
GETTER(get_placement) { return value_text(placement_choices[now->show->sound.reverb.placement]); }
GETTER(get_state) { return value_text(now->view->state); }
GETTER(get_reason) { return value_text(now->view->reason); }
GETTER(get_alarm_count) { return value_number(now->view->alarm_count); }
GETTER(get_xruns) { return value_number((double)now->view->xruns); }
GETTER(get_venue_name) { return value_text(now->venue->name); }
GETTER(get_job_id) { return value_number(now->view->job.id); }
GETTER(get_job_name) { return value_text(now->view->job.id ? job_name(now->view->job.kind) : ""); }
GETTER(get_job_state) { return value_text(job_view_state(&now->view->job)); }
GETTER(get_job_stage) { return value_text(now->view->job.stage); }
GETTER(get_job_error) { return value_text(job_view_error(&now->view->job)); }
GETTER(get_zone_name) { return value_text(now->venue->zones[member].name); }
GETTER(get_microphone_name) { return value_text(now->venue->microphones[member].name); }
GETTER(get_microphone_health) {
    return value_text(health_name(now->view->heard.microphones[member].health));
}
GETTER(get_microphone_level) { return meter(&now->view->heard.microphones[member]); }
GETTER(get_loudspeaker_name) { return value_text(now->venue->loudspeakers[member].name); }
GETTER(get_loudspeaker_health) {
    return value_text(health_name(now->view->heard.loudspeakers[member].health));
}
GETTER(get_loudspeaker_level) { return meter(&now->view->heard.loudspeakers[member]); }

GETTER(get_latest_alarm) {
    const Alarm *latest = NULL;
    for (int i = 0; i < now->view->alarm_count; i++)
        if (!latest || now->view->alarms[i].id > latest->id)
            latest = &now->view->alarms[i];
    return value_text(latest ? latest->message : "");
}

SETTER(set_gain) {
    controller_set_gain(remote->controller, setting.number);
    return STATUS_OK;
}

SETTER(set_fader) {
    controller_set_gain(remote->controller, fader_to_db(setting.number / target.parameter->high));
    return STATUS_OK;
}

SETTER(set_next_fade) {
    remote->next_fade_s = setting.number < 0 ? -1 : setting.number;
    return STATUS_OK;
}

SETTER(set_placement) {
    remote_edit(remote)->sound.reverb.placement = (ReverbPlacement)setting.number;
    return STATUS_OK;
}

SETTER(set_mute) {
    controller_set_mute(remote->controller, setting.number != 0.0);
    return STATUS_OK;
}

SETTER(do_mute_on) {
    controller_set_mute(remote->controller, true);
    return STATUS_OK;
}

SETTER(do_mute_off) {
    controller_set_mute(remote->controller, false);
    return STATUS_OK;
}

SETTER(do_panic) {
    controller_panic(remote->controller);
    return STATUS_OK;
}

SETTER(do_reset) {
    controller_reset(remote->controller);
    return STATUS_OK;
}

SETTER(do_cancel) {
    controller_cancel(remote->controller);
    return STATUS_OK;
}

SETTER(do_recall) {
    const int preset = target.parameter->type == TYPE_PRESET ? (int)setting.number : target.member;
    const double fade_s = setting.fade_s >= 0 ? setting.fade_s : remote->next_fade_s;
    TRY(controller_recall(remote->controller, preset, fade_s, err));
    remote->next_fade_s = -1;
    return STATUS_OK;
}

SETTER(set_send) {
    const int zones = controller_venue(remote->controller)->zone_count;
    PresetLine *line = &remote_edit(remote)->sound.lines[target.member / zones];
    line->sends_db[target.member % zones] = setting.number;
    return STATUS_OK;
}

SETTER(do_evacuate) {
    controller_evacuate(remote->controller);
    return STATUS_OK;
}

SETTER(do_release_evacuation) { return controller_release_evacuation(remote->controller, err); }

SETTER(do_heartbeat) {
    controller_heartbeat(remote->controller);
    return STATUS_OK;
}

SETTER(do_continue) { return controller_continue(remote->controller, err); }

// The show is saved too, as it records whether the sound is its preset's.
static Status commit_bank(Remote *remote) {
    controller_commit_bank(remote->controller);
    remote_edit(remote);
    return STATUS_OK;
}

SETTER(do_store) {
    Controller *controller = remote->controller;
    TRY(preset_bank_store(controller_edit_bank(controller), controller_venue(controller),
                          setting.text, &controller_edit(controller)->sound, err));
    return commit_bank(remote);
}

SETTER(do_forget) {
    TRY(preset_bank_forget(controller_edit_bank(remote->controller),
                           controller_venue(remote->controller), (int)setting.number, err));
    return commit_bank(remote);
}

SETTER(do_undo) {
    TRY(preset_bank_undo(controller_edit_bank(remote->controller),
                         controller_venue(remote->controller), err));
    return commit_bank(remote);
}

SETTER(do_protect) {
    preset_bank_protect(controller_edit_bank(remote->controller), (int)setting.number, true);
    return commit_bank(remote);
}

SETTER(do_unprotect) {
    preset_bank_protect(controller_edit_bank(remote->controller), (int)setting.number, false);
    return commit_bank(remote);
}

SETTER(do_job) {
    const Parameter *row = target.parameter;
    int argument = row->type == TYPE_PRESET ? (int)setting.number : -1;
    if (row->job == JOB_TUNE)
        TRY(preset_bank_check_unprotected(controller_bank(remote->controller), argument, err));
    if (row->job == JOB_IDENTIFY) {
        const int count = controller_venue(remote->controller)->loudspeaker_count;
        if (setting.number > count)
            return FAIL(err, STATUS_INVALID, "takes a loudspeaker from 1 to %d", count);
        argument = (int)setting.number - 1;
    }
    return remote_start(remote, row->job, argument, err);
}
