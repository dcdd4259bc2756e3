// The sound that is still in the chain after its way in was turned down. The loop's limit rises at
// once, but a gain that followed it would swell that sound.
#pragma once

#include "core/matrix.h"
#include "render/settings.h"

// Powers that rise at once and fall as the tail does: through its delay, then through its decay.
typedef struct {
    double delayed, decayed;
} Fading;

typedef struct {
    Fading microphones[MAX_MICROPHONES], reverbs;
    double t60_s;
    bool held; // no microphone is open, and the last ones are remembered for good
} Tail;

void tail_follow(Tail *tail, const ChainSettings *playing, const Matrix *filters, double elapsed_s);
// The settings that would keep that much sound in the chain. False if `playing` does.
bool tail_settings(const Tail *tail, const ChainSettings *playing, ChainSettings *out);
