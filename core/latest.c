#include "core/latest.h"

#include <string.h>

enum { FRESH = 0x100 };

int latest_give(LatestSlot *latest, int filled) {
    return atomic_exchange(&latest->waiting, filled | FRESH) & ~FRESH;
}

bool latest_is_fresh(const LatestSlot *latest) { return atomic_load(&latest->waiting) & FRESH; }

int latest_take(LatestSlot *latest, int done_with) {
    return atomic_exchange(&latest->waiting, done_with) & ~FRESH;
}

// Three slots: one for each thread, and one that they swap theirs with.
struct Latest {
    size_t bytes;
    int writing, reading;
    LatestSlot spare;
    _Alignas(max_align_t) unsigned char slots[];
};

Latest *latest_new(size_t bytes) {
    Latest *latest = mem_alloc(1, sizeof(Latest) + 3 * bytes);
    if (!latest)
        return NULL;
    latest->bytes = bytes;
    latest->reading = 1;
    atomic_init(&latest->spare.waiting, 2);
    return latest;
}

void latest_free(Latest *latest) { mem_free(latest); }

void latest_write(Latest *latest, const void *value) {
    memcpy(latest->slots + (size_t)latest->writing * latest->bytes, value, latest->bytes);
    latest->writing = latest_give(&latest->spare, latest->writing);
}

const void *latest_read(Latest *latest) {
    if (latest_is_fresh(&latest->spare))
        latest->reading = latest_take(&latest->spare, latest->reading);
    return latest->slots + (size_t)latest->reading * latest->bytes;
}
