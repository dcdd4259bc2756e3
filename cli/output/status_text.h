// The daemon's answers as text on standard output. Control characters in them are replaced.
#pragma once

#include "core/json.h"

void print_status_line(const json_t *status); // the state, the gain and the margin
void print_status(const json_t *status);
void print_presets(const json_t *answer);
void print_history(const json_t *answer); // the oldest first
void print_sentences(const json_t *list);
void print_values(const json_t *by_address, bool with_addresses);
