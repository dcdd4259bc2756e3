// One trial of the remote controls with arbitrary bytes, for libFuzzer (bench/fuzz) and for the
// test that replays its findings. The first byte chooses a datagram, a stream or an HTTP request.
// It aborts where a promise is broken.
#pragma once

#include "daemon/remote/http/routes.h"
#include "daemon/remote/osc/dispatch.h"
#include "daemon/remote/osc/framing.h"
#include "tests/daemon/fake_controller.h"

#define PROMISE(condition)                                                                         \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "broken: %s\n", #condition);                                           \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

static Controller fake;
static Remote remote;
static OscService service;

static inline bool check_answer(const Peer *peer, const uint8_t *data, size_t bytes) {
    PROMISE(osc_message_length(data, bytes) == bytes);
    PROMISE(peer->stream || bytes <= MAX_OSC_PACKET);
    OscMessage message = osc_decode(data, bytes);
    for (int i = 0; i < message.request.count; i++) {
        const Value value = message.request.values[i];
        PROMISE(value.kind != VALUE_OTHER && (!value.text || text_is_utf8(value.text)));
    }
    osc_message_release(&message);
    return true;
}

static inline void dispatch_copy(void *peer, const uint8_t *data, size_t bytes) {
    uint8_t *exact = malloc(bytes + !bytes); // so that the sanitizer sees any overrun
    memcpy(exact, data, bytes);
    osc_dispatch(&service, peer, &(RateLimit){0}, exact, bytes);
    free(exact);
}

static inline void feed_stream(const uint8_t *data, size_t bytes, size_t step) {
    static Deframer deframer;
    Peer peer = {check_answer, .stream = true};
    memset(&deframer, 0, offsetof(Deframer, buffer));
    for (size_t at = 0; at < bytes; at += step)
        if (!deframer_feed(&deframer, data + at, min_size(step, bytes - at), dispatch_copy, &peer))
            return;
}

// The path, the Host header and the body, each ended by a zero.
static inline void ask_http(const uint8_t *data, size_t bytes, bool post) {
    char *text = calloc(bytes + 3, 1);
    memcpy(text, data, bytes);
    const char *host = text + strlen(text) + 1, *body = host + strlen(host) + 1;
    HttpRequest request = {.visitor.host = host[0] ? host : "localhost",
                           .method = post ? "POST" : "GET",
                           .path = text,
                           .body = body,
                           .body_bytes = strlen(body)};
    net_address_parse("127.0.0.1", 0, &request.visitor.from);
    Routes routes = {.remote = &remote};
    const HttpAnswer answer = routes_answer(&routes, &request);
    PROMISE(answer.code < 500);
    free(answer.owned);
    routes_release(&routes);
    free(text);
}

static inline void check_show(const uint8_t *data, size_t bytes) {
    const Snapshot now = remote_snapshot(&remote);
    bool job_named = false;
    for (const Parameter *row = parameters; row < parameters + parameter_count; row++) {
        if (fake.jobs && row->set && row->job == fake.view.job.kind && row->flags & NO_PATTERN)
            job_named |= memmem(data, bytes, row->address, strlen(row->address)) != NULL;
        for (int i = 0; row->flags & CAN_WRITE && !row->set && i < family_size(&fake, row->family);
             i++) {
            const Value value = parameter_get(&now, (Target){row, i});
            PROMISE(value.kind == VALUE_NUMBER && value.number >= row->low &&
                    value.number <= row->high);
        }
    }
    PROMISE(!fake.jobs || job_named);
    PROMISE(fake.view.preset < fake.venue.preset_count && fake.argument >= -1);
}

// Returns how many changes the bytes made.
static inline int fuzz_remote(const uint8_t *data, size_t bytes) {
    if (!service.remote)
        fake_controller_init(&fake, 3, 12);
    if (bytes == 0)
        return 0;
    fake.show = (Show){.sound.reverb = {.t60_s = 1, .bass_ratio = 1, .treble_ratio = 1}};
    fake.commits = fake.jobs = 0;
    remote_init(&remote, &fake);
    service.remote = &remote;
    service.subscribers.updated_s = -1;
    Peer sender = {.send = check_answer};
    net_address_parse("127.0.0.1", 9000, &sender.address);
    if (data[0] % 4 == 0)
        dispatch_copy(&sender, data + 1, bytes - 1);
    else if (data[0] % 4 == 1)
        feed_stream(data + 1, bytes - 1, 1 + data[0] / 4);
    else
        ask_http(data + 1, bytes - 1, data[0] % 4 == 2);
    subscribers_update(&service.subscribers, &remote);
    for (int i = 0; i < MAX_SUBSCRIBERS; i++)
        service.subscribers.slots[i].active = false;
    check_show(data, bytes);
    remote_release(&remote);
    return fake.commits;
}
