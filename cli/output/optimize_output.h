// What `aula optimize` prints.
#pragma once

#include "core/json.h"
#include "optimize/train.h"
#include "optimize/train/score.h"

typedef struct {
    const char *folder;
    const Matrix *filters;
    const TrainOptions *options;
    double training_s;
    bool at_audience; // the level was taken at a microphone, not estimated
    FilterScore score;
} OptimizeSummary;

void optimize_print(const OptimizeSummary *summary, FILE *stream);
json_t *optimize_to_json(const OptimizeSummary *summary); // null when memory is short
