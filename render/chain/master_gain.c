#include "render/chain/master_gain.h"

#include "core/units.h"

void master_gain_init(MasterGain *gain) { *gain = (MasterGain){.wanted_duck = 1.0F, .duck = 1.0F}; }

void master_gain_request(MasterGain *gain, double wanted, size_t fade_frames) {
    gain->requests++;
    gain->wanted = isfinite(wanted) ? fmax(wanted, 0.0) : 0.0;
    gain->wanted_frames = fade_frames;
    gain->requests++;
}

// A request that is caught half written is taken in the next period.
static void take_request(MasterGain *gain) {
    const unsigned requests = gain->requests;
    const double wanted = gain->wanted;
    const size_t frames = gain->wanted_frames;
    if (requests == gain->taken || requests % 2 || requests != gain->requests)
        return;
    gain->taken = requests;
    gain->target = wanted;
    gain->frames_left = frames;
    gain->step = frames ? (wanted - gain->reached) / (double)frames : 0.0;
}

void master_gain_advance(MasterGain *gain, float *gains, size_t frames) {
    take_request(gain);
    const float duck = gain->wanted_duck;
    const double duck_step = ((double)duck - gain->duck) / (double)frames;
    // Counted back from the targets, so that both are met exactly.
    double now = gain->target;
    if (gain->frames_left == 0 && duck_step == 0.0) {
        for (size_t i = 0; i < frames; i++)
            gains[i] = (float)(now * duck);
    } else {
        for (size_t i = 0; i < frames; i++) {
            gain->frames_left -= gain->frames_left > 0;
            now = gain->target - gain->step * (double)gain->frames_left;
            gains[i] = (float)(now * (duck - duck_step * (double)(frames - 1 - i)));
        }
    }
    gain->duck = duck;
    atomic_store_explicit(&gain->reached, now, memory_order_relaxed);
}
