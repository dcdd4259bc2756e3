#include "daemon/remote/osc/framing.h"

#include <string.h>

enum { END = 0xC0, ESC = 0xDB, ESC_END = 0xDC, ESC_ESC = 0xDD };

// A bare message must be parsed again whenever more of it arrives, so it has to be short.
enum { MAX_BARE_MESSAGE = 1024 };

typedef struct {
    PacketHandler *handle;
    void *context;
} Sink;

static void take_slip(Deframer *d, uint8_t byte, Sink sink) {
    if (byte == END) {
        const bool damaged = d->skipping || d->escaped;
        if (damaged || d->held)
            sink.handle(sink.context, d->buffer, damaged ? 0 : d->held);
        d->held = 0;
        d->escaped = d->skipping = false;
        return;
    }
    if (!d->escaped && byte == ESC) {
        d->escaped = true;
        return;
    }
    if (d->held == MAX_OSC_PACKET || (d->escaped && byte != ESC_END && byte != ESC_ESC))
        d->skipping = true;
    else if (d->escaped)
        d->buffer[d->held++] = byte == ESC_END ? END : ESC;
    else
        d->buffer[d->held++] = byte;
    d->escaped = false;
}

static bool take_length(Deframer *d, uint8_t byte, Sink sink) {
    d->buffer[d->held++] = byte;
    if (d->held < 4)
        return true;
    const size_t length = osc_read_word(d->buffer);
    if (length > MAX_OSC_PACKET)
        return false;
    if (d->held == 4 + length) {
        if (length)
            sink.handle(sink.context, d->buffer + 4, length);
        d->held = 0;
    }
    return true;
}

static bool take_bare(Deframer *d, uint8_t byte, Sink sink) {
    d->buffer[d->held++] = byte;
    if (d->held % 4)
        return true;
    const size_t length = osc_message_length(d->buffer, d->held);
    if (length == OSC_INCOMPLETE)
        return d->held < MAX_BARE_MESSAGE;
    if (length == OSC_MALFORMED)
        return false;
    d->bare_message_seen = true;
    d->held = 0;
    sink.handle(sink.context, d->buffer, length);
    return true;
}

// A stream that starts with '/' is bare, or SLIP without a leading END. The two read alike up to an
// escape or the end of the first message. A bare float may hold an END, but hardly an escape pair.
static void detect(Deframer *d, uint8_t byte) {
    if (d->held > 0) {
        if (d->buffer[d->held - 1] == ESC && (byte == ESC_END || byte == ESC_ESC) &&
            !memchr(d->buffer, END, d->held)) {
            d->framing = FRAMING_SLIP;
            d->held--;
            d->escaped = true;
        }
    } else if (byte == END || byte == '#') {
        d->framing = FRAMING_SLIP;
    } else if (d->bare_message_seen) {
        d->framing = FRAMING_NONE;
    } else if (byte != '/') {
        d->framing = FRAMING_LENGTH; // which refuses other protocols, as their lengths are huge
    }
}

bool deframer_feed(Deframer *d, const uint8_t *data, size_t bytes, PacketHandler *handle,
                   void *context) {
    const Sink sink = {handle, context};
    for (size_t i = 0; i < bytes; i++) {
        if (d->framing == FRAMING_UNKNOWN)
            detect(d, data[i]);
        // A first message is answered at once, so look ahead for the framing of that answer.
        if (d->framing == FRAMING_UNKNOWN && d->held % 4 == 3 && i + 1 < bytes &&
            data[i + 1] == END) {
            d->buffer[d->held] = data[i];
            if (osc_message_length(d->buffer, d->held + 1) == d->held + 1) {
                d->framing = FRAMING_SLIP;
                d->held++;
                continue;
            }
        }
        if (d->framing == FRAMING_SLIP)
            take_slip(d, data[i], sink);
        else if (!(d->framing == FRAMING_LENGTH ? take_length : take_bare)(d, data[i], sink))
            return false;
    }
    return true;
}

size_t frame_packet(Framing framing, const uint8_t *data, size_t bytes, uint8_t *out) {
    size_t at = 0;
    if (framing != FRAMING_SLIP) {
        if (framing == FRAMING_LENGTH) {
            osc_write_word(out, (uint32_t)bytes);
            at = 4;
        }
        memcpy(out + at, data, bytes);
        return at + bytes;
    }
    out[at++] = END;
    for (size_t i = 0; i < bytes; i++) {
        const bool special = data[i] == END || data[i] == ESC;
        out[at++] = special ? ESC : data[i];
        if (special)
            out[at++] = data[i] == END ? ESC_END : ESC_ESC;
    }
    out[at++] = END;
    return at;
}
