#include "daemon/jack/link_ports.h"

#include <string.h>

#include "core/progress.h"
#include "core/text.h"

// A peer that is going away loses its connections a moment before its ports.
#define FORGET_AFTER_S 0.75
// A client has its ports before it runs. jackd accepts a connection from it in the moment of its
// activation, and then waits for its sound for ever. So a peer that has just come is left alone.
#define SETTLE_S 0.6

static void add_ports(LinkPorts *ports, const char *prefix, bool input,
                      const VenueChannel *channels, int count) {
    for (int i = 0; i < count; i++) {
        LinkPort *port = &ports->ports[ports->count++];
        *port = (LinkPort){.named = channels[i].port[0] != '\0', .input = input};
        text_append(port->name, sizeof port->name, "%s_%d", prefix, i + 1);
        text_copy(port->peer, sizeof port->peer, channels[i].port);
    }
}

void link_ports_init(LinkPorts *ports, const Venue *venue) {
    ports->count = 0;
    add_ports(ports, "mic", true, venue->microphones, venue->microphone_count);
    add_ports(ports, "audience", true, venue->microphones + venue->microphone_count,
              venue->audience_count);
    add_ports(ports, "line", true, venue->lines, venue->line_count);
    ports->inputs = ports->count;
    add_ports(ports, "ls", false, venue->loudspeakers, venue->loudspeaker_count);
    add_ports(ports, "performer", false, venue->performers, venue->performer_count);
}

Status link_ports_register(LinkPorts *ports, jack_client_t *client, Error *err) {
    for (LinkPort *port = ports->ports; port < ports->ports + ports->count; port++) {
        port->connected = false;
        port->doubted_s = port->missed_s = 0.0;
        port->port = jack_port_register(client, port->name, JACK_DEFAULT_AUDIO_TYPE,
                                        port->input ? JackPortIsInput : JackPortIsOutput, 0);
        if (!port->port)
            return FAIL(err, STATUS_IO, "JACK refuses the port %s; raise jackd's --port-max",
                        port->name);
    }
    return STATUS_OK;
}

// True if the port has its peer. One with none, or with another, learns the first that it finds.
static bool has_peer(LinkPort *port) {
    const char **peers = jack_port_get_connections(port->port);
    port->connected = peers && peers[0];
    const bool found =
        port->connected && port->peer[0] && jack_port_connected_to(port->port, port->peer);
    const bool learn = port->connected && !found && !port->named;
    if (learn)
        text_copy(port->peer, sizeof port->peer, peers[0]);
    jack_free((void *)peers);
    return found || learn;
}

static void tend(LinkPort *port, jack_client_t *client) {
    const bool was_connected = port->connected;
    const bool found = has_peer(port);
    const bool absent = !found && !(port->peer[0] && jack_port_by_name(client, port->peer));
    if (absent || (was_connected && !found))
        port->missed_s = clock_now_s();
    if (found || absent) {
        port->doubted_s = 0.0;
        return;
    }
    // Somebody who undoes a connection that they made themselves means it.
    if (!port->named && (was_connected || port->doubted_s > 0.0)) {
        if (port->doubted_s == 0.0)
            port->doubted_s = clock_now_s();
        if (clock_now_s() - port->doubted_s >= FORGET_AFTER_S)
            port->peer[0] = '\0';
        return;
    }
    if (port->missed_s > 0.0 && clock_now_s() - port->missed_s < SETTLE_S)
        return;
    const char *own = jack_port_name(port->port);
    if (jack_connect(client, port->input ? port->peer : own, port->input ? own : port->peer) == 0)
        port->connected = true;
}

void link_ports_tend(LinkPorts *ports, jack_client_t *client) {
    for (int i = 0; i < ports->count; i++)
        tend(&ports->ports[i], client);
}
