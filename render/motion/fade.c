#include "render/motion/fade.h"

#include "core/units.h"

size_t fade_frames(double fade_s, int rate_hz) {
    return (size_t)lround(clamp(fade_s, 0.0, 3600.0) * rate_hz);
}

void fade_advance(Fade *fade, float *rising, float *falling, size_t frames) {
    if (!fade_running(fade)) {
        for (size_t i = 0; i < frames; i++) {
            rising[i] = 1.0F;
            falling[i] = 0.0F;
        }
        return;
    }
    const double step = 1.0 / (double)max_size(fade->frames, 1);
    for (size_t i = 0; i < frames; i++) {
        const size_t done = fade->done + i + 1;
        const double x = done < fade->frames ? (double)done * step : 1.0;
        rising[i] = (float)(x * x * (3.0 - 2.0 * x));
        falling[i] = 1.0F - rising[i];
    }
    fade_skip(fade, frames);
}

double fade_share(const Fade *fade) {
    const double share = fade_running(fade) ? (double)fade->done / (double)fade->frames : 1.0;
    return fade->turned ? 1.0 - share : share;
}

void fade_skip(Fade *fade, size_t frames) {
    fade->done = min_size(fade->done + frames, fade->frames);
}

void fade_hurry(Fade *fade, size_t frames) {
    if (fade->frames <= frames)
        return;
    const double share = fade_share(fade);
    const bool turns = share < 0.5 && fade->frames > 20 * frames;
    *fade = (Fade){frames, (size_t)((turns ? 1.0 - share : share) * (double)(frames - 1)), turns};
}
