#include "daemon/remote/osc/subscribers.h"

#include <string.h>

typedef struct {
    Remote *remote;
    Snapshot now;
    const Targets *targets; // the readable ones: single addresses, then families, then meters
    int first_member, first_meter;
    uint64_t digests[MAX_TARGETS];
} Update;

static Subscriber *find(Subscribers *all, const Peer *peer) {
    for (int i = 0; i < MAX_SUBSCRIBERS; i++)
        if (all->slots[i].active && peer_equal(&all->slots[i].peer, peer))
            return &all->slots[i];
    return NULL;
}

Status subscribers_add(Subscribers *all, const Peer *peer, const Peer *source, double now_s,
                       Error *err) {
    Subscriber *slot = find(all, peer);
    for (int i = 0; !slot && i < MAX_SUBSCRIBERS; i++)
        if (!all->slots[i].active) {
            slot = &all->slots[i];
            slot->last_alarm = 0;
            memset(&slot->echoes, 0, sizeof slot->echoes);
        }
    if (!slot)
        return FAIL(err, STATUS_LIMIT,
                    "there are %d subscribers already; end one, or wait %g s for it to lapse",
                    MAX_SUBSCRIBERS, SUBSCRIPTION_S);
    slot->peer = *peer;
    slot->source = *source;
    slot->active = true;
    slot->heard_s = now_s;
    memset(slot->told, 0, sizeof slot->told);
    return STATUS_OK;
}

void subscribers_remove(Subscribers *all, const Peer *peer) {
    Subscriber *slot = find(all, peer);
    if (slot)
        slot->active = false;
}

void subscribers_heard(Subscribers *all, const Peer *peer, double now_s) {
    Subscriber *slot = find(all, peer);
    if (slot)
        slot->heard_s = now_s;
}

int subscribers_count(const Subscribers *all) {
    int count = 0;
    for (int i = 0; i < MAX_SUBSCRIBERS; i++)
        count += all->slots[i].active;
    return count;
}

// FNV-1a. It covers the target too, as a reload of the venue may move the targets in the list.
static uint64_t digest(Target target, Value value) {
    const float number = (float)value.number;
    const bool text = value.kind == VALUE_TEXT;
    const uint8_t *bytes = text ? (const void *)value.text : (const void *)&number;
    const size_t count = text ? strlen(value.text) : sizeof number;
    const uint64_t place =
        (uint64_t)(target.parameter - parameters) << 16 | (uint64_t)target.member;
    uint64_t hash = (0xCBF29CE484222325ULL ^ (place << 8 | value.kind)) * 0x100000001B3ULL;
    for (size_t i = 0; i < count; i++)
        hash = (hash ^ bytes[i]) * 0x100000001B3ULL;
    return hash ? hash : 1;
}

bool subscribers_echo(Subscribers *all, const Peer *sender, Target target, Value value,
                      double now_s) {
    const Parameter *row = target.parameter;
    const bool quieter = row->type == TYPE_SWITCH && row->flags & CAN_WRITE && value.number != 0;
    bool echo = false;
    for (Subscriber *from = all->slots; from < all->slots + MAX_SUBSCRIBERS; from++)
        if (!echo && from->active && row->flags & CAN_READ &&
            (peer_equal(&from->source, sender) || peer_equal(&from->peer, sender)))
            echo = echoes_is_echo(&from->echoes, target, digest(target, value), quieter, now_s);
    return echo;
}

static int rank(const Parameter *row) {
    return row->flags & METER ? 2 : row->family != FAMILY_NONE;
}

static int list_rank(Remote *remote, int wanted) {
    Targets *list = &remote->found;
    for (const Parameter *row = parameters; row < parameters + parameter_count; row++) {
        const bool listed = row->flags & CAN_READ && rank(row) == wanted;
        const int size = listed ? family_size(remote->controller, row->family) : 0;
        for (int i = 0; i < size && list->count < MAX_TARGETS; i++)
            list->items[list->count++] = (Target){row, i};
    }
    return list->count;
}

// Goes once round the targets from `first` to `end`, starting at *cursor, while messages are left.
static void send_changes(const Update *update, Subscriber *to, int first, int end, int *cursor,
                         int *left) {
    for (int step = first; step != end && *left != 0; step++) {
        *cursor %= end - first;
        const int i = first + *cursor;
        const Target target = update->targets->items[i];
        const double now_s = update->remote->now_s;
        if (to->told[i] != update->digests[i] && !echoes_must_wait(&to->echoes, target, i, now_s)) {
            if (!peer_send_value(&to->peer, update->remote->controller, target,
                                 parameter_get(&update->now, target))) {
                *left = 0;
                return;
            }
            to->told[i] = update->digests[i];
            echoes_note_told(&to->echoes, target, i, to->told[i], now_s);
            --*left;
        }
        ++*cursor;
    }
}

static void send_alarms(const View *view, Subscriber *to, int *left) {
    while (*left > 0) {
        const Alarm *next = NULL;
        for (const Alarm *alarm = view->alarms; alarm < view->alarms + view->alarm_count; alarm++)
            if (alarm->id > to->last_alarm && (!next || alarm->id < next->id))
                next = alarm;
        if (!next)
            return;
        const Value values[] = {value_number(next->id), value_text(next->kind),
                                value_text(next->message), value_number(next->hz)};
        if (!peer_send(&to->peer, ADDRESS_ALARM, "issf", values))
            return;
        to->last_alarm = next->id;
        --*left;
    }
}

void subscribers_update(Subscribers *all, Remote *remote) {
    if (remote->now_s - all->updated_s < UPDATE_INTERVAL_S || subscribers_count(all) == 0)
        return;
    all->updated_s = remote->now_s;
    Update update = {remote, remote_snapshot(remote), .targets = &remote->found};
    remote->found.count = 0;
    update.first_member = list_rank(remote, 0);
    update.first_meter = list_rank(remote, 1);
    const int end = list_rank(remote, 2);
    for (int i = 0; i < end; i++) {
        const Target target = remote->found.items[i];
        update.digests[i] = digest(target, parameter_get(&update.now, target));
    }
    for (Subscriber *to = all->slots; to < all->slots + MAX_SUBSCRIBERS; to++) {
        if (!to->peer.stream && remote->now_s - to->heard_s > SUBSCRIPTION_S)
            to->active = false;
        for (int slot; to->active && (slot = echoes_next_missed(&to->echoes, remote->now_s)) >= 0;)
            to->told[slot] = 0;
        int left = to->active ? MESSAGES_PER_UPDATE : 0, from_the_top = 0;
        send_alarms(update.now.view, to, &left);
        send_changes(&update, to, 0, update.first_member, &from_the_top, &left);
        send_changes(&update, to, update.first_member, update.first_meter, &to->next_setting,
                     &left);
        send_changes(&update, to, update.first_meter, end, &to->next_meter, &left);
    }
}
