// Aula's engine, its peers, and the limit that memory sets.
#pragma once

#include "bench/render/contender.h"

typedef struct {
    int threads;
    // Other than none, also high-pass, EQ, delays and the guard's listener. Before the filters,
    // also time variation and early taps.
    ReverbPlacement reverb;
} Chain;

EngineConfig chain_config(const Matrix *filters, Chain chain);
ChainSettings chain_settings(const Matrix *filters, Chain chain);
Contender aula_player(const Matrix *filters, Chain chain);
Engine *aula_engine(const Contender *contender);

// Touches each cache line that the convolver's plan reads, as often, and computes nothing.
Contender reading_player(const Matrix *filters, double *bytes_per_period);

// Tries zita-convolver's settings and keeps the fastest. False, with the reason in `note`, if it is
// absent or refuses; otherwise `note` names the settings.
bool zita_player(const Matrix *filters, const Audio *input, Contender *out, char *note,
                 size_t size);

// Runs BruteFIR from file to file in `folder`, prints its row, and returns its output's difference
// from `reference`; -INFINITY if it did not run.
double brutefir_report(const Matrix *filters, const Audio *input, const Audio *reference,
                       const char *folder, double aula_core_share);
