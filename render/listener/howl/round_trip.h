// How long sound takes to go once round the loop. That ties a howl's growth to its excess gain.
// Only the spread of energy over time is used, never a phase, so
// it still roughly holds in a room that has changed.
#pragma once

#include "core/matrix.h"
#include "render/settings.h"

// After a delay, a share of the energy passes at once and the rest in an exponential tail.
typedef struct {
    double delay_s;
    double prompt_share;
    double tail_s; // the time constant of its energy
} LoopStage;

typedef struct {
    LoopStage room, chain;
} HowlLoop;

// Not for the audio thread. A null room gives an ordinary one.
LoopStage howl_room_stage(const Matrix *room);
// Null settings give a chain of filters alone.
LoopStage howl_chain_stage(const ChainSettings *settings, int microphones, int loudspeakers);

// How far past its limit the loop is, if its fastest mode grows at this rate.
double howl_loop_excess_db(const HowlLoop *loop, double db_per_s);

// False for no growth, and for growth so fast that it must be the attack of a note.
bool howl_loop_can_grow(const HowlLoop *loop, double db_per_s);
