// Tuning on the model. Each octave has two controls, its drive and its reverberator's decay, and
// all share the levels of the early paths.
#pragma once

#include "optimize/tune.h"
#include "optimize/tune/model.h"

typedef struct {
    BandModel *model; // null where the measurement or the system has nothing
    bool judged;      // its decay was asked for; the others follow the hall's own shape
    Figures wanted;
    Figures bias;     // what is heard, less what the model says
    Figures surprise; // of the last hearing
    int overshoots[FIGURES];
    BandControls controls;
    double wanted_drive_db;
    double gap_db;    // of the exact limit under that from energy
    Figures expected; // of the controls, with the bias
} BandPlan;

typedef struct {
    const TuneHall *hall;
    const Hearing *natural; // of the stored measurement
    Progress *progress;
    TuneTarget target;       // with a natural hall's figures filled in
    bool is_natural;         //
    double weights[FIGURES]; // of a squared just-noticeable difference
    double most_early_db;    // the short path may only be lowered
    BandPlan bands[OCTAVE_BANDS];

    ChainSettings settings;
    double gain_db;
    Limit limit;
} Plan;

// The acoustics, the hall and the hearing must outlive the plan.
NODISCARD Status plan_new(const Acoustics *acoustics, const TuneHall *hall, const Hearing *natural,
                          const TuneTarget *target, const ChainSettings *settings, Plan **out,
                          Error *err);
void plan_free(Plan *plan);
DEFINE_AUTO(Plan, plan_free)

// Finds the settings and the gain whose expected figures are nearest to the wanted ones, within the
// margin. Without `with_early` the early paths keep their levels, which is quicker.
NODISCARD Status plan_solve(Plan *plan, bool with_early, Error *err);

// Moves the bias by what was heard. Returns how far that lies from both the wanted and the expected
// figures, where 1 is close enough.
double plan_correct(Plan *plan, const Hearing *off, const Hearing *on, bool decay_only);
// Forgets the overshoots, for hearings of another kind.
void plan_trust_surprises(Plan *plan);

// The length in which a response dies away.
double plan_response_s(const Plan *plan);

double plan_shortest_reverb_s(const Plan *plan, int band);
double plan_longest_reverb_s(const Plan *plan, int band);
// The middle value of the core bands' wanted drives over their real ones.
double plan_shortfall_db(const Plan *plan);
bool plan_has_reverb(const Plan *plan);
