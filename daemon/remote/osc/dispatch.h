// Carries out an OSC packet and answers it. It knows nothing of sockets. For the control thread.
#pragma once

#include "daemon/remote/osc/subscribers.h"

enum { MAX_BUNDLE_DEPTH = 8, MAX_BUNDLE_MESSAGES = 2048, MAX_BUNDLE_PATTERNS = 32 };

typedef struct {
    Remote *remote;
    AllowList allowed;
    Subscribers subscribers;
} OscService;

// Changes are always carried out; answers are paid from the sender's rate limit. A bundle is
// carried out at once, whatever its time tag, and not at all if it is damaged or past the limits
// above.
void osc_dispatch(OscService *service, const Peer *peer, RateLimit *rate_limit, const uint8_t *data,
                  size_t bytes);

// A sender who is not allowed is counted, and goes into the history.
bool osc_admits(OscService *service, const NetAddress *sender);
