// A short visit to the JACK server, which makes no sound and starts no server.
#pragma once

#include <jack/jack.h>

#include "core/error.h"
#include "core/memory.h"

DEFINE_AUTO(jack_client_t, jack_client_close)

// Fails with STATUS_BUSY, after 4 s, if the server is there but gives no periods. Do not call it
// again then.
NODISCARD Status jack_probe_open(jack_client_t **out, Error *err);

// The sound card's ports, ended by a null, for jack_free. Null if there are none.
const char **jack_probe_ports(jack_client_t *client, int capture, int *count);
