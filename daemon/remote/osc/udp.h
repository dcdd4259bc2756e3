// OSC over UDP. For the control thread.
#pragma once

#include "daemon/remote/osc/dispatch.h"

typedef struct OscUdp OscUdp;

// Adds its sockets to the epoll set `poller`.
NODISCARD Status osc_udp_open(OscService *service, const NetAddress *address, int poller,
                              OscUdp **out, Error *err);
void osc_udp_close(OscUdp *udp);

// Works until nothing waits, or clock_now_s passes the deadline. Panic does not wait for that.
void osc_udp_service(OscUdp *udp, double deadline_s);
