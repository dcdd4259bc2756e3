#include "render/reverb/fdn/sway.h"

Sway sway_new(Random *random, int rate_hz) {
    const double phase = random_uniform(random, 0.0, 2.0 * M_PI);
    const double hz = random_uniform(random, 0.4, 1.0);
    return (Sway){.phase = phase, .step = 2.0 * M_PI * hz / rate_hz, .cosine = 1.0F};
}

void sway_process(Sway *sway, const RowKernels *kernels, double angle, Row *rows, int count,
                  size_t frames) {
    if (angle == 0.0 && sway->sine == 0.0F)
        return;
    sway->phase += sway->step * (double)frames;
    if (sway->phase > 2.0 * M_PI)
        sway->phase -= 2.0 * M_PI;
    const float now = (float)angle * sinf((float)sway->phase);
    const float cosine = cosf(now);
    const float sine = sinf(now);
    const Ramp share = {0.0F, 1.0F / (float)frames};
    for (int i = 0; i + 1 < count; i += 2)
        kernels->rotate(&rows[i], &rows[i + 1], ramp_between(sway->cosine, cosine, share),
                        ramp_between(sway->sine, sine, share), frames);
    sway->cosine = cosine;
    sway->sine = sine;
}

// A rotation that grows by this much per second of travel moves a mode by at most 2 Hz.
double sway_angle(double delay_s) { return fmin(2.0 * M_PI * 2.0 * delay_s, M_PI / 4); }
