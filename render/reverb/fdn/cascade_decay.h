// How a cascade of unitary sections decays, and the losses that give it a wanted T30. Any thread.
//
// Each section lets a share r^2 of the energy pass at once, and gives the rest back in echoes that
// fall by r^2 each. Since energy can be held by one section after another, the whole decays more
// slowly than its modes do, and a little less than exponentially; so the envelope is worked out.
#pragma once

#include "render/reverb/design/third_octaves.h"

typedef struct {
    double shortest_s; // the first section's delay
    double growth;     // from one section to the next
    int sections;      // there are; short decays open only some
} CascadeShape;

typedef struct {
    int sections;                            // that are open
    double leak_db_per_s;                    // the decay of every mode, through the outputs alone
    double absorption_db_per_s[THIRD_BANDS]; // 0 in the slowest band
} CascadeDecay;

double cascade_section_s(const CascadeShape *shape, int section);

// The longest decay that will be played. Bands below 63 Hz and above 8 kHz cannot raise it.
double cascade_longest_s(const double t60_s[THIRD_BANDS]);

void cascade_decay(const CascadeShape *shape, const double t60_s[THIRD_BANDS], CascadeDecay *out);
