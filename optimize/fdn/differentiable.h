// The differentiable networks of Dal Santo et al., trained by gradient descent on sampled
// frequencies. The form of the network picks the paper:
//
//   plain (2023)       U = exp(W - W'); the asymmetric spectral loss and the temporal loss
//   transposed (2024)  Householder stages; the squared spectral loss and the sparsity loss
#pragma once

#include "core/progress.h"
#include "render/reverb/design/fdn_design.h"

typedef struct FdnTrainer FdnTrainer;

// Takes the lines, stages, delays and form of `network`, and draws the parameters.
NODISCARD Status differentiable_new(const FdnNetwork *network, uint64_t seed, FdnTrainer **out,
                                    Error *err);
void differentiable_free(FdnTrainer *trainer);
DEFINE_AUTO(FdnTrainer, differentiable_free)

// The input gains, the output gains, then the weights of the matrices.
double *differentiable_parameters(FdnTrainer *trainer, int *count);

// On the current frequencies. `gradient` takes one value for each parameter.
double differentiable_loss(FdnTrainer *trainer, double *gradient);

// Sets the matrices of `network`, and its input and output with a norm of 1.
NODISCARD Status differentiable_train(FdnTrainer *trainer, int steps, Progress *progress,
                                      FdnNetwork *network, Error *err);
