// What `aula ctl` and `aula commission` share: reaching the daemon, and waiting for its work.
#pragma once

#include "cli/command.h"
#include "core/json.h"
#include "daemon/remote/osc/client.h"

// clang-format off
#define DAEMON_OPTIONS                                                                             \
    {"port", "N", "the daemon's OSC port (default 7770)"},                                         \
    {"host", "HOST", "the computer that it runs on (default 127.0.0.1)"},                          \
    {"timeout", "SECONDS", "stop waiting after this long (default: wait until the work is done)"}, \
    {"pause", NULL, "without a terminal, wait at a job's prompt for `aula ctl continue`"},          \
    {"json", NULL, "print the result as JSON"}
// clang-format on

// Sends a command, waits until any job that it starts has ended and the daemon has settled, and
// prints the job's summary or the new state. An interrupt cancels that job.
NODISCARD Status daemon_command(const Args *args, const char *address, const char *types,
                                const Value *values, Error *err);

// Of an address that answers with JSON.
NODISCARD Status daemon_print(const Args *args, const char *address, void (*print)(const json_t *),
                              Error *err);

// Of an address or a pattern.
NODISCARD Status daemon_print_values(const Args *args, const char *address, Error *err);

// Refuses the "0" that the daemon would take for a button's release.
NODISCARD Status daemon_check_name(const char *name, Error *err);
