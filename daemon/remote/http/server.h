// The HTTP server: libmicrohttpd, run from the control thread's own loop.
#pragma once

#include "daemon/remote/net_address.h"
#include "daemon/remote/remote.h"

typedef struct HttpServer HttpServer;

// Listens, and adds a descriptor to the epoll set `poller`.
NODISCARD Status http_open(Remote *remote, const NetAddress *address, int poller, HttpServer **out,
                           Error *err);
void http_close(HttpServer *server);

// Never blocks. Works until nothing waits, or clock_now_s passes the deadline.
void http_service(HttpServer *server, double deadline_s);
