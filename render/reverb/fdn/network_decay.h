// What a network's filters must do when its decay is stretched, and what it can then gain.
// Any thread, and quick.
#pragma once

#include "render/reverb/design/fdn_design.h"

// No line of any channel, at any rate, is shorter than this share of its time in the design.
#define NETWORK_SHORTEST_SHARE 0.88

typedef struct {
    double t60_s[THIRD_BANDS];
    double loss_db_per_s[THIRD_BANDS]; // for the attenuation filters to supply
    double tone_db[THIRD_BANDS];       // the design's, corrected to keep each band's energy
} NetworkDecay;

// The time for which a line's filter is designed.
double network_trip_s(const FdnNetwork *network, int line, int rate_hz);

// The energy of its response at a given T60, apart from a constant.
double network_energy_db(const FdnNetwork *network, int rate_hz, double t60_s);
static inline double network_energy_t60_s(int point) { return ldexp(0.1, point); }

void network_decay(const FdnNetwork *network, int design_rate_hz, const double stretch[THIRD_BANDS],
                   NetworkDecay *out);

// An upper bound over all frequencies and channels, for a calibrated network.
double network_peak_gain(const FdnNetwork *network, int design_rate_hz, const NetworkDecay *decay);
