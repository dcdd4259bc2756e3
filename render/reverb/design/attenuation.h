// The filters that give delay lines their decay, and the tone correction. Nothing here allocates.
//
// A line's loss in decibels is proportional to its delay, and a filter's response is nearly so to
// its gains. So a few lengths are fitted, and the lines between them are interpolated.
#pragma once

#include "render/reverb/design/two_stage.h"

enum { ATTENUATION_MAX_NODES = 16 };

// At every frequency, a line loses at least this share of what its slowest band asks for.
#define ATTENUATION_LEAST_SHARE 0.8
// The tone filter is nowhere more than this above the highest point of its curve.
#define TONE_OVERSHOOT_DB 1.0

typedef struct {
    int rate_hz;
    double loss_db_per_s[THIRD_BANDS];  // for the filters to supply; 60 / T60, or 0 for none
    double other_db_per_s[THIRD_BANDS]; // what the loop loses besides; it eases the tolerance
    double shortest_s, longest_s;       // the lines
    bool every_section;
} AttenuationRequest;

typedef struct {
    double least_db_per_s;
    int nodes;
    double delay_s[ATTENUATION_MAX_NODES]; // falling
    TwoStage filter[ATTENUATION_MAX_NODES];
} Attenuation;

void attenuation_design(const AttenuationRequest *request, Attenuation *out);

// The filter of one line. All of a design's filters have the same sections.
void attenuation_filter(const Attenuation *attenuation, double delay_s, TwoStage *out);

void tone_design(const double gain_db[THIRD_BANDS], int rate_hz, bool every_section, TwoStage *out);
