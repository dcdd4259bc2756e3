// The JACK client of `aula room`, and its cables to the daemon. All for the main thread.
#pragma once

#include "cli/room/virtual_room.h"
#include "core/progress.h"

typedef struct RoomClient RoomClient;

// `daemon` is the name of the client to connect to, and must outlive this one.
NODISCARD Status room_client_open(const char *daemon, RoomClient **out, Error *err);
void room_client_close(RoomClient *client);
DEFINE_AUTO(RoomClient, room_client_close)

int room_client_rate_hz(const RoomClient *client);

// Plays until the scene's duration is over or `progress` is cancelled, and finishes the recording.
// The last `audience` of the room's microphones go to the daemon's audience ports. Call it once.
NODISCARD Status room_client_play(RoomClient *client, const Scene *scene, int audience,
                                  Progress *progress, Error *err);
