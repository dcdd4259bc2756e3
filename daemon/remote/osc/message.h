// One OSC message to and from bytes. liblo does the decoding, but is only shown messages whose
// lengths have been checked here.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "daemon/remote/request.h"

enum { MAX_OSC_PACKET = 65507 }; // the most that UDP carries, and the most that we take over TCP

#define OSC_INCOMPLETE ((size_t)0)
#define OSC_MALFORMED SIZE_MAX

// The length of the message that these bytes begin, or one of the two values above.
size_t osc_message_length(const uint8_t *data, size_t bytes);

// The address, if the bytes begin with one of fewer than MAX_OSC_ADDRESS bytes; otherwise null.
const char *osc_address(const uint8_t *data, size_t bytes);

typedef struct {
    Request request;
    void *storage;
} OscMessage;

// For bytes that have an address, and outlive the message. Damaged arguments, and types that no
// parameter takes, become one VALUE_OTHER.
OscMessage osc_decode(const uint8_t *data, size_t bytes);
void osc_message_release(OscMessage *message);

// One value for each of the types, which are i, f and s; a VALUE_NONE goes out as nil. The
// result is for mem_free, and null when memory is short.
uint8_t *osc_encode(const char *address, const char *types, const Value *values, size_t *bytes);

static inline uint32_t osc_read_word(const uint8_t *data) {
    return (uint32_t)data[0] << 24 | (uint32_t)data[1] << 16 | (uint32_t)data[2] << 8 | data[3];
}

static inline void osc_write_word(uint8_t *data, uint32_t word) {
    for (int i = 0; i < 4; i++)
        data[i] = (uint8_t)(word >> (24 - 8 * i));
}
