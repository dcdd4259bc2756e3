// Evaluates a loop model at one vector of neighbouring frequencies. One probe serves one thread.
#pragma once

#include "optimize/loop/model.h"

enum { NO_FAILURE = -1, DRAW_PHASES = 64 };

// A state that the installation may be in.
typedef struct {
    double warmer_degrees;
    int draw;   // 0 for the room as measured, or which changed room
    int failed; // a microphone, the count of microphones plus a loudspeaker, or NO_FAILURE
} Variant;

#define AS_MEASURED ((Variant){.failed = NO_FAILURE})

// All are lane matrices. Those between microphones and loudspeakers are [microphone][loudspeaker].
typedef struct {
    const LoopModel *model;
    double hz[MAX_LANES];    // in the room as measured
    float *readings[STAGES]; //
    const float *pickup;     // the room of this variant, with the microphones' settings
    const float *drive;      // the filters, with the loudspeakers' settings
    float *loop;             // pickup drive^T
    float *pickup_store, *drive_store, *turns, *spare[2], *work;
    float *direct, *tail; // of a changed room (see room_change.h)
    int tail_side;        // 1 or -1 if that tail is from above or below; 0 while there is none
    bool has_room, has_loop, has_mixer;
    Variant variant;
    float complex phases[DRAW_PHASES]; // with the gain of a livelier room
} Probe;

// One probe for each worker of parallel_for.
typedef struct {
    int count;
    Probe each[];
} Probes;

NODISCARD Status probes_new(const LoopModel *model, Probes **out, Error *err);
void probes_free(Probes *probes);
DEFINE_AUTO(Probes, probes_free)

// Lane i is at first_hz + i step_hz. The step is at most that of the model's grid.
void probe_move(Probe *probe, double first_hz, double step_hz);

// Fills in pickup, drive and loop, with no failure.
void probe_vary(Probe *probe, Variant variant);

// The whole loop of a variant, with the mixer's real response if the model has it and `bounded` is
// false. Valid until the next call.
const float *probe_loop(Probe *probe, Variant variant, bool bounded);

// Squarings that bring a level within about 0.05 dB, and within 0.005 dB.
enum { COARSE = 8, FINE = 12 };

// The level of the loop in each lane: its largest eigenvalue, or with `bounded` its largest
// singular value times the mixer's peak gain. A result below floor_db is only an upper bound.
void probe_level_db(Probe *probe, Variant variant, bool bounded, const float *floor_db,
                    int squarings, float *out_db);

// The largest singular value of a lane matrix with one row per microphone, likewise.
void probe_norm_db(Probe *probe, const float *matrix, int columns, const float *floor_db,
                   int squarings, float *out_db);
