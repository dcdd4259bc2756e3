// Hands the newest value of a fixed size from one thread to one other. Neither side ever waits, and
// values that were not read in time are dropped.
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "core/memory.h"

// For values that stay in numbered slots of the caller's. Each thread holds some, one waits in
// between, and a thread only ever swaps one of its own for the waiting one.
typedef struct {
    atomic_int waiting;
} LatestSlot;

int latest_give(LatestSlot *latest, int filled); // returns the slot to fill next
bool latest_is_fresh(const LatestSlot *latest);
int latest_take(LatestSlot *latest, int done_with); // once there is a fresh one

// The same for values that are copied.
typedef struct Latest Latest;

Latest *latest_new(size_t bytes); // null when memory is short
void latest_free(Latest *latest);

// Both are safe on the audio thread. The result of a read is all zeros before the first write, and
// stays valid until the next read.
void latest_write(Latest *latest, const void *value);
const void *latest_read(Latest *latest);
