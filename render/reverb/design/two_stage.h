// A first-order shelf followed by a graphic equaliser, and its fit to a magnitude curve.
// Nothing here allocates.
#pragma once

#include <stdbool.h>

#include "render/reverb/design/third_octaves.h"

enum { TWO_STAGE_MAX_BELLS = THIRD_BANDS };

// With s = j tan(pi f / rate) / centre:  (s^2 + s width A + 1) / (s^2 + s width / A + 1),
// where A^2 is the gain at the centre.
typedef struct {
    double centre;
    double width;
    double gain_db;
} Bell;

typedef struct {
    double gain_db;      // halfway between the gains at 0 Hz and at half the rate
    double shelf_db;     // from the first of those to the second
    double shelf_centre; // warped, like a bell's
    int bells;
    Bell bell[TWO_STAGE_MAX_BELLS];
} TwoStage;

typedef struct {
    int rate_hz;
    double gain_db[THIRD_BANDS];
    double tolerance_db[THIRD_BANDS]; // above 0; errors are weighed against it
} TwoStageTarget;

// Takes the fewest bells that keep within the tolerance from 40 Hz to 16 kHz, or else one for each
// third octave. `every_section` goes straight to those, and the result is then smooth in the
// target.
void two_stage_fit(const TwoStageTarget *target, bool every_section, TwoStage *out);

// Keeps the frequencies, and fits the gains again from where they are.
void two_stage_refit(const TwoStageTarget *target, TwoStage *filter);

void two_stage_scale(TwoStage *filter, double factor); // every gain, in decibels

// Lowers the whole filter as far as it takes to stay under the ceiling at every frequency.
void two_stage_limit(TwoStage *filter, double ceiling_db);

double two_stage_gain_db(const TwoStage *filter, double hz, int rate_hz);
int two_stage_sections(const TwoStage *filter); // the shelf, if it does anything, and the bells
