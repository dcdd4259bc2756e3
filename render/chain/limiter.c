#include "render/chain/limiter.h"

#include "core/units.h"

// The hold spans half a cycle of 20 Hz, so that a steady tone is scaled and not reshaped.
#define HOLD_S 0.025
#define RELEASE_S 0.08
#define RELEASED_CUT 1e-5

Limiter limiter_make(double ceiling_db, int rate_hz) {
    const double exact = db_to_gain(ceiling_db);
    const float nearest = (float)exact;
    return (Limiter){.ceiling = nearest > exact ? nextafterf(nearest, 0.0F) : nearest,
                     .release = exp(-1.0 / (RELEASE_S * rate_hz)),
                     .hold_frames = (int)(HOLD_S * rate_hz)};
}

bool limiter_process(const Limiter *limiter, LimiterState *state, float *samples, size_t frames,
                     float peak) {
    if (peak <= limiter->ceiling && state->cut == 0.0)
        return false;
    const double ceiling = limiter->ceiling;
    double cut = state->cut;
    int held = state->held_frames;
    for (size_t i = 0; i < frames; i++) {
        if (held > 0)
            held--;
        else
            cut *= limiter->release;
        const double level = fabsf(samples[i]), limited = level * (1.0 - cut);
        if (limited > ceiling) {
            cut = 1.0 - ceiling / level;
            samples[i] = copysignf(limiter->ceiling, samples[i]);
        } else {
            samples[i] = copysignf((float)limited, samples[i]);
        }
        if (limited > 0.99 * ceiling && level > ceiling)
            held = limiter->hold_frames;
    }
    *state = (LimiterState){cut < RELEASED_CUT ? 0.0 : cut, held};
    return true;
}
