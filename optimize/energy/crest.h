// How far under its mean energy gain a loop begins to ring.
#pragma once

typedef struct {
    // Effective numbers: the inverse of the sum of the squared shares.
    double microphones, loudspeakers;
    int channels;         // into the filters
    double diffuse_share; // of the loop's energy: through the diffuse reverberator
    double random_share;  // through a reverberator per loudspeaker, which has peaks of its own
    double variation_hz;
} Diversity;

double crest_db(const Diversity *diversity);
