// Turns what a desk sent into a value that a row of the table takes.
#pragma once

#include "daemon/remote/parameters.h"

// Numbers, and text that is one. False for anything else, and for what is not finite.
bool value_to_number(Value value, double *out);

// The bottom of a fader, in the ways that desks write it.
bool value_is_minus_infinity(Value value);

// The 0 that a button sends when it is let go.
bool value_is_release(Value value);

// Fails with STATUS_INVALID and says what the row takes.
NODISCARD Status setting_from_request(const Controller *controller, const Parameter *row,
                                      const Request *request, Setting *out, Error *err);
