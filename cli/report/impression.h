// What the report draws of a set of responses, as the mean over them.
#pragma once

#include "optimize/tune/hearing.h"

enum { DECAY_POINTS = 120 };

typedef struct {
    Hearing hearing;
    double sti; // in a quiet hall; NAN where it cannot be had
    // Schroeder's curve of the 500 Hz and 1 kHz octaves, from 0 dB. NAN once it is lost in noise.
    double decay_s[DECAY_POINTS], decay_db[DECAY_POINTS];
    int band_count; // third octaves, each with its mean power gain
    double band_hz[MAX_BANDS], band_db[MAX_BANDS];
} Impression;

NODISCARD Status impression_of(const Seating *seating, const Audio *responses, Impression *out,
                               Error *err);

// The mean of the 500 Hz and 1 kHz octaves.
double impression_decay_s(const Impression *impression);
RoomParameters impression_mid(const Impression *impression);
