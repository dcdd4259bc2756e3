#include "daemon/remote/osc/peer.h"

#include "daemon/remote/targets.h"

bool peer_send(const Peer *peer, const char *address, const char *types, const Value *values) {
    size_t bytes = 0;
    AUTO_FREE uint8_t *data = osc_encode(address, types, values, &bytes);
    return data && peer->send(peer, data, bytes);
}

bool peer_send_value(const Peer *peer, const Controller *controller, Target target, Value value) {
    char address[MAX_OSC_ADDRESS];
    target_address(controller, target, address);
    return peer_send(peer, address, parameter_osc_types(target.parameter), &value);
}

bool peer_equal(const Peer *a, const Peer *b) {
    return a->link == b->link &&
           (a->stream || (net_address_same_host(&a->address, &b->address) &&
                          net_address_port(&a->address) == net_address_port(&b->address)));
}
