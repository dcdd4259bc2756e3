// One run of the engine and the listener in a closed loop. docs/reference/listening.md defines the
// measures.
#pragma once

#include "core/audio.h"
#include "render/listener/listener.h"
#include "tests/support/howl_scene.h"

#define TRIAL_MARGIN_DB 3.0
#define MARGIN_TOLERANCE_DB 1.5
#define TRIAL_CEILING_DB (-1.0)

typedef struct {
    const Scene *scene;
    const Audio *programme; // looped; if it is silent, a faint click follows the mishap
    double peak_db;         // of the programme at the microphones, in dBFS
    double noise_db;        // of each microphone, RMS; OFF_DB for none
    double seconds;
    uint64_t seed;

    // The system plays at the gain that the mishap makes unstable by `excess_db`. Where that would
    // leave the healthy loop less than its margin, all preamplifiers go up with the mishap instead.
    const Mishap *mishap; // may be null
    double excess_db, mishap_s, fade_s;
    bool at_full_gain; // whatever the mishap does to the limit; `excess_db` is ignored
    bool carry_on;     // after the first trip, to the end

    double margin_db; // of full gain; 0 for TRIAL_MARGIN_DB
} Trial;

typedef struct {
    double made_up_db; // by the preamplifiers
    int false_trips;   // before any mishap
    double trip_s;     // the first after it; INFINITY for none
    // When these first rose above the programme; INFINITY for never.
    double ringing_s;     // the strongest line in what comes back from the loudspeakers
    double feedback_s;    // all that comes back
    double overshoot_db;  // the highest level of all that comes back, over the programme's
    double ringing_db;    // the same in dBFS
    double output_db;     // the highest sample at a loudspeaker
    bool limited;         // the limiter acted
    double faded_duck_db; // at the moment when the mishap was complete
    double input_db;      // the highest sample at a microphone
    // The rest is of the time before any mishap.
    bool flagged;          // some channel was called unhealthy
    double lowered_s;      // with the gain over 1 dB down
    double lowest_duck_db; //
    double margin_known_s; // with a live margin
    double margin_right_s; // with one that is within MARGIN_TOLERANCE_DB of the true one
    double margin_low_db, margin_high_db; // its largest errors either way

    double played_s;
    ListenerReport report; // at the end
} TrialResult;

NODISCARD Status trial_run(const Trial *trial, TrialResult *result, Error *err);
