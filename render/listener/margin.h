// From the gauge's readings and the model's limits to the loop's limit now, and to how far the gain
// eases down for it. A pure state machine.
#pragma once

#include "render/listener/gauge/gauge.h"
#include "render/loop_limits.h"

#define MARGIN_KEPT_DB 3.0 // easing keeps this much, as far as the room has taken it away

typedef struct {
    // The best estimate. While the signals show too little, the last one stands.
    double rise_db[GAIN_BANDS];
    bool known;

    // Master gains; INFINITY while the model's limits are unknown.
    double measured_limit_db; // in the room as it was measured
    double limit_db;          // by the estimate
    double critical_hz;       // where that lies
    // These two are INFINITY too unless some rise is beyond doubt.
    double unstable_db; // above this the loop is surely unstable
    double doubtful_db; // and above this it may well be

    double eased_db; // 0 or less
} LiveMargin;

typedef struct {
    const GaugeReading *reading;
    const LoopLimits *limits; // null while unknown
    double bin_hz;
    int microphones, loudspeakers;
    const float *loudspeaker_rise_db; // of those that were found to be loud; otherwise 0
    bool varying;
    double gain_db; // at which the loop plays
} MarginInput;

void margin_update(LiveMargin *margin, const MarginInput *input);

// `gain_db` is the master gain, less what a trip has taken off.
void margin_ease(LiveMargin *margin, double gain_db, double seconds);

// Starts from the rise and the easing of an earlier listener, or from 0 and 0.
LiveMargin margin_resumed(double rise_db, double eased_db);
