#include "daemon/remote/osc/message.h"

#include <float.h>
#include <lo/lo.h>
#include <string.h>

#include "core/memory.h"
#include "core/units.h"

static size_t padded(size_t bytes) { return (bytes + 3) & ~(size_t)3; }

// Where the string at `at` ends, padding included; past `bytes` if it does not end within them.
static size_t skip_string(const uint8_t *data, size_t bytes, size_t at) {
    if (at >= bytes)
        return bytes + 1;
    return at + padded(strnlen((const char *)data + at, bytes - at) + 1);
}

size_t osc_message_length(const uint8_t *data, size_t bytes) {
    if (bytes > 0 && data[0] != '/')
        return OSC_MALFORMED;
    const size_t types = skip_string(data, bytes, 0);
    if (types < bytes && data[types] != ',')
        return OSC_MALFORMED;
    size_t at = skip_string(data, bytes, types);
    for (size_t i = types + 1; at <= bytes && data[i]; i++) {
        if (strchr("ifcrm", data[i]))
            at += 4;
        else if (strchr("hdt", data[i]))
            at += 8;
        else if (strchr("sS", data[i]))
            at = skip_string(data, bytes, at);
        else if (data[i] == 'b')
            at += 4 + (at + 4 <= bytes ? padded(min_size(osc_read_word(data + at), bytes)) : 0);
        else if (!strchr("TFNI[]", data[i]))
            return OSC_MALFORMED;
    }
    return at <= bytes ? at : OSC_INCOMPLETE;
}

const char *osc_address(const uint8_t *data, size_t bytes) {
    const bool found =
        bytes > 0 && data[0] == '/' && memchr(data, 0, min_size(bytes, MAX_OSC_ADDRESS));
    return found ? (const char *)data : NULL;
}

// liblo's arguments are aligned to four bytes only.
#define UNALIGNED(type, pointer)                                                                   \
    __extension__({                                                                                \
        type copy;                                                                                 \
        memcpy(&copy, pointer, sizeof copy);                                                       \
        (double)copy;                                                                              \
    })

static Value to_value(char type, const void *argument) {
    switch (type) {
    case 'i':
        return value_number(UNALIGNED(int32_t, argument));
    case 'h':
        return value_number(UNALIGNED(int64_t, argument));
    case 'f':
        return value_number(UNALIGNED(float, argument));
    case 'd':
        return value_number(UNALIGNED(double, argument));
    case 'T':
    case 'F':
        return value_number(type == 'T');
    case 's':
    case 'S':
        return value_text(argument);
    default:
        return (Value){.kind = type == 'I' ? VALUE_IMPULSE : VALUE_NONE};
    }
}

OscMessage osc_decode(const uint8_t *data, size_t bytes) {
    OscMessage message = {.request.address = (const char *)data};
    const size_t types_at = skip_string(data, bytes, 0);
    if (types_at == bytes) // early senders leave the type tags out when there are no arguments
        return message;
    const size_t length = osc_message_length(data, bytes);
    const bool whole = length != OSC_INCOMPLETE && length != OSC_MALFORMED;
    const char *types = whole ? (const char *)data + types_at + 1 : "?";
    if (!types[strspn(types, "ihfdTFsSNI")])
        message.storage = lo_message_deserialise((void *)data, length, NULL);
    if (!message.storage) {
        message.request.count = 1;
        message.request.values[0].kind = VALUE_OTHER;
        return message;
    }
    message.request.count = lo_message_get_argc(message.storage);
    lo_arg **arguments = message.request.count ? lo_message_get_argv(message.storage) : NULL;
    for (int i = 0; arguments && i < min_int(message.request.count, MAX_VALUES); i++)
        message.request.values[i] = to_value(types[i], arguments[i]);
    return message;
}

void osc_message_release(OscMessage *message) {
    if (message->storage)
        lo_message_free(STEAL(message->storage));
}

// Returns the bytes that the value takes, and writes it unless `out` is null.
static size_t put_value(char type, Value value, uint8_t *out) {
    if (value.kind == VALUE_NONE)
        return 0;
    if (type == 's') {
        const size_t length = strlen(value.text) + 1;
        if (out)
            memcpy(out, value.text, length);
        return padded(length);
    }
    const union {
        float number;
        uint32_t bits;
    } single = {(float)clamp(value.number, -FLT_MAX, FLT_MAX)};
    const int32_t whole = (int32_t)clamp(value.number, INT32_MIN, INT32_MAX);
    if (out)
        osc_write_word(out, type == 'i' ? (uint32_t)whole : single.bits);
    return 4;
}

// Not with liblo: version 0.31 overruns its buffer on a string just past 128 KiB, or a higher power
// of two, and a large venue's status may be one.
uint8_t *osc_encode(const char *address, const char *types, const Value *values, size_t *bytes) {
    const size_t tags_at = padded(strlen(address) + 1), count = strlen(types);
    size_t at = *bytes = tags_at + padded(count + 2);
    for (size_t i = 0; i < count; i++)
        *bytes += put_value(types[i], values[i], NULL);
    uint8_t *data = NEW(uint8_t, *bytes);
    if (!data)
        return NULL;
    put_value('s', value_text(address), data);
    data[tags_at] = ',';
    for (size_t i = 0; i < count; i++) {
        data[tags_at + 1 + i] = values[i].kind == VALUE_NONE ? 'N' : (uint8_t)types[i];
        at += put_value(types[i], values[i], data + at);
    }
    return data;
}
