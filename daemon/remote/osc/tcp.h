// OSC over TCP. No client can block it: what a client does not read is left out, and when all
// places are taken, the one that has been silent longest makes way. For the control thread.
#pragma once

#include "daemon/remote/osc/dispatch.h"

enum { MAX_TCP_CLIENTS = 32 };

typedef struct OscTcp OscTcp;

// Adds a descriptor to the epoll set `poller`.
NODISCARD Status osc_tcp_open(OscService *service, const NetAddress *address, int poller,
                              OscTcp **out, Error *err);
void osc_tcp_close(OscTcp *tcp);

// Gives each client that has sent something a short turn, while clock_now_s is before the deadline.
void osc_tcp_service(OscTcp *tcp, double deadline_s);

// Hands the answers so far to the system.
void osc_tcp_flush(OscTcp *tcp);
