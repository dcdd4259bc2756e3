// Cuts a TCP stream into OSC packets. The first bytes tell the framing, which then stays.
#pragma once

#include "daemon/remote/osc/message.h"

typedef enum {
    FRAMING_UNKNOWN,
    FRAMING_LENGTH, // OSC 1.0: a 32-bit length ahead of each packet
    FRAMING_SLIP,   // OSC 1.1, with END at both ends of a packet or only after it
    FRAMING_NONE,   // bare messages, one after the other
} Framing;

// Starts zeroed.
typedef struct {
    Framing framing;
    bool bare_message_seen; // the next byte tells FRAMING_SLIP from FRAMING_NONE
    bool escaped, skipping; // SLIP: after an ESC; in a damaged or overlong packet
    size_t held;
    uint8_t buffer[4 + MAX_OSC_PACKET];
} Deframer;

// A packet of no bytes stands for one that was damaged and skipped.
typedef void PacketHandler(void *context, const uint8_t *data, size_t bytes);

// False once the stream cannot be followed any further.
bool deframer_feed(Deframer *deframer, const uint8_t *data, size_t bytes, PacketHandler *handle,
                   void *context);

static inline size_t framed_size_at_most(size_t bytes) { return 2 * bytes + 4; }

// Returns the bytes written.
size_t frame_packet(Framing framing, const uint8_t *data, size_t bytes, uint8_t *out);
