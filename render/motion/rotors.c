#include "render/motion/rotors.h"

#include "core/units.h"

#define HOMING_S 1.0
#define SLOWEST_SHARE 0.6

void rotors_init(Rotors *rotors, int count, int rate_hz) {
    *rotors = (Rotors){.count = count, .rate_hz = rate_hz};
    for (int i = 0; i < count; i++)
        rotors->block[i] = (Turn){{1.0F, 1.0F}, {0.0F, 0.0F}};
}

// Rates in a simple ratio would let sound come back to the frequency that it started from.
void rotors_set(Rotors *rotors, double hz) {
    const double golden = (sqrt(5.0) - 1.0) / 2.0;
    rotors->homing_frames = 0;
    for (int i = 0; i < rotors->count; i++) {
        const double share = 1.0 - (1.0 - SLOWEST_SHARE) * fmod(golden * i, 1.0);
        rotors->step[i] = (i % 2 ? -share : share) * hz / rotors->rate_hz;
    }
}

void rotors_home(Rotors *rotors) {
    if (rotors->homing_frames > 0 || rotors_at_home(rotors))
        return;
    rotors->homing_frames = (size_t)(HOMING_S * rotors->rate_hz);
    for (int i = 0; i < rotors->count; i++) {
        const double goal = round(rotors->turns[i] + (i % 2 ? -1.0 : 1.0));
        rotors->step[i] = (goal - rotors->turns[i]) / (double)rotors->homing_frames;
    }
}

bool rotors_at_home(const Rotors *rotors) {
    for (int i = 0; i < rotors->count; i++)
        if (rotors->step[i] != 0.0 || rotors->turns[i] != 0.0)
            return false;
    return true;
}

void rotors_advance(Rotors *rotors, size_t frames) {
    const bool arriving = rotors->homing_frames > 0 && rotors->homing_frames <= frames;
    rotors->homing_frames -= min_size(rotors->homing_frames, frames);
    for (int i = 0; i < rotors->count; i++) {
        if (arriving)
            rotors->turns[i] = rotors->step[i] = 0.0;
        rotors->turns[i] += rotors->step[i] * (double)frames;
        rotors->turns[i] -= floor(rotors->turns[i]);
        const float angle = (float)(2.0 * M_PI * rotors->turns[i]);
        Turn *turn = &rotors->block[i];
        *turn = (Turn){{turn->cosine[1], cosf(angle)}, {turn->sine[1], sinf(angle)}};
    }
}
