#include "daemon/remote/osc/tcp.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "daemon/remote/osc/framing.h"

enum {
    TURN_BYTES = 1024,
    BACKLOG_BYTES = 128 << 10, // further answers are left out while this much is unsent,
                               // not counting the largest of them
    SEND_BUFFER_BYTES = 128 << 10,
};

typedef struct {
    OscTcp *tcp;
    int fd;
    Peer peer;
    RateLimit rate_limit;
    double heard_s;
    bool spoke;         // has sent a whole packet
    bool deaf;          // takes no more answers, though what it sent before may still be unread
    bool awaits_output; // is watched for room to write
    uint8_t *output;
    size_t output_bytes, output_capacity, largest_bytes;
    Deframer deframer;
} Client;

struct OscTcp {
    OscService *service;
    int listener, poller;
    int next_turn;
    Client *clients[MAX_TCP_CLIENTS];
};

// An event carries the client's place; the listener's is the one past the last.
static bool watch(int poller, int operation, int fd, uint32_t events, int place) {
    struct epoll_event event = {.events = events, .data.u32 = (uint32_t)place};
    return epoll_ctl(poller, operation, fd, &event) == 0;
}

Status osc_tcp_open(OscService *service, const NetAddress *address, int poller, OscTcp **out,
                    Error *err) {
    AUTO_FREE OscTcp *tcp = NEW(OscTcp, 1);
    if (!tcp)
        return FAIL_MEMORY(err);
    tcp->service = service;
    TRY(net_bind(address, SOCK_STREAM, false, "osc", &tcp->listener, err));
    tcp->poller = epoll_create1(EPOLL_CLOEXEC);
    if (!watch(tcp->poller, EPOLL_CTL_ADD, tcp->listener, EPOLLIN, MAX_TCP_CLIENTS) ||
        !watch(poller, EPOLL_CTL_ADD, tcp->poller, EPOLLIN, 0)) {
        error_format(err, "osc: cannot watch the TCP socket: %s", strerror(errno));
        osc_tcp_close(STEAL(tcp));
        return STATUS_IO;
    }
    *out = STEAL(tcp);
    return STATUS_OK;
}

static void flush(Client *client) {
    if (client->output_bytes == 0)
        return;
    const ssize_t sent = send(client->fd, client->output, client->output_bytes, MSG_NOSIGNAL);
    if (sent > 0) {
        client->output_bytes -= (size_t)sent;
        memmove(client->output, client->output + sent, client->output_bytes);
    } else if (errno != EAGAIN && errno != EINTR) {
        client->deaf = true;
        client->output_bytes = 0;
    }
}

static void drop(OscTcp *tcp, int place) {
    Client *client = STEAL(tcp->clients[place]);
    if (!client)
        return;
    subscribers_remove(&tcp->service->subscribers, &client->peer);
    flush(client);
    close(client->fd);
    mem_free(client->output);
    mem_free(client);
}

void osc_tcp_close(OscTcp *tcp) {
    if (!tcp)
        return;
    for (int i = 0; i < MAX_TCP_CLIENTS; i++)
        drop(tcp, i);
    if (tcp->poller >= 0)
        close(tcp->poller);
    close(tcp->listener);
    mem_free(tcp);
}

static bool queue_packet(const Peer *peer, const uint8_t *data, size_t bytes) {
    Client *client = peer->link;
    if (client->output_bytes == 0)
        client->largest_bytes = 0;
    if (client->deaf || client->output_bytes >= BACKLOG_BYTES + client->largest_bytes)
        return false;
    client->largest_bytes = max_size(client->largest_bytes, bytes);
    const size_t needed = client->output_bytes + framed_size_at_most(bytes);
    if (needed > client->output_capacity) {
        uint8_t *larger = NEW(uint8_t, next_power_of_two(needed));
        if (!larger)
            return false;
        if (client->output_bytes)
            memcpy(larger, client->output, client->output_bytes);
        mem_free(client->output);
        client->output = larger;
        client->output_capacity = next_power_of_two(needed);
    }
    client->output_bytes +=
        frame_packet(client->deframer.framing, data, bytes, client->output + client->output_bytes);
    return true;
}

// A free place; or else that of a client that never spoke, or has been silent longest.
static int choose_place(const OscTcp *tcp) {
    int best = 0;
    for (int i = 0; i < MAX_TCP_CLIENTS; i++) {
        const Client *client = tcp->clients[i], *rival = tcp->clients[best];
        if (!client)
            return i;
        if (client->spoke == rival->spoke ? client->heard_s < rival->heard_s : rival->spoke)
            best = i;
    }
    return best;
}

// Keep-alive finds a desk that was switched off within about a minute.
static void tune_socket(int fd) {
    const int on = 1, idle_s = 30, interval_s = 10, probes = 3, bytes = SEND_BUFFER_BYTES;
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &bytes, sizeof bytes);
    setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
    setsockopt(fd, IPPROTO_TCP, TCP_KEEPIDLE, &idle_s, sizeof idle_s);
    setsockopt(fd, IPPROTO_TCP, TCP_KEEPINTVL, &interval_s, sizeof interval_s);
    setsockopt(fd, IPPROTO_TCP, TCP_KEEPCNT, &probes, sizeof probes);
}

static void on_packet(void *context, const uint8_t *data, size_t bytes) {
    Client *client = context;
    OscService *service = client->tcp->service;
    client->spoke = true;
    client->heard_s = service->remote->now_s;
    osc_dispatch(service, &client->peer, &client->rate_limit, data, bytes);
}

static void give_turn(OscTcp *tcp, int place) {
    Client *client = tcp->clients[place];
    if (!client)
        return;
    uint8_t data[TURN_BYTES];
    const ssize_t bytes = recv(client->fd, data, sizeof data, 0);
    if (bytes < 0 && (errno == EAGAIN || errno == EINTR))
        return;
    if (bytes > 0 && deframer_feed(&client->deframer, data, (size_t)bytes, on_packet, client))
        return;
    tcp->service->remote->traffic.malformed += bytes > 0;
    drop(tcp, place);
}

static void accept_client(OscTcp *tcp) {
    NetAddress address = {0};
    socklen_t size = sizeof address;
    const int fd = accept4(tcp->listener, &address.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0)
        return;
    const int place = choose_place(tcp);
    Client *client = osc_admits(tcp->service, &address) ? NEW(Client, 1) : NULL;
    if (!client || !watch(tcp->poller, EPOLL_CTL_ADD, fd, EPOLLIN, place)) {
        mem_free(client);
        close(fd);
        return;
    }
    drop(tcp, place);
    tune_socket(fd);
    client->tcp = tcp;
    client->fd = fd;
    client->peer = (Peer){queue_packet, client, true, address};
    client->heard_s = tcp->service->remote->now_s;
    tcp->clients[place] = client;
    give_turn(tcp, place);
}

void osc_tcp_service(OscTcp *tcp, double deadline_s) {
    struct epoll_event events[MAX_TCP_CLIENTS + 1];
    bool ready[MAX_TCP_CLIENTS + 1] = {false};
    const int count = epoll_wait(tcp->poller, events, COUNT_OF(events), 0);
    for (int i = 0; i < count; i++)
        ready[events[i].data.u32] = true;
    // The turns go round from where they stopped, so that a busy client cannot shut the others out.
    for (size_t step = 0; count > 0 && step < COUNT_OF(ready); step++) {
        const int place = tcp->next_turn;
        tcp->next_turn = (place + 1) % (int)COUNT_OF(ready);
        if (!ready[place])
            continue;
        if (place == MAX_TCP_CLIENTS)
            accept_client(tcp);
        else
            give_turn(tcp, place);
        if (clock_now_s() >= deadline_s)
            return;
    }
}

void osc_tcp_flush(OscTcp *tcp) {
    for (int i = 0; i < MAX_TCP_CLIENTS; i++) {
        Client *client = tcp->clients[i];
        if (!client)
            continue;
        flush(client);
        const bool waits = client->output_bytes > 0;
        if (waits != client->awaits_output)
            watch(tcp->poller, EPOLL_CTL_MOD, client->fd, EPOLLIN | (waits ? EPOLLOUT : 0), i);
        client->awaits_output = waits;
    }
}
