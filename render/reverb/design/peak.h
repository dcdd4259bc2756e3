// The highest point of a filter's magnitude response.
#pragma once

// Any measure that rises with the gain, at the warped frequency tan(pi f / rate).
typedef double (*GainAt)(const void *filter, double warped);

// Searches from 0 Hz to half the rate. The grid must be fine enough to put a point on the flank of
// every resonance; each local maximum is then refined.
double peak_search(GainAt gain_at, const void *filter, int points_per_octave);
