// The parameter table as OSCQuery JSON (Vidvox's proposal), without its WebSocket extension.
#pragma once

#include "daemon/remote/remote.h"

// These return new objects.
json_t *oscquery_host_info(const Venue *venue);
// Null where there is no such node. *methods counts the addresses under it.
json_t *oscquery_node(Remote *remote, const char *path, int *methods);

bool oscquery_knows(const char *attribute);

json_t *parameter_json(const Snapshot *now, Target target); // its value; null where unknown
