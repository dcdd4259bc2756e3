// The other end: a blocking OSC client over TCP, for the command line. TCP fails at once where no
// daemon listens, carries a status of any size, and is not lost in a flood of datagrams.
#pragma once

#include "core/error.h"
#include "core/memory.h"
#include "daemon/remote/osc/message.h"

typedef struct OscClient OscClient;

// `patience_s` bounds each wait for the daemon, until it is set anew.
NODISCARD Status osc_client_open(const char *host, int port, double patience_s, OscClient **out,
                                 Error *err);
void osc_client_close(OscClient *client);
DEFINE_AUTO(OscClient, osc_client_close)
void osc_client_set_patience(OscClient *client, double patience_s);

typedef void AnswerHandler(void *context, const Request *answer);

// Sends one message, and passes on every answer until the daemon has dealt with it. Fails with
// STATUS_FAILED and the daemon's words if it is refused.
NODISCARD Status osc_client_call(OscClient *client, const char *address, const char *types,
                                 const Value *values, AnswerHandler *handle, void *context,
                                 Error *err);
