// A token bucket that bounds the work done on a sender's behalf. One credit is about one small
// reply, a few microseconds. It starts full when zeroed.
#pragma once

#include <math.h>
#include <stdbool.h>

#define RATE_LIMIT_PER_S 3000.0
#define RATE_LIMIT_BURST 6000.0

typedef struct {
    double spent, at_s;
} RateLimit;

static inline bool rate_limit_take(RateLimit *rate_limit, double credits, double now_s) {
    rate_limit->spent =
        fmax(rate_limit->spent - fmax(now_s - rate_limit->at_s, 0.0) * RATE_LIMIT_PER_S, 0.0);
    rate_limit->at_s = now_s;
    if (rate_limit->spent + credits > RATE_LIMIT_BURST)
        return false;
    rate_limit->spent += credits;
    return true;
}
