#include "core/memory.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { ALIGNMENT = 64, HUGE_PAGE = 2 << 20 };

static atomic_long allocations_left = -1;

void mem_fail_after(long count) { atomic_store(&allocations_left, count); }

void *mem_alloc(size_t count, size_t size) {
    long left = atomic_load_explicit(&allocations_left, memory_order_relaxed);
    while (left > 0 && !atomic_compare_exchange_weak(&allocations_left, &left, left - 1))
        continue;
    size_t bytes = 0;
    if (left == 0 || __builtin_mul_overflow(count, size, &bytes) || bytes > PTRDIFF_MAX)
        return NULL;
    void *block = NULL;
    const bool huge = bytes >= HUGE_PAGE;
    if (posix_memalign(&block, huge ? HUGE_PAGE : ALIGNMENT, bytes ? bytes : 1) != 0)
        return NULL;
    // Large pages save most of the page faults, and misses in the TLB.
    if (huge)
        madvise(block, bytes / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
    // Touching every page here keeps page faults off the audio thread.
    return memset(block, 0, bytes);
}

void *mem_alloc_streamed(size_t count, size_t size) {
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > PTRDIFF_MAX)
        return NULL;
    const size_t pages = (bytes + HUGE_PAGE - 1) / HUGE_PAGE;
    return bytes >= HUGE_PAGE / 4 ? mem_alloc(pages, HUGE_PAGE) : mem_alloc(bytes, 1);
}

void *mem_copy(const void *source, size_t bytes) {
    void *copy = mem_alloc(bytes, 1);
    return copy ? memcpy(copy, source, bytes) : NULL;
}

void mem_free(void *block) { free(block); }
