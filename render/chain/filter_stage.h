// The FIR matrix within the engine: its outputs shared among threads, the change from one set of
// filters to the next, and what is heard when a thread is late.
#pragma once

#include "render/engine.h"

typedef struct FilterStage FilterStage;

// Not for the audio thread.
NODISCARD Status filter_stage_new(const EngineConfig *config, FilterStage **out, Error *err);
void filter_stage_free(FilterStage *stage);

// The audio thread, from here on. False means: not in this period. The filters before stay in use
// while filter_stage_changing; the stage owns neither. With `dip` the two never run together.
bool filter_stage_change(FilterStage *stage, EngineFilters *filters, size_t fade_frames, bool dip);
bool filter_stage_changing(const FilterStage *stage);

// The stage is silent for the periods that this takes, and then fades in.
void filter_stage_clear(FilterStage *stage);

// One period. False if a thread is past its deadline.
bool filter_stage_process(FilterStage *stage, const float *const *inputs, float *const *outputs,
                          double deadline_s);
