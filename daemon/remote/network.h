// The remote controls: OSC over UDP and TCP, and the page. For the control thread.
#pragma once

#include "daemon/control/controller.h"

typedef struct Network Network;

// Binds the sockets that the controller's venue names. An address that this computer does not have
// yet is awaited under an alarm; OSC is heard on loopback meanwhile.
NODISCARD Status network_open(Controller *controller, Network **out, Error *err);
void network_close(Network *network);

// Likewise for a new venue, leaving open what stays. After a failure, move back to the old one.
NODISCARD Status network_move(Network *network, const Venue *venue, Error *err);

// Readable when there is work.
int network_fd(const Network *network);

// Does a bounded amount of work and never blocks. Call it when the descriptor is readable, and at
// least every 20 ms.
void network_service(Network *network, double now_s);
