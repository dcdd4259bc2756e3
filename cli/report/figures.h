// The report's pictures, each without its heading or caption.
#pragma once

#include <stdio.h>

#include "cli/report/report.h"

// One of the Figures, as a bar for the hall alone and one for each preset.
typedef struct {
    size_t offset;
    int decimals;
    const char *unit;
} Comparison;
void figure_comparison(FILE *page, const Report *report, Comparison figure);

// Each of these has the same axes for all presets.
void figure_decay_curves(FILE *page, const Report *report, const PresetResult *result);
void figure_decay_times(FILE *page, const Report *report, const PresetResult *result);
void figure_response(FILE *page, const Report *report, const PresetResult *result);

void figure_plan(FILE *page, const Report *report); // with its key; nothing without positions

void figure_margin(FILE *page, const Report *report, const PresetResult *result);
void figure_largest_eigenvalue(FILE *page, const Report *report);
void figure_eigenvalues(FILE *page, const Report *report);
void figure_modes(FILE *page, const ExcitationSummary *excitation);

// One value for each microphone and loudspeaker of the room, in decibels. NAN leaves a cross.
typedef double (*PathValue)(const Report *report, int microphone, int loudspeaker);
void figure_heat_map(FILE *page, const Report *report, PathValue value, const char *description);

// The first listener's response without the system and with it, side by side on one scale.
NODISCARD Status figure_spectrograms(FILE *page, const Report *report, Error *err);
