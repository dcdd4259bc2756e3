// The parts of a venue file that take more than a table to read.
#pragma once

#include "config/venue.h"

// A ChannelSettings as keys.
extern const Field channel_settings_fields[];

// microphones, audience, loudspeakers, performers, lines and zones.
NODISCARD Status venue_read_channels(const Node *root, Venue *venue, Error *err);

// reverb and presets; after the zones.
NODISCARD Status venue_read_presets(const Node *root, Venue *venue, Error *err);

// Makes a path absolute, from the venue file's folder.
NODISCARD Status venue_resolve(const Venue *venue, char path[MAX_PATH], Error *err);
