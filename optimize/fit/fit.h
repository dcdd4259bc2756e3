// A reverberator that imitates a measured impulse response. Not for the audio thread.
#pragma once

#include "core/progress.h"
#include "render/reverb/design/fdn_design.h"

typedef enum { FIT_RIR2FDN, FIT_RANDOM, FIT_GENETIC, FIT_ARP, FIT_METHODS } FitMethod;
typedef enum { FITNESS_ENVELOPE, FITNESS_SPECTRAL } Fitness;

// In the order of the enumerations, ended by a null.
extern const char *const fit_method_names[];
extern const char *const fitness_names[];

enum { FIT_MAX_SLOPES = 2, FIT_MAX_INPUT_S = 2 * MAX_RESPONSE_S };

typedef struct {
    FitMethod method;
    double early_ms; // how much of the response is kept as an FIR, up to FDN_MAX_DIRECT_MS
    uint64_t seed;
    int rounds;      // of rendering and correcting, at most; generations for FIT_GENETIC
    int slopes;      // FIT_RIR2FDN and FIT_RANDOM: the number of networks, or 0 for what it takes
    Fitness fitness; // FIT_GENETIC
} FitOptions;

FitOptions fit_defaults(FitMethod method);

// The design has the response's rate and level, and none of its leading silence or noise. It is
// checked and calibrated. Fails with STATUS_INVALID if the response holds no decay. Whether the
// design comes close is for comparison.h to say.
NODISCARD Status fit_response(const float *response, size_t frames, int rate_hz,
                              const FitOptions *options, Progress *progress, FdnDesign **out,
                              Error *err);
