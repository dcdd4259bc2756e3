// Makes a design by any of the methods of `aula fdn design`.
#pragma once

#include "core/progress.h"
#include "render/reverb/design/fdn_design.h"

typedef enum {
    METHOD_COLORLESS,
    METHOD_ALLPASS,
    METHOD_DIFFERENTIABLE,
    METHOD_SCATTERING,
    METHOD_RANDOM,
    METHOD_HADAMARD,
    METHOD_HOUSEHOLDER,
    METHOD_SCHROEDER,
    METHOD_MOORER,
    DESIGN_METHODS,
} DesignMethod;

extern const char *const design_method_names[DESIGN_METHODS + 1]; // ends with a null

enum { DESIGN_LEAST_MODES = 6000 }; // of automatic delays; listeners hear fewer as coloured

typedef struct {
    DesignMethod method;
    int rate_hz;
    int lines;                       // 0 for the method's own choice
    int delay_frames[FDN_MAX_LINES]; // zeros for automatic ones
    double t60_s;
    uint64_t seed;
    double density; // for METHOD_COLORLESS
    double effort;  // scales the training
} DesignOptions;

DesignOptions design_defaults(void);

bool design_method_is_allpass(DesignMethod method);

// Distinct primes, spaced logarithmically.
void design_choose_delays(int lines, int rate_hz, int *delay_frames);

// The result is calibrated, has the same decay in all bands, and passes as much energy as it takes.
NODISCARD Status design_make(const DesignOptions *options, Progress *progress, FdnDesign **out,
                             Error *err);
