// Finds, among all of JACK's connections, those that are part of the loop: on a way from a capture
// port or a loudspeaker's port to a playback port or a microphone's port. Any client is taken to
// pass all its inputs to all its outputs. So a tap to a recorder is no part of it, nor is a player.
#pragma once

#include "store/patch.h"

typedef struct {
    const char *name; // client:port
    bool physical;
} GraphPort;

typedef struct {
    GraphPort source, sink;
} Connection;

// A channel's point covers its own connections, those beyond them through other clients, and any
// that takes its microphone straight to a loudspeaker. `client` is the daemon's name.
NODISCARD Status graph_find_patch(const Connection *connections, int count, const char *client,
                                  Patch *out, Error *err);
