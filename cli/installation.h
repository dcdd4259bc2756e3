// An installation as it stands on disk: a venue and its state folder, or loose matrix folders with
// the built-in presets. Reading needs no daemon and disturbs none.
#pragma once

#include "store/setup.h"

typedef struct {
    Venue *venue;
    bool from_venue;
    StoredSetup stored;
    Matrix *filters;
    Routing *routing; // theirs; may be null
    PresetBank bank;
    Show show;
} Installation;

// Either path may be null. Filters that are named replace the venue's.
NODISCARD Status installation_open(const char *venue_path, const char *filters_folder, int rate_hz,
                                   Installation **out, Error *err);
void installation_free(Installation *installation);
DEFINE_AUTO(Installation, installation_free)

// Reads a room with the system's microphones first. `mics` and `audience` are lists as on the
// command line. Without `mics` the system has the first `system` channels, and without either the
// rest are the audience's; with a `system` of 0 all belong to it.
NODISCARD Status installation_read_room(const char *folder, const char *mics, const char *audience,
                                        int system, int rate_hz, Matrix **out, int *system_out,
                                        Error *err);

// The system's part of a room; refuses one that the filters do not fit.
NODISCARD Status installation_system(const Installation *installation, const Matrix *room,
                                     int system, Matrix **out, Error *err);

// Slow. A copy of a room, with the system's microphones first, and of the filters. The stored
// measurement's stage goes with it if that is the room.
NODISCARD Status installation_setup(const Installation *installation, const Matrix *room,
                                    bool is_stored, Progress *progress, Setup **out, Error *err);

// Whether a preset makes a sound, and its reverberator's design could be read.
bool installation_plays(const Preset *preset);

// The limit that the venue trusts, for one preset in the system's part of a room.
NODISCARD Status installation_limit(const Installation *installation, const Preset *preset,
                                    const Matrix *system, Progress *progress, Gbi *out, Error *err);
