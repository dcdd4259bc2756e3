// A Rig that plays into a modelled room with a building's faults, faster than real time.
//
// Time runs on from take to take, so a decay spills into the next one. The loop is always open:
// Take.system_on is refused.
#pragma once

#include "measure/rig.h"
#include "measure/simulation/faults.h"

typedef struct {
    Rig rig; // hand this to the measurement

    // A test may set these at any time.
    size_t latency_frames;
    bool always_interrupted; // reports an xrun in every take, as a loaded machine does
    double dropout_s;        // loses 128 frames at this time; negative for never
    bool dropout_unreported;
    int cancel_at_take; // counted from 1; 0 for never

    // What has happened.
    int takes;
    double played_s;
    double peak;         // of any loudspeaker's signal
    double first_peak;   // of the first take that played something
    double steepest_db;  // the largest rise of the peak over that of all earlier takes
    bool listened_first; // the first take was silent

    const Matrix *room;
    FaultStream *stream;
    Audio *ringing;
} OfflineRig;

// The room must outlive the rig. Null faults mean none. The latency starts at 256 frames.
NODISCARD Status offline_rig_new(const Matrix *room, const Faults *faults, OfflineRig **out,
                                 Error *err);
void offline_rig_free(OfflineRig *rig);
DEFINE_AUTO(OfflineRig, offline_rig_free)
