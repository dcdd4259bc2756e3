#include "daemon/remote/osc/dispatch.h"

#include <string.h>

#include "core/text.h"
#include "daemon/remote/pattern.h"
#include "daemon/remote/setting.h"

enum { BUNDLE_HEADER = 16, LOWEST_PORT = 1024, EVENTS_IN_DATAGRAM = 60 };

#define ERROR_CREDITS 5.0
#define REPORT_CREDITS 30.0

// One packet being dealt with.
typedef struct {
    OscService *service;
    Remote *remote;
    const Peer *peer;
    RateLimit *rate_limit;
    int messages, patterns;
    bool noted; // the present message is in the history
    char sender[MAX_SENDER];
} Exchange;

static bool afford(Exchange *x, double credits) {
    const bool paid = rate_limit_take(x->rate_limit, credits, x->remote->now_s);
    x->remote->traffic.unanswered += !paid;
    return paid;
}

static void answer(Exchange *x, const char *address, const char *types, const Value *values) {
    x->remote->traffic.unanswered += !peer_send(x->peer, address, types, values);
}

// A desk may send each message from another port, so the port is no part of its name.
static const char *sender_of(Exchange *x) {
    if (!x->sender[0]) {
        net_address_text(&x->peer->address, x->sender);
        text_append(x->sender, sizeof x->sender, x->peer->stream ? " by TCP" : " by UDP");
    }
    return x->sender;
}

// With a null `err` the address is unknown, which is only worth explaining if we answer.
static void refuse(Exchange *x, const char *address, const Error *err) {
    x->remote->traffic.refused++;
    if (!err)
        remote_note_unknown(x->remote, sender_of(x), address);
    else if (!x->noted)
        remote_note_refusal(x->remote, sender_of(x), address, err->message);
    if (!afford(x, ERROR_CREDITS))
        return;
    Error reason;
    if (err)
        reason = *err;
    else
        targets_explain(x->remote->controller, address, &reason);
    char shown[MAX_OSC_ADDRESS];
    text_copy(shown, sizeof shown, address);
    request_make_safe(shown);
    request_make_safe(reason.message);
    answer(x, ADDRESS_ERROR, "ss", (Value[]){value_text(shown), value_text(reason.message)});
}

static char *compact(const json_t *value) {
    return json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(10));
}

// Takes the largest member out of an object, and lists it under "omitted".
static bool omit_largest(json_t *object) {
    const char *key, *largest = NULL;
    json_t *member;
    size_t most = 0;
    json_object_foreach(object, key, member) {
        const size_t bytes = json_dumpb(member, NULL, 0, JSON_COMPACT | JSON_ENCODE_ANY);
        if (bytes > most && strcmp(key, "omitted") != 0) {
            most = bytes;
            largest = key;
        }
    }
    if (!json_object_get(object, "omitted"))
        json_object_set_new(object, "omitted", json_array());
    return largest &&
           json_array_append_new(json_object_get(object, "omitted"), json_string(largest)) == 0 &&
           json_object_del(object, largest) == 0;
}

// Takes the object.
static Status answer_json(Exchange *x, const char *address, json_t *object, Error *err) {
    AUTO(json_t) given = object;
    AUTO(json_t) copy = json_copy(given);
    char *text = compact(copy);
    while (text && !x->peer->stream && strlen(text) > MAX_OSC_PACKET - 2 * MAX_OSC_ADDRESS) {
        free(text);
        text = omit_largest(copy) ? compact(copy) : NULL;
    }
    if (!text)
        return FAIL_MEMORY(err);
    x->rate_limit->spent += fmin((double)strlen(text) / 256, RATE_LIMIT_BURST / 4);
    answer(x, address, "s", (Value[]){value_text(text)});
    free(text);
    return STATUS_OK;
}

static Status report_job(Exchange *x, const char *address, double id, Error *err) {
    const bool whole = id >= 0 && id <= UINT32_MAX && id == floor(id);
    json_t *report = whole ? remote_job_report(x->remote, (unsigned)id) : NULL;
    if (!report)
        return FAIL(err, STATUS_INVALID, "job %g is not among the last %d", id, KEPT_JOBS);
    return answer_json(x, address, report, err);
}

static Status subscribe(Exchange *x, bool wanted, double port, Error *err) {
    Peer peer = *x->peer;
    if (port > UINT16_MAX || (port >= LOWEST_PORT && (peer.stream || port != floor(port))))
        return FAIL(err, STATUS_INVALID, "takes no argument, or over UDP a port from %d to %d",
                    LOWEST_PORT, UINT16_MAX);
    if (port >= LOWEST_PORT)
        net_address_set_port(&peer.address, (int)port);
    if (wanted)
        return subscribers_add(&x->service->subscribers, &peer, x->peer, x->remote->now_s, err);
    subscribers_remove(&x->service->subscribers, &peer);
    return STATUS_OK;
}

// False if none of the targets can be read.
static bool answer_query(Exchange *x, const Targets *targets) {
    int readable = 0;
    for (int i = 0; i < targets->count; i++)
        readable += (targets->items[i].parameter->flags & CAN_READ) != 0;
    if (readable == 0 || !afford(x, readable))
        return readable > 0;
    const Snapshot now = remote_snapshot(x->remote);
    for (int i = 0; i < targets->count; i++) {
        const Target target = targets->items[i];
        if (target.parameter->flags & CAN_READ)
            x->remote->traffic.unanswered += !peer_send_value(x->peer, x->remote->controller,
                                                              target, parameter_get(&now, target));
    }
    return true;
}

static Status get(Exchange *x, Value address, Error *err) {
    if (address.kind != VALUE_TEXT || strlen(address.text) >= MAX_OSC_ADDRESS)
        return FAIL(err, STATUS_INVALID, "takes an address, as a string");
    if (!afford(x, ERROR_CREDITS))
        return STATUS_OK;
    Targets *targets = &x->remote->found;
    targets_find(x->remote->controller, address.text, targets);
    if (targets->count == 0)
        refuse(x, address.text, NULL);
    else if (!answer_query(x, targets))
        refuse(x, address.text, &(Error){"has no value to read"});
    return STATUS_OK;
}

static Status talk(Exchange *x, const Parameter *row, const Request *request, Error *err) {
    const Value value = request->values[0];
    const bool release = value_is_release(value);
    double number = 0;
    // Ignored, so that two daemons, or a desk that echoes, cannot keep each other talking.
    if (row->talk == TALK_OUTGOING)
        return STATUS_OK;
    if (row->talk == TALK_GET)
        return get(x, value, err);
    if (value.kind != VALUE_NONE && value.kind != VALUE_IMPULSE && !value_to_number(value, &number))
        return FAIL(err, STATUS_INVALID, "takes no argument, or a number");
    if (row->talk == TALK_SUBSCRIBE)
        return subscribe(x, !release, number, err);
    if (row->talk == TALK_REPORT)
        return afford(x, REPORT_CREDITS) ? report_job(x, row->address, number, err) : STATUS_OK;
    if (release)
        return STATUS_OK;
    if (row->talk == TALK_UNSUBSCRIBE)
        return subscribe(x, false, number, err);
    if (row->talk == TALK_STATUS && afford(x, REPORT_CREDITS))
        return answer_json(x, row->address, remote_status(x->remote), err);
    if (row->talk == TALK_PRESETS && afford(x, REPORT_CREDITS))
        return answer_json(x, row->address, json_pack("{so}", "presets", remote_presets(x->remote)),
                           err);
    if (row->talk == TALK_HISTORY && afford(x, REPORT_CREDITS)) {
        const int most = x->peer->stream ? EVENT_KINDS * HISTORY_DEPTH : EVENTS_IN_DATAGRAM;
        return answer_json(x, row->address,
                           json_pack("{so}", "history", remote_history(x->remote, most)), err);
    }
    if (row->talk == TALK_PING && afford(x, 1))
        answer(x, row->address, "s", (Value[]){value_text("aula " AULA_VERSION)});
    return STATUS_OK;
}

static Status carry_out(Exchange *x, const Targets *targets, const Request *request, Error *err) {
    const Parameter *first = targets->items[0].parameter;
    if (!targets->by_pattern && first->type == TYPE_MESSAGE)
        return talk(x, first, request, err);
    if (!targets->by_pattern && request->count == 1 &&
        subscribers_echo(&x->service->subscribers, x->peer, targets->items[0], request->values[0],
                         x->remote->now_s))
        return STATUS_OK;
    if (request_is_bare(request) && answer_query(x, targets))
        return STATUS_OK;
    x->noted = true;
    TRY(remote_write(x->remote, targets, request, err));
    if (x->remote->started_job && afford(x, 1))
        answer(x, ADDRESS_JOB_STARTED, "is",
               (Value[]){value_number(x->remote->started_job), value_text(job_name(first->job))});
    return STATUS_OK;
}

static void dispatch_message(Exchange *x, const char *address, const uint8_t *data, size_t bytes) {
    Targets *targets = &x->remote->found;
    targets_find(x->remote->controller, address, targets);
    if (targets->count == 0 && strncmp(address, "/aula/", 6) != 0) {
        x->remote->traffic.foreign++;
        remote_note_unknown(x->remote, sender_of(x), address);
        return;
    }
    x->remote->traffic.messages++;
    x->noted = false;
    subscribers_heard(&x->service->subscribers, x->peer, x->remote->now_s);
    if (targets->count == 0) {
        refuse(x, address, NULL);
        return;
    }
    Error err;
    OscMessage message = osc_decode(data, bytes);
    message.request.sender = sender_of(x);
    if (carry_out(x, targets, &message.request, &err) != STATUS_OK)
        refuse(x, address, &err);
    osc_message_release(&message);
}

// Without `for_real` it only checks the structure and counts.
static bool walk(Exchange *x, const uint8_t *data, size_t bytes, int depth, bool for_real) {
    const char *address = osc_address(data, bytes);
    if (address) {
        if (for_real) {
            dispatch_message(x, address, data, bytes);
        } else {
            x->messages++;
            x->patterns += pattern_has_wildcard((Span){address, strlen(address)});
        }
        return true;
    }
    if (bytes < BUNDLE_HEADER || memcmp(data, "#bundle", 8) != 0 || depth == MAX_BUNDLE_DEPTH)
        return false;
    for (size_t at = BUNDLE_HEADER; at < bytes;) {
        if (bytes - at < 4)
            return false;
        const size_t length = osc_read_word(data + at);
        at += 4;
        if (length > bytes - at || !walk(x, data + at, length, depth + 1, for_real))
            return false;
        at += length;
    }
    return true;
}

void osc_dispatch(OscService *service, const Peer *peer, RateLimit *rate_limit, const uint8_t *data,
                  size_t bytes) {
    Exchange x = {service, service->remote, peer, .rate_limit = rate_limit};
    if (!walk(&x, data, bytes, 0, false)) {
        x.remote->traffic.malformed++;
    } else if (x.messages > MAX_BUNDLE_MESSAGES || x.patterns > MAX_BUNDLE_PATTERNS) {
        Error err;
        error_format(&err, "holds more than %d messages or %d patterns; split it",
                     MAX_BUNDLE_MESSAGES, MAX_BUNDLE_PATTERNS);
        refuse(&x, "#bundle", &err);
    } else {
        walk(&x, data, bytes, 0, true);
    }
}

bool osc_admits(OscService *service, const NetAddress *sender) {
    if (allow_list_admits(&service->allowed, sender))
        return true;
    char host[MAX_ADDRESS];
    net_address_text(sender, host);
    service->remote->traffic.denied++;
    remote_note_refusal(
        service->remote, host, "OSC",
        "ignored, as the venue file does not allow this sender; add it to osc.allow");
    return false;
}
