// The daemon's JACK ports, and whom each should be connected to. For the link's thread.
#pragma once

#include <jack/jack.h>

#include "config/venue.h"

enum { MAX_PORTS = MAX_MICROPHONES + MAX_LINES + MAX_LOUDSPEAKERS + MAX_PERFORMERS };

typedef struct {
    char name[24];
    char peer[MAX_PORT_NAME]; // from the venue file, or the last one that somebody connected
    bool named;               // by the venue file
    bool input;
    bool connected;
    double doubted_s; // since when it is unconnected though its learned peer is there, or 0
    double missed_s;  // when its peer was last absent or its connection lost, or 0
    jack_port_t *port;
} LinkPort;

typedef struct {
    int inputs, count; // the inputs come first
    LinkPort ports[MAX_PORTS];
} LinkPorts;

void link_ports_init(LinkPorts *ports, const Venue *venue);
NODISCARD Status link_ports_register(LinkPorts *ports, jack_client_t *client, Error *err);

// Notes the connections, and makes those that are missing.
void link_ports_tend(LinkPorts *ports, jack_client_t *client);
