// The progress of a crossfade. Nothing here allocates.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    size_t frames;
    size_t done;
    bool turned; // it is on its way back to what it came from
} Fade;

// A time that is negative or not a number gives 0; none gives more than an hour.
size_t fade_frames(double fade_s, int rate_hz);

static inline bool fade_running(const Fade *fade) { return fade->done < fade->frames; }

// Writes the next weights of what comes and of what goes. They sum to 1, start and end with a slope
// of zero, and stay at 1 and 0 after the end.
void fade_advance(Fade *fade, float *rising, float *falling, size_t frames);

// For those who draw a straight line themselves: the share of what comes, and a move of it.
double fade_share(const Fade *fade);
void fade_skip(Fade *fade, size_t frames);

// Ends it within `frames`, to make way for another. One that has far to go turns back.
void fade_hurry(Fade *fade, size_t frames);
