// The names that users give to presets, zones and channels.
#pragma once

#include <stdbool.h>

#include "core/capacity.h"

enum { MAX_FOLDED_NAME = 2 * MAX_NAME };

// Without its outer spaces. False if what is left does not fit.
bool name_trim(const char *name, char out[MAX_NAME]);

// The form in which names are compared: trimmed, and in lower case in every script.
void name_fold(const char *name, char out[MAX_FOLDED_NAME]);

bool name_equal(const char *a, const char *b);

// The bottom of a fader, in the ways that desks and people write it.
bool name_is_minus_infinity(const char *text);
