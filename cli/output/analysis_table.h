// The results of `aula analyze`, as a table, CSV or JSON.
#pragma once

#include <stdio.h>

#include "core/json.h"
#include "measure/analysis/parameters.h"
#include "measure/analysis/slopes.h"

// The responses of a file or a folder, band by band.
typedef struct {
    int rate_hz;
    int bands;
    size_t responses;
    int *channel, *loudspeaker; // [responses], from 1; the loudspeaker is 0 in a file
    double *onset_s;            // [responses]
    double *sti;                // [responses]
    RoomParameters *parameters; // [responses][bands]
    DecaySlopes *slopes;        // likewise, or null
} Analysis;

// Without `each`, several responses are given as their mean.
void analysis_print_table(const Analysis *analysis, bool each, FILE *stream);
void analysis_print_csv(const Analysis *analysis, bool each, FILE *stream);
json_t *analysis_to_json(const Analysis *analysis, bool each);
