// Trains for the audience: the most sound from the whole stage to all the seats, at the limit of a
// loop that varies in time, evenly over both.
#pragma once

#include "optimize/seating.h"
#include "optimize/train.h"
#include "render/routing.h"

typedef struct {
    Seating seating;
    // Of these the taps, seed, band, target, routes, loudspeaker weights and trims count.
    const TrainOptions *options;
    const bool *bands_unheard; // [GAIN_BANDS]; may be null
    double period_ms;          // JACK's, which the sound waits anyway
} AudienceRequest;

// Slow. At a level of 0 dB, the reverberator's path and each kind of early path have about the
// same mean energy gain round the loop, of 1. Free the routing with mem_free.
NODISCARD Status train_for_audience(const AudienceRequest *request, Progress *progress,
                                    Matrix **filters, Routing **routing, Error *err);
