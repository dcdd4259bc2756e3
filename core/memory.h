// Allocation, and variables that free themselves. Never for the audio thread.
#pragma once

#include <stddef.h>

// Zeroed and aligned to 64 bytes. Null when memory is short or the size overflows.
void *mem_alloc(size_t count, size_t size);
// Likewise, for what is read through in every period: from 512 kB on, in whole large pages.
void *mem_alloc_streamed(size_t count, size_t size);
void *mem_copy(const void *source, size_t bytes);
void mem_free(void *block);

// For tests: lets `count` more allocations succeed and fails the rest. Negative turns it off.
void mem_fail_after(long count);

#define NEW(type, count) ((type *)mem_alloc(count, sizeof(type)))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

// AUTO_FREE float *x = NEW(float, n);   is freed when it leaves scope.
static inline void mem_cleanup(void *variable) { mem_free(*(void **)variable); }
#define AUTO_FREE __attribute__((cleanup(mem_cleanup)))

// AUTO(Matrix) room = NULL;   likewise, for a type whose header says DEFINE_AUTO.
// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type
#define DEFINE_AUTO(Type, release)                                                                 \
    static inline void auto_release_##Type(Type **variable) {                                      \
        if (*variable)                                                                             \
            release(*variable);                                                                    \
    }
#define AUTO(Type) __attribute__((cleanup(auto_release_##Type))) Type *
// NOLINTEND(bugprone-macro-parentheses)

// *out = STEAL(room);   moves a pointer out of its AUTO variable.
#define STEAL(variable)                                                                            \
    __extension__({                                                                                \
        __typeof__(variable) stolen = (variable);                                                  \
        (variable) = NULL;                                                                         \
        stolen;                                                                                    \
    })
