// Reads the server's connections. For the link's thread.
#pragma once

#include <jack/jack.h>

#include "store/patch.h"

NODISCARD Status graph_scan(jack_client_t *client, Patch *out, Error *err);
