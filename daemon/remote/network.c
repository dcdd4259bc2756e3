#include "daemon/remote/network.h"

#include <errno.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "core/log.h"
#include "daemon/remote/http/server.h"
#include "daemon/remote/osc/tcp.h"
#include "daemon/remote/osc/udp.h"

// What each socket may take in one call, so that the guard and the other sockets get their turn.
#define TURN_S 0.001
#define RETRY_S 1.0

// The venue's address, and loopback where that does not include it. During a move, both venues'.
enum { MAX_WANTED = 2, MAX_ENDPOINTS = 2 * MAX_WANTED };
enum { ALARM_OSC, ALARM_HTTP };

typedef struct {
    NetAddress address;
    OscTcp *tcp; // null in a free place
    OscUdp *udp;
} Endpoint;

struct Network {
    int poller;
    Remote remote;
    OscService osc;
    Endpoint endpoints[MAX_ENDPOINTS];
    HttpServer *http; // null for none
    NetAddress http_address;

    VenueOsc osc_settings; // those that the sockets follow
    VenueHttp http_settings;
    bool awaited[2]; // for each alarm: its address is not this computer's yet
    double retry_s;
};

DEFINE_AUTO(Network, network_close)

static bool same_place(const NetAddress *a, const NetAddress *b) {
    return a->any.sa_family == b->any.sa_family && net_address_same_host(a, b) &&
           net_address_port(a) == net_address_port(b);
}

static bool cannot_share(const NetAddress *a, const NetAddress *b) {
    return net_address_port(a) == net_address_port(b) &&
           (net_address_is_any(a) || net_address_is_any(b) || net_address_same_host(a, b));
}

static bool address_is_up(NetAddress address) {
    net_address_set_port(&address, 0);
    const int fd = socket(address.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return true; // the real attempt will say what is wrong
    const bool up =
        bind(fd, &address.any, net_address_size(&address)) == 0 || errno != EADDRNOTAVAIL;
    close(fd);
    return up;
}

static Status parse(const char *group, const char *text, int port, NetAddress *out, Error *err) {
    if (net_address_parse(text, port, out))
        return STATUS_OK;
    return FAIL(err, STATUS_INVALID, "%s: '%s' is not a numeric address, such as 0.0.0.0", group,
                text);
}

// What has arrived is obeyed first.
static void close_endpoint(Network *network, Endpoint *endpoint) {
    if (endpoint->udp) {
        osc_udp_service(endpoint->udp, clock_now_s() + TURN_S);
        osc_tcp_service(endpoint->tcp, clock_now_s() + TURN_S);
    }
    Subscribers *all = &network->osc.subscribers;
    for (const Subscriber *one = all->slots; one < all->slots + MAX_SUBSCRIBERS; one++)
        if (one->active && one->peer.link == endpoint->udp)
            subscribers_remove(all, &one->peer);
    osc_tcp_close(STEAL(endpoint->tcp));
    osc_udp_close(STEAL(endpoint->udp));
}

static Status open_endpoint(Network *network, const NetAddress *address, Error *err) {
    Endpoint *place = NULL;
    for (Endpoint *other = network->endpoints; other < network->endpoints + MAX_ENDPOINTS;
         other++) {
        if (other->tcp && same_place(&other->address, address))
            return STATUS_OK;
        if (other->tcp && cannot_share(&other->address, address))
            close_endpoint(network, other);
        if (!other->tcp)
            place = other;
    }
    if (!place)
        return FAIL(err, STATUS_LIMIT, "osc: too many sockets are open; restart the daemon");
    place->address = *address;
    TRY(osc_tcp_open(&network->osc, address, network->poller, &place->tcp, err));
    const Status status = osc_udp_open(&network->osc, address, network->poller, &place->udp, err);
    if (status != STATUS_OK)
        close_endpoint(network, place);
    return status;
}

// A socket that is still wanted stays open, and the others close only once the new ones listen.
static Status move_osc(Network *network, const VenueOsc *settings, Error *err) {
    AllowList allowed;
    NetAddress address, wanted[MAX_WANTED];
    TRY(allow_list_parse(settings, &allowed, err));
    TRY(parse("osc", settings->address, settings->port, &address, err));
    const bool up = address_is_up(address);
    int count = 0;
    if (up)
        wanted[count++] = address;
    if (!up || !(net_address_is_loopback(&address) || net_address_is_any(&address)))
        TRY(parse("osc", "127.0.0.1", settings->port, &wanted[count++], err));
    for (int i = 0; i < count; i++)
        TRY(open_endpoint(network, &wanted[i], err));
    for (Endpoint *open = network->endpoints; open < network->endpoints + MAX_ENDPOINTS; open++)
        if (open->tcp && !same_place(&open->address, &wanted[0]) &&
            !same_place(&open->address, &wanted[count - 1]))
            close_endpoint(network, open);
    if (up && !net_address_is_loopback(&address) && settings->allowed_count == 0)
        log_warning("osc: the venue file allows no senders, so only this computer is heard");
    network->osc.allowed = allowed;
    network->osc_settings = *settings;
    network->awaited[ALARM_OSC] = !up;
    return STATUS_OK;
}

static Status move_http(Network *network, const VenueHttp *settings, Error *err) {
    NetAddress address = {0};
    if (settings->port)
        TRY(parse("http", settings->address, settings->port, &address, err));
    const bool up = settings->port && address_is_up(address);
    if (!network->http || !up || !same_place(&network->http_address, &address)) {
        HttpServer *fresh = NULL;
        if (up && cannot_share(&network->http_address, &address))
            http_close(STEAL(network->http));
        if (up)
            TRY(http_open(&network->remote, &address, network->poller, &fresh, err));
        http_close(network->http);
        network->http = fresh;
        network->http_address = address;
    }
    network->http_settings = *settings;
    network->awaited[ALARM_HTTP] = settings->port && !up;
    return STATUS_OK;
}

static void tell_awaited(Network *network, int alarm, const char *group, const char *address) {
    Error text;
    error_format(&text,
                 "%s.address %s is not an address of this computer yet, so nothing is heard on it; "
                 "check the cable and the switch, or correct the venue file",
                 group, address);
    controller_set_alarm(network->remote.controller, "network", alarm,
                         network->awaited[alarm] ? text.message : NULL);
}

Status network_move(Network *network, const Venue *venue, Error *err) {
    TRY(move_http(network, &venue->http, err));
    TRY(move_osc(network, &venue->osc, err));
    tell_awaited(network, ALARM_OSC, "osc", venue->osc.address);
    tell_awaited(network, ALARM_HTTP, "http", venue->http.address);
    return STATUS_OK;
}

// A switch may come up long after the daemon.
static void retry_awaited(Network *network, double now_s) {
    if (now_s < network->retry_s)
        return;
    network->retry_s = now_s + RETRY_S;
    Controller *controller = network->remote.controller;
    Error why;
    if (network->awaited[ALARM_OSC]) {
        if (move_osc(network, &network->osc_settings, &why) == STATUS_OK)
            tell_awaited(network, ALARM_OSC, "osc", network->osc_settings.address);
        else
            controller_set_alarm(controller, "network", ALARM_OSC, why.message);
    }
    if (network->awaited[ALARM_HTTP]) {
        if (move_http(network, &network->http_settings, &why) == STATUS_OK)
            tell_awaited(network, ALARM_HTTP, "http", network->http_settings.address);
        else
            controller_set_alarm(controller, "network", ALARM_HTTP, why.message);
    }
}

Status network_open(Controller *controller, Network **out, Error *err) {
    AUTO(Network) network = NEW(Network, 1);
    if (!network)
        return FAIL_MEMORY(err);
    remote_init(&network->remote, controller);
    network->osc.remote = &network->remote;
    network->poller = epoll_create1(EPOLL_CLOEXEC);
    if (network->poller < 0)
        return FAIL(err, STATUS_IO, "cannot watch sockets: %s", strerror(errno));
    TRY(network_move(network, controller_venue(controller), err));
    *out = STEAL(network);
    return STATUS_OK;
}

void network_close(Network *network) {
    if (!network)
        return;
    for (int i = 0; i < MAX_ENDPOINTS; i++) {
        osc_tcp_close(network->endpoints[i].tcp);
        osc_udp_close(network->endpoints[i].udp);
    }
    http_close(network->http);
    if (network->poller >= 0)
        close(network->poller);
    remote_release(&network->remote);
    mem_free(network);
}

int network_fd(const Network *network) { return network->poller; }

void network_service(Network *network, double now_s) {
    remote_tick(&network->remote, now_s);
    retry_awaited(network, now_s);
    for (const Endpoint *at = network->endpoints; at < network->endpoints + MAX_ENDPOINTS; at++) {
        if (!at->tcp)
            continue;
        osc_udp_service(at->udp, clock_now_s() + TURN_S);
        osc_tcp_service(at->tcp, clock_now_s() + TURN_S);
    }
    if (network->http)
        http_service(network->http, clock_now_s() + TURN_S);
    subscribers_update(&network->osc.subscribers, &network->remote);
    for (int i = 0; i < MAX_ENDPOINTS; i++)
        if (network->endpoints[i].tcp)
            osc_tcp_flush(network->endpoints[i].tcp);
}
