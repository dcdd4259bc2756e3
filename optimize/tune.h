// Sets the reverberator, the early paths, the EQ and the gain so that the audience hears a wanted
// hall: on a model of its energy, corrected by the engine's own prediction, and then by
// measurements with the system on.
#pragma once

#include "core/json.h"
#include "measure/rig.h"
#include "optimize/limit.h"
#include "optimize/predict.h"
#include "optimize/tune/hearing.h"

// A target counts as met within one just-noticeable difference.
#define TUNE_DECAY_TOLERANCE 0.05
#define TUNE_LEVEL_TOLERANCE_DB 1.0
#define TUNE_STI_GAIN 0.03
#define TUNE_LIFT_DECAY 1.3 // the most, over the hall's own

// With none of the level, the EDT and the clarity, all three are those of a natural hall with that
// decay. With some, the others only lean that way.
typedef struct {
    double t60_s[OCTAVE_BANDS];                 // 0 where nothing is asked
    double added_db, edt_s, c80_db, support_db; // NAN likewise
    bool lift;                                  // in place of all the above
} TuneTarget;

// What it points to must outlive the tuner.
typedef struct {
    Seating seating;
    KnownLoop loop;
    const RoomRise *rise; // may be null
    double margin_db;
} TuneHall;

// The real installation.
typedef struct {
    const Rig *rig;
    bool with_performers; // a loudspeaker stands at each of their places
    double ceiling_db;    // for the sweeps, in dBFS
    // Makes the system play so, and gives the gain that it really has. Called before and after a
    // take.
    Status (*play)(void *context, const ChainSettings *settings, double gain_db, double *applied_db,
                   Error *err);
    void *context;
} TuneStage;

typedef enum {
    TUNE_NOT_ASKED,
    TUNE_MET,
    TUNE_HALL_TOO_LONG,  // the hall alone decays more slowly, and the system can only add
    TUNE_MARGIN,         // the system may not play loudly enough
    TUNE_LEVEL_TOO_LOW,  // the added level that was asked for cannot carry the decay
    TUNE_LEVEL_TOO_HIGH, // or makes it too long by itself
    TUNE_OUT_OF_BAND,    // the filters and loudspeakers give too little here
    TUNE_REVERBERATOR,   // there is none, or it is at the end of its range
    TUNE_UNSETTLED,      // the corrections did not close in
    TUNE_UNHEARD,        // noise or the sample rate hides the decay
    TUNE_CONFLICT,       // it cannot be had together with the rest
} TuneOutcome;

enum { MAX_ADVICE = 3 };

typedef struct {
    TuneTarget target; // what was judged, with a natural hall's figures filled in
    bool natural;      // they were
    ChainSettings settings;
    double gain_db;
    double gbi_db, critical_hz; // the trusted limit of those settings
    double shortfall_db;        // how much more gain the wanted level would take
    Hearing off, on;            // measured if `takes` is above 0, and otherwise predicted
    Hearing predicted;
    int takes;        // measurements with the system on
    bool decay_only;  // they had no performers, so the other figures are predicted
    Error unmeasured; // why there is none although there was a stage
    double reverb_t60_s[OCTAVE_BANDS];
    TuneOutcome outcomes[OCTAVE_BANDS];
    TuneOutcome level_outcome, edt_outcome, c80_outcome, support_outcome, speech_outcome;
    int advice_count;
    Error advice[MAX_ADVICE]; // what would give more, where the margin is in the way
} Tuning;

typedef struct Tuner Tuner;

// Slow. A null stage tunes on the prediction alone.
NODISCARD Status tuner_new(const TuneHall *hall, const TuneStage *stage, Progress *progress,
                           Tuner **out, Error *err);
void tuner_free(Tuner *tuner);
DEFINE_AUTO(Tuner, tuner_free)

// Slow. `settings` are complete, and a lift needs their routing. A target that cannot be met is no
// failure: the result is the nearest that keeps the margin, and its outcomes say what limits it.
NODISCARD Status tune(Tuner *tuner, const TuneTarget *target, const ChainSettings *settings,
                      Tuning *out, Error *err);

bool tuning_is_met(const Tuning *tuning);
json_t *tuning_to_json(const Tuning *tuning);

// A list of plain sentences: what the audience gets, and what stands in the way of the rest.
json_t *tuning_sentences(const Tuning *tuning);
