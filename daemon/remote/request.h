// What a remote control says, whichever way it arrived: an address and a few values.
#pragma once

#include <stdbool.h>

#include "core/text.h"

enum { MAX_OSC_ADDRESS = 256, MAX_VALUES = 4 };

typedef enum {
    VALUE_NONE,    // absent or nil; as a reading, unknown
    VALUE_IMPULSE, // a press that carries nothing
    VALUE_NUMBER,  // true and false are 1 and 0
    VALUE_TEXT,
    VALUE_OTHER, // a type that no parameter takes, or damaged arguments
} ValueKind;

typedef struct {
    ValueKind kind;
    double number;
    const char *text; // borrowed
} Value;

typedef struct {
    const char *address;
    int count; // as sent; only the first MAX_VALUES are kept, and the unused ones are VALUE_NONE
    Value values[MAX_VALUES];
    const char *sender; // for the history; may be null
} Request;

static inline Value value_number(double number) { return (Value){VALUE_NUMBER, number, 0}; }
static inline Value value_text(const char *text) { return (Value){VALUE_TEXT, 0, text}; }

static inline bool request_is_bare(const Request *request) {
    return request->count <= 1 && request->values[0].kind == VALUE_NONE;
}

// Whatever was sent becomes plain UTF-8 on one line.
static inline void request_make_safe(char *text) {
    text_make_printable(text);
    if (!text_is_utf8(text))
        for (; *text; text++)
            *text = *text & 0x80 ? '?' : *text;
}
