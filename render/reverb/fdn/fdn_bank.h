// Plays a whole design on each of many channels, which come out mutually decorrelated.
#pragma once

#include "render/reverb/design/fdn_design.h"
#include "render/reverb/fdn/rows.h"

typedef struct FdnBank FdnBank;

// Checks the design, which must outlive the result. A slot must be tuned before it plays.
NODISCARD Status fdn_bank_new(const FdnDesign *design, int channels, int rate_hz, FdnBank **out,
                              Error *err);
void fdn_bank_free(FdnBank *bank);
DEFINE_AUTO(FdnBank, fdn_bank_free)

size_t fdn_bank_block_frames(const FdnBank *bank); // the most that one call may process

// For the thread that holds the slot. Each band's decay is stretched, and keeps its energy.
void fdn_bank_tune(FdnBank *bank, int slot, const double stretch[THIRD_BANDS]);

// Audio thread. In place, on one row per channel. `sway` is the depth of the time variation.
void fdn_bank_process(FdnBank *bank, Blend blend, double sway, Row *rows, size_t frames);
void fdn_bank_clear(FdnBank *bank, Blend blend);

// Any thread. Bounds on a calibrated design, over all frequencies, channels and rates.
double fdn_bank_peak_gain(const FdnDesign *design, const double stretch[THIRD_BANDS]);
double fdn_bank_tail_s(const FdnDesign *design, const double stretch[THIRD_BANDS]);
