// A two-stage filter for each of many rows, in each of the tuning slots.
#pragma once

#include "core/memory.h"
#include "render/reverb/design/two_stage.h"
#include "render/reverb/fdn/rows.h"

typedef struct FilterBank FilterBank;

FilterBank *filter_bank_new(int rows, RowKernels kernels); // null when memory is short
void filter_bank_free(FilterBank *bank);

// For the thread that holds the slot. Starting silences every row, and the filters that are then
// set, which start from rest, must all have the same number of bells.
void filter_bank_start(FilterBank *bank, int slot);
void filter_bank_set(FilterBank *bank, int slot, int row, const TwoStage *filter);

// Audio thread. Filters the bank's rows from `first`, a multiple of 16, in place. A blend mixes the
// outputs of two filters, so its gain is never above the larger of theirs.
void filter_bank_process(FilterBank *bank, Blend blend, int first, Row *rows, int count,
                         size_t frames);
void filter_bank_clear(FilterBank *bank, Blend blend);
