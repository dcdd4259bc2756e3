// Small real matrices, of which the top left n x n part counts. Results may overwrite operands.
#pragma once

#include "core/random.h"
#include "render/reverb/design/fdn_design.h"

typedef struct {
    double at[FDN_MAX_LINES][FDN_MAX_LINES];
} Square;

void square_multiply(int n, const Square *a, const Square *b, Square *out);
void square_transpose(int n, const Square *a, Square *out);

// exp(W - W') for the part W of `weights` above the diagonal, which is always orthogonal.
void square_exp_skew(int n, const Square *weights, Square *out);
// From the gradient of a loss at that result to its gradient at the weights.
void square_exp_skew_gradient(int n, const Square *weights, const Square *pull, Square *out);

// I - 2 v v' / v'v, and likewise its gradient.
void square_householder(int n, const double *v, Square *out);
void square_householder_gradient(int n, const double *v, const Square *pull, double *out);

void square_random_orthogonal(int n, Random *random, Square *out); // uniformly distributed

// The sum of the magnitudes over n^1.5: 1 for a Hadamard matrix, 1 / sqrt(n) for the identity.
double square_density(int n, const Square *a);

void square_to_stage(const Square *a, FdnNetwork *network, int stage);
void square_from_stage(const FdnNetwork *network, int stage, Square *out);

double vector_normalise(int n, double *v); // returns its former length
