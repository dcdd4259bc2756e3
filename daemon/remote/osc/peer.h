// Where the answers to one sender go.
#pragma once

#include "daemon/remote/net_address.h"
#include "daemon/remote/osc/message.h"
#include "daemon/remote/parameters.h"

typedef struct Peer Peer;

struct Peer {
    // Never blocks. False if the packet was left out, and may be offered again later.
    bool (*send)(const Peer *peer, const uint8_t *data, size_t bytes);
    void *link;         // the UDP socket or the TCP client
    bool stream;        // TCP
    NetAddress address; // UDP: with the port for answers
};

bool peer_send(const Peer *peer, const char *address, const char *types, const Value *values);
bool peer_send_value(const Peer *peer, const Controller *controller, Target target, Value value);
bool peer_equal(const Peer *a, const Peer *b);
