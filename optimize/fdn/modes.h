// An impulse response as a sum of modes: h(n) = sum of residue * pole^n.
#pragma once

#include <complex.h>

#include "core/progress.h"
#include "render/reverb/design/fdn_design.h"

enum { MAX_MODES = 200000 };

typedef struct {
    double complex pole, residue;
    // One of k modes that stand, on a tiny circle, for a pole that occurs k times. Only their sum
    // has a meaning.
    bool repeated;
} Mode;

typedef struct {
    int count;
    size_t first_frame; // before it, the response has an FIR part besides
    Mode mode[];
} Modes;

Modes *modes_new(int count); // null when memory is short
void modes_free(Modes *modes);
DEFINE_AUTO(Modes, modes_free)

// One network alone, without filters and with its mid-frequency T60 in every band. That is the
// whole network if its decay and tone are flat.
NODISCARD Status modes_prototype(const FdnDesign *design, int network, FdnDesign **out, Error *err);

// All poles of a prototype, conjugates included. Fails with STATUS_LIMIT past MAX_MODES.
NODISCARD Status modes_find(const FdnDesign *prototype, Progress *progress, Modes **out,
                            Error *err);

// The real part of their sum.
NODISCARD Status modes_render(const Modes *modes, size_t frames, Progress *progress, float *out,
                              Error *err);

// The energy of the difference from the rendered prototype, over the energy of that.
NODISCARD Status modes_rebuild_error_db(const FdnDesign *prototype, const Modes *modes,
                                        Progress *progress, double *out, Error *err);
