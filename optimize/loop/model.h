// A loop in the frequency domain: input x room x output x filters x mixer. A large one is held one
// part of the spectrum at a time.
#pragma once

#include "optimize/gbi.h"
#include "optimize/loop/spectrum_table.h"
#include "render/offline/response.h"

int curve_point(double hz); // the nearest one of a Gbi's curve

typedef enum {
    STAGE_ROOM,
    STAGE_DIRECT, // the room's direct sound, for a changed room
    STAGE_FILTERS,
    STAGE_INPUT,
    STAGE_OUTPUT,
    STAGE_MIXER,
    STAGES,
} Stage;

typedef struct {
    int microphones, loudspeakers, rate_hz;
    const LaneOps *ops;
    SpectrumTable *tables[STAGES]; // null for a stage that is absent
    bool mixes;                    // a reverberator stands ahead of the filters
    float mixer_db[GAIN_BANDS];    // its largest gain; 0 without one
    int parts;                     // a test may raise this
    ChainResponse *chain;
    Matrix *direct;
} LoopModel;

// A mixer's real response is taken if it does not vary and has at most `mixer_samples` samples.
// The loop's matrices must outlive the model.
NODISCARD Status loop_model_new(const Loop *loop, Trust trust, size_t mixer_samples,
                                LoopModel **out, Error *err);
void loop_model_free(LoopModel *model);
DEFINE_AUTO(LoopModel, loop_model_free)

// Makes one of the model's equal parts of the spectrum readable, with enough on either side for its
// variants.
NODISCARD Status loop_model_load(LoopModel *model, int part, Progress *progress, Error *err);

// Frequencies at which no peak of the loop hides between two neighbours: point i is at i step_hz.
// They come in blocks, of which these lie in one part of the spectrum.
enum { GRID_BLOCK = 64 };
typedef struct {
    double step_hz;
    size_t first_block, blocks;
} Grid;

Grid loop_model_grid(const LoopModel *model, int part, bool with_mixer);

// The steps on either side of 0 degrees that drift needs likewise, around a frequency.
enum { MAX_DRIFT_STEPS = 8 };
int loop_model_drift_steps(const LoopModel *model, double hz);

// How many changed rooms are drawn at each frequency, and the air in one of them, counted from 1.
enum { MAX_DRAWS = 4 };
int loop_model_draws(const LoopModel *model);
double draw_warmer_degrees(size_t point, int draw);
