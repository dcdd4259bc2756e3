// The network of RIR2FDN (Dal Santo et al., DAFx 2024): transposed, with a scattering matrix of
// four stages.
#pragma once

#include "core/progress.h"
#include "render/reverb/design/fdn_design.h"

typedef struct {
    int rate_hz;
    int lines;                       // 2 to FDN_MAX_LINES
    int delay_frames[FDN_MAX_LINES]; //
    double scatter_s;                // the longest way through the matrix
    int steps; // of training; 0 gives the paper's untrained network of random orthogonal matrices
    uint64_t seed;
} ScatteringOptions;

// The paper's six lines and its order of about 8457, as times. Training then takes under a second.
ScatteringOptions scattering_defaults(int rate_hz);

// Fills all of `out`, with a flat tone and a T60 of 1.44 s. Training makes the Householder stages
// and the gains minimise the spectral and sparsity losses. `input` and `output` have a norm of 1.
// Neither depends on the decay, so the caller may then set any.
NODISCARD Status scattering_design(const ScatteringOptions *options, Progress *progress,
                                   FdnNetwork *out, Error *err);
