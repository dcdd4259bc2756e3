// An engine playing in a room, offline, one period at a time. All of it is for one thread, which is
// both the engine's control thread and its audio thread.
//
// What the loudspeakers play in one period cannot reach the microphones before the next. A measured
// room already holds that delay, as part of its round trip, so it is taken out of the silence with
// which the room's responses begin. Then microphones = room * loudspeakers + source, exactly. Where
// that silence is shorter than a period, the room comes late by the difference.
#pragma once

#include "render/engine.h"

typedef struct ClosedLoop ClosedLoop;

// The frames at the start of a room's responses that hold under a millionth of their energy.
size_t closed_loop_silent_frames(const Matrix *room);

// The longest period, a power of two from 16 to 1024, that adds no delay to this room; 16 if none.
int closed_loop_period(const Matrix *room);

// The room's first config->microphones feed the engine; any further ones are the audience's. The
// filters, if not null, are settled and in play from the first step, and the gain starts at zero.
NODISCARD Status closed_loop_new(const EngineConfig *config, const ChainSettings *settings,
                                 const Matrix *filters, const Matrix *room, ClosedLoop **out,
                                 Error *err);
void closed_loop_free(ClosedLoop *loop);
DEFINE_AUTO(ClosedLoop, closed_loop_free)

// For engine_set_gain, engine_duck and the like; the loop alone calls engine_process.
Engine *closed_loop_engine(ClosedLoop *loop);

// The loudspeakers move over to another room of the same shape within `fade_s`. Sound that is
// already in the old room dies away there.
NODISCARD Status closed_loop_set_room(ClosedLoop *loop, const Matrix *room, double fade_s,
                                      Error *err);

// The delay that the loop adds to the present room: 0 if it begins with a period of silence.
size_t closed_loop_added_frames(const ClosedLoop *loop);

// One period. Sources are added at each of the room's microphones, and at the loudspeakers after
// the engine's limiter. Either table, and any channel in it, may be null.
void closed_loop_step(ClosedLoop *loop, const float *const *at_microphones,
                      const float *const *at_loudspeakers);

// The signals of the last step: all the room's microphones, and the engine's outputs without the
// sources. The pointers stay the same for the loop's life.
const float *const *closed_loop_microphones(const ClosedLoop *loop);
const float *const *closed_loop_loudspeakers(const ClosedLoop *loop);
