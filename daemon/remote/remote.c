#include "daemon/remote/remote.h"

#include <string.h>

#include "daemon/remote/accessors.h"
#include "daemon/remote/setting.h"

#define DISK_CREDITS 300.0 // ten writes a second, after a burst of twenty

enum { EVENTS_IN_STATUS = 20 };

static void note_alarm(void *context, const Alarm *alarm) {
    Remote *remote = context;
    history_add(&remote->history, EVENT_ALARM, "aulad", alarm->kind, alarm->message, remote->now_s);
}

void remote_init(Remote *remote, Controller *controller) {
    memset(remote, 0, sizeof *remote);
    remote->controller = controller;
    remote->next_fade_s = -1;
    controller_on_alarm(controller, note_alarm, remote);
}

void remote_tick(Remote *remote, double now_s) {
    remote->now_s = now_s;
    history_tick(&remote->history, now_s);
}

json_t *remote_presets(Remote *remote) {
    const PresetBank *bank = controller_bank(remote->controller);
    const Venue *venue = controller_venue(remote->controller);
    json_t *list = preset_bank_list(bank, venue);
    for (int i = 0; i < bank->count; i++) {
        json_t *entry = json_array_get(list, (size_t)i);
        double decay_s = NAN;
        const bool pending = isnan(preset_bank_decay_s(bank, venue, i)) &&
                             controller_forecast(remote->controller, i, &decay_s);
        json_object_set_new(entry, "pending", json_boolean(pending));
        json_object_set_new(entry, "predicted", json_boolean(isfinite(decay_s)));
        if (isfinite(decay_s))
            json_object_set_new(entry, "decay_s", json_rounded(decay_s, 2));
    }
    return list;
}

json_t *remote_history(Remote *remote, int most) { return history_json(&remote->history, most); }

json_t *remote_status(Remote *remote) {
    json_t *status = controller_status(remote->controller);
    json_object_set_new(status, "history", remote_history(remote, EVENTS_IN_STATUS));
    return status;
}

void remote_release(Remote *remote) {
    if (remote->controller)
        controller_on_alarm(remote->controller, NULL, NULL);
    for (int i = 0; i < KEPT_JOBS; i++)
        json_decref(STEAL(remote->old_jobs[i]));
}

Snapshot remote_snapshot(Remote *remote) {
    Snapshot now = {.venue = controller_venue(remote->controller),
                    .show = controller_show(remote->controller),
                    .view = controller_view(remote->controller),
                    .bank = controller_bank(remote->controller),
                    .next_fade_s = remote->next_fade_s};
    now.presets = now.bank->presets;
    now.preset_count = now.bank->count;
    return now;
}

Show *remote_edit(Remote *remote) {
    remote->edited = true;
    return controller_edit(remote->controller);
}

static Status write_one(Remote *remote, Target target, Setting setting, Error *err) {
    const Parameter *row = target.parameter;
    if (row->flags & COSTLY && !rate_limit_take(&remote->disk, DISK_CREDITS, remote->now_s))
        return FAIL(err, STATUS_BUSY, "more than ten a second; send it again in a moment");
    if (row->set)
        return row->set(remote, target, setting, err);
    void *field = (char *)remote_edit(remote) + row->offset + (size_t)target.member * row->stride;
    if (row->type == TYPE_SWITCH)
        *(bool *)field = setting.number != 0;
    else
        *(double *)field = setting.number;
    return STATUS_OK;
}

static bool same_kind(const Parameter *a, const Parameter *b) {
    return a->type == b->type && strcmp(a->unit ? a->unit : "", b->unit ? b->unit : "") == 0;
}

// `/aula/* 0` would otherwise unmute, unlock and go to full gain in one stroke.
static Status check_targets(const Targets *targets, Error *err) {
    const Parameter *first = NULL;
    for (int i = 0; i < targets->count; i++) {
        const Parameter *row = targets->items[i].parameter;
        if (targets->by_pattern && row->flags & NO_PATTERN)
            return FAIL(err, STATUS_INVALID, "matches %s, which answers to no pattern",
                        row->address);
        if (!(row->flags & CAN_WRITE) || row == first)
            continue;
        if (first && !same_kind(first, row))
            return FAIL(err, STATUS_INVALID, "matches %s and %s, which differ in kind; narrow it",
                        first->address, row->address);
        first = row;
    }
    return first ? STATUS_OK : FAIL(err, STATUS_INVALID, "can only be read; send no argument");
}

// One pass over the targets, which without `for_real` only checks the values. *done becomes
// a row that took the request, if one did.
static Status write_all(Remote *remote, const Targets *targets, const Request *request,
                        bool for_real, const Parameter **done, Error *err) {
    const Parameter *checked = NULL;
    Setting setting = {0};
    for (int i = 0; i < targets->count; i++) {
        const Parameter *row = targets->items[i].parameter;
        const bool button = row->type == TYPE_TRIGGER || row->flags & RELEASES;
        if (!(row->flags & CAN_WRITE) || (button && value_is_release(request->values[0])))
            continue;
        if (row != checked)
            TRY(setting_from_request(remote->controller, row, request, &setting, err));
        checked = row;
        if (for_real)
            TRY(write_one(remote, targets->items[i], setting, err));
        *done = row;
    }
    return STATUS_OK;
}

static const char *sender_or_unknown(const char *sender) { return sender ? sender : "unknown"; }

void remote_note_refusal(Remote *remote, const char *sender, const char *address, const char *why) {
    char text[MAX_EVENT_TEXT] = "";
    text_append(text, sizeof text, "%s: %s", address, why);
    history_add(&remote->history, EVENT_REFUSAL, sender_or_unknown(sender), address, text,
                remote->now_s);
}

// Some desks send a stream of their own, which makes one entry.
void remote_note_unknown(Remote *remote, const char *sender, const char *address) {
    history_add(&remote->history, EVENT_UNKNOWN, sender_or_unknown(sender),
                strcasestr(address, "aula") ? address : "", address, remote->now_s);
}

static void describe(const Request *request, char text[MAX_EVENT_TEXT]) {
    text_copy(text, MAX_EVENT_TEXT, request->address);
    for (const Value *value = request->values; value < request->values + MAX_VALUES; value++)
        if (value->kind == VALUE_NUMBER)
            text_append(text, MAX_EVENT_TEXT, " %g", value->number);
        else if (value->kind == VALUE_TEXT)
            text_append(text, MAX_EVENT_TEXT, " %.*s", MAX_NAME, value->text);
}

static void note_done(Remote *remote, const Request *request, const Parameter *row) {
    char text[MAX_EVENT_TEXT];
    describe(request, text);
    const Preset *sound = &controller_show(remote->controller)->sound;
    if (row->set == do_recall)
        text_append(text, sizeof text, ": preset %d, %s", sound->number, sound->name);
    history_add(&remote->history, row->type == TYPE_NUMBER ? EVENT_CHANGE : EVENT_CUE,
                sender_or_unknown(request->sender), request->address, text, remote->now_s);
}

static void note_refused(Remote *remote, const Request *request, const Error *why) {
    char text[MAX_EVENT_TEXT];
    describe(request, text);
    text_append(text, sizeof text, ": %s", why->message);
    history_add(&remote->history, EVENT_REFUSAL, sender_or_unknown(request->sender),
                request->address, text, remote->now_s);
}

Status remote_write(Remote *remote, const Targets *targets, const Request *request, Error *err) {
    const Parameter *done = NULL;
    remote->started_job = 0;
    Status status = check_targets(targets, err);
    if (status == STATUS_OK && targets->count > 1)
        status = write_all(remote, targets, request, false, &done, err);
    if (status == STATUS_OK)
        status = write_all(remote, targets, request, true, &done, err);
    if (remote->edited)
        controller_commit(remote->controller);
    remote->edited = false;
    if (status != STATUS_OK)
        note_refused(remote, request, err);
    else if (done && !(done->flags & ROUTINE))
        note_done(remote, request, done);
    return status;
}

Status remote_start(Remote *remote, JobKind kind, int argument, Error *err) {
    const JobView *last = &controller_view(remote->controller)->job;
    if (last->id && !last->running) {
        json_decref(remote->old_jobs[last->id % KEPT_JOBS]);
        remote->old_jobs[last->id % KEPT_JOBS] = job_view_json(last, true);
    }
    TRY(controller_start(remote->controller, kind, argument, err));
    remote->started_job = controller_view(remote->controller)->job.id;
    return STATUS_OK;
}

json_t *remote_job_report(Remote *remote, unsigned id) {
    const JobView *latest = &controller_view(remote->controller)->job;
    if (id == 0 || id == latest->id)
        return job_view_json(latest, true);
    json_t *old = remote->old_jobs[id % KEPT_JOBS];
    return old && json_get_number(old, "id", 0) == id ? json_incref(old) : NULL;
}
