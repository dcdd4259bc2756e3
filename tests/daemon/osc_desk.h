// A desk wired straight to the dispatcher and the fake controller. It writes its messages with
// liblo, and keeps the answers as text, such as "/aula/gain -6".
#pragma once

#include <lo/lo.h>

#include "daemon/remote/osc/dispatch.h"
#include "tests/daemon/fake_controller.h"
#include "tests/support/check.h"

enum { KEPT_ANSWERS = 4096, ANSWER_BYTES = 400 };

static Controller fake;
static Remote remote;
static OscService service;
static RateLimit rate_limit;
static int answer_count;
static char answers[KEPT_ANSWERS][ANSWER_BYTES];

static inline bool keep_answer(const Peer *peer, const uint8_t *data, size_t bytes) {
    (void)peer;
    CHECK(data[0] == '/' && bytes <= MAX_OSC_PACKET, "an answer is a bundle, or too long");
    char *line = answers[answer_count++ % KEPT_ANSWERS];
    OscMessage message = osc_decode(data, bytes);
    text_copy(line, ANSWER_BYTES, message.request.address);
    for (int i = 0; i < message.request.count; i++) {
        const Value value = message.request.values[i];
        if (value.kind == VALUE_NUMBER)
            text_append(line, ANSWER_BYTES, " %g", value.number);
        else
            text_append(line, ANSWER_BYTES, " %s", value.text ? value.text : "nil");
    }
    osc_message_release(&message);
    return true;
}

static Peer desk = {.send = keep_answer};

static inline void start(int microphones, int loudspeakers) {
    remote_release(&remote);
    fake_controller_init(&fake, microphones, loudspeakers);
    remote_init(&remote, &fake);
    memset(&service, 0, sizeof service);
    service.remote = &remote;
    rate_limit = (RateLimit){0};
    assert_true(net_address_parse("127.0.0.1", 9000, &desk.address));
}

// Copies the bytes to a block of their exact size, so that the sanitizer sees any overrun.
static inline void send_bytes(const void *data, size_t bytes) {
    uint8_t *exact = malloc(bytes + !bytes);
    memcpy(exact, data, bytes);
    answer_count = 0;
    osc_dispatch(&service, &desk, &rate_limit, exact, bytes);
    free(exact);
}

static inline void send_message(const char *address, lo_message message) {
    size_t bytes = 0;
    void *data = lo_message_serialise(message, address, NULL, &bytes);
    send_bytes(data, bytes);
    free(data);
    lo_message_free(message);
}

// SEND("/aula/gain", "f", -6.0)
#define SEND(address, ...)                                                                         \
    do {                                                                                           \
        lo_message built = lo_message_new();                                                       \
        assert_int_equal(lo_message_add(built, __VA_ARGS__), 0);                                   \
        send_message(address, built);                                                              \
    } while (0)

static inline bool was_told(const char *words) {
    for (int i = 0; i < min_int(answer_count, KEPT_ANSWERS); i++)
        if (strstr(answers[i], words))
            return true;
    return false;
}

#define CHECK_TOLD(words)                                                                          \
    CHECK(was_told(words), "expected '%s', got '%s'", words, answer_count ? answers[0] : "")
#define CHECK_QUIET() CHECK(answer_count == 0, "expected no answer, got '%s'", answers[0])
