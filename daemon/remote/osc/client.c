#include "daemon/remote/osc/client.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "core/progress.h"
#include "core/text.h"
#include "daemon/remote/osc/framing.h"
#include "daemon/remote/parameters.h"

enum { MAX_ANSWER_BYTES = 64 << 20 };

struct OscClient {
    int fd;
    double patience_s;
    char place[300]; // "HOST port N"
};

static bool await(int fd, short events, double deadline_s) {
    for (;;) {
        const double left_s = fmax(deadline_s - clock_now_s(), 0);
        const int ready = poll(&(struct pollfd){fd, events, 0}, 1, (int)ceil(1e3 * left_s));
        if (ready >= 0 || errno != EINTR)
            return ready > 0;
    }
}

// Returns 0, or why it failed.
static int connect_to(OscClient *client, const struct addrinfo *address) {
    const int on = 1;
    int reason = ETIMEDOUT;
    client->fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (client->fd < 0)
        return errno;
    setsockopt(client->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    if (connect(client->fd, address->ai_addr, address->ai_addrlen) != 0 && errno != EINPROGRESS)
        reason = errno;
    else if (await(client->fd, POLLOUT, clock_now_s() + client->patience_s))
        getsockopt(client->fd, SOL_SOCKET, SO_ERROR, &reason, &(socklen_t){sizeof reason});
    if (reason != 0) {
        close(client->fd);
        client->fd = -1;
    }
    return reason;
}

Status osc_client_open(const char *host, int port, double patience_s, OscClient **out, Error *err) {
    AUTO_FREE OscClient *client = NEW(OscClient, 1);
    if (!client)
        return FAIL_MEMORY(err);
    client->patience_s = patience_s;
    snprintf(client->place, sizeof client->place, "%s port %d", host, port);
    char service[16];
    snprintf(service, sizeof service, "%d", port);
    struct addrinfo *addresses;
    int reason =
        getaddrinfo(host, service, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &addresses);
    if (reason != 0)
        return FAIL(err, STATUS_IO, "cannot find the host '%s': %s", host, gai_strerror(reason));
    reason = EHOSTUNREACH;
    for (const struct addrinfo *next = addresses; next && reason != 0; next = next->ai_next)
        reason = connect_to(client, next);
    freeaddrinfo(addresses);
    if (reason != 0)
        return FAIL(err, STATUS_IO,
                    "no daemon answers at %s (%s); start aulad, or give its OSC port with --port",
                    client->place, strerror(reason));
    *out = STEAL(client);
    return STATUS_OK;
}

void osc_client_close(OscClient *client) {
    if (client)
        close(client->fd);
    mem_free(client);
}

void osc_client_set_patience(OscClient *client, double patience_s) {
    client->patience_s = patience_s;
}

static Status transfer(OscClient *client, bool outgoing, uint8_t *data, size_t bytes,
                       double deadline_s, Error *err) {
    for (size_t done = 0; done < bytes;) {
        if (!await(client->fd, outgoing ? POLLOUT : POLLIN, deadline_s))
            return FAIL(err, STATUS_IO,
                        "no daemon answers at %s within %g s; check that aulad has this port and "
                        "is not stopped",
                        client->place, client->patience_s);
        const ssize_t moved = outgoing ? send(client->fd, data + done, bytes - done, MSG_NOSIGNAL)
                                       : recv(client->fd, data + done, bytes - done, 0);
        if (moved == 0 || (moved < 0 && errno != EAGAIN && errno != EINTR))
            return FAIL(err, STATUS_IO,
                        "the daemon at %s closed the connection; it has stopped, or its venue file "
                        "does not allow this computer",
                        client->place);
        done += moved > 0 ? (size_t)moved : 0;
    }
    return STATUS_OK;
}

static Status send_message(OscClient *client, const char *address, const char *types,
                           const Value *values, double deadline_s, Error *err) {
    size_t bytes = 0;
    AUTO_FREE uint8_t *packet = osc_encode(address, types, values, &bytes);
    AUTO_FREE uint8_t *framed = NEW(uint8_t, framed_size_at_most(bytes));
    if (!packet || !framed)
        return FAIL_MEMORY(err);
    if (bytes > MAX_OSC_PACKET || !osc_address(packet, bytes))
        return FAIL(err, STATUS_USAGE, "an address has at most %d bytes, and a message %d",
                    MAX_OSC_ADDRESS - 1, MAX_OSC_PACKET);
    bytes = frame_packet(FRAMING_LENGTH, packet, bytes, framed);
    return transfer(client, true, framed, bytes, deadline_s, err);
}

static Status receive_packet(OscClient *client, double deadline_s, uint8_t **packet, size_t *bytes,
                             Error *err) {
    uint8_t header[4] = {0};
    TRY(transfer(client, false, header, sizeof header, deadline_s, err));
    *bytes = osc_read_word(header);
    if (*bytes > 0 && *bytes <= MAX_ANSWER_BYTES) {
        *packet = NEW(uint8_t, *bytes);
        if (!*packet)
            return FAIL_MEMORY(err);
        TRY(transfer(client, false, *packet, *bytes, deadline_s, err));
        if (osc_address(*packet, *bytes))
            return STATUS_OK;
    }
    return FAIL(err, STATUS_INVALID, "what answers at %s is not aulad; give its OSC port",
                client->place);
}

// The daemon works in order, so the answer to a ping marks the end of the answers before it.
Status osc_client_call(OscClient *client, const char *address, const char *types,
                       const Value *values, AnswerHandler *handle, void *context, Error *err) {
    const double deadline_s = clock_now_s() + client->patience_s;
    TRY(send_message(client, address, types, values, deadline_s, err));
    TRY(send_message(client, "/aula/ping", "", NULL, deadline_s, err));
    Status status = STATUS_OK;
    for (bool done = false; !done;) {
        AUTO_FREE uint8_t *packet = NULL;
        size_t bytes = 0;
        TRY(receive_packet(client, deadline_s, &packet, &bytes, err));
        OscMessage message = osc_decode(packet, bytes);
        const Request *answer = &message.request;
        done = strcmp(answer->address, "/aula/ping") == 0;
        if (strcmp(answer->address, ADDRESS_ERROR) == 0 && answer->values[0].text &&
            answer->values[1].text)
            status =
                FAIL(err, STATUS_FAILED, "%s: %s", answer->values[0].text, answer->values[1].text);
        else if (!done && handle)
            handle(context, answer);
        osc_message_release(&message);
    }
    return status;
}
