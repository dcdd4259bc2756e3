// The sound of `aula room`: loudspeaker signals in, microphone signals out. Knows nothing of JACK.
#pragma once

#include <stdbool.h>

#include "cli/room/recorder.h"
#include "core/audio.h"
#include "measure/simulation/faults.h"

// What it points to must outlive the virtual room.
typedef struct {
    const Matrix *room;
    ChannelList performers;  // its columns that are places on the stage
    const Matrix *next_room; // null, or of the same shape; takes over at change_s
    double change_s;
    const Audio *programme; // null, or its first channel sounds from the place of `source`
    int source;
    double play_s;
    bool loop;
    double duration_s; // 0 for ever
    Faults faults;
    Recorder *recorder; // may be null
} Scene;

typedef struct VirtualRoom VirtualRoom;

NODISCARD Status virtual_room_new(const Scene *scene, int period_frames, VirtualRoom **out,
                                  Error *err);
void virtual_room_free(VirtualRoom *virtual_room);
DEFINE_AUTO(VirtualRoom, virtual_room_free)

// The audio thread. After a change of period it is silent until virtual_room_follow_period has run.
void virtual_room_process(VirtualRoom *virtual_room, const float *const *loudspeakers,
                          float *const *microphones, size_t frames);

// The main thread, often.
NODISCARD Status virtual_room_follow_period(VirtualRoom *virtual_room, Error *err);
bool virtual_room_finished(const VirtualRoom *virtual_room);
