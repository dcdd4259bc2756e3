// Designs whose magnitude response is flat at their own T60, with all modes decaying alike.
// Both take a design of one network with its delays and a flat T60, and fill in the rest.
#pragma once

#include "render/reverb/design/fdn_design.h"

// Schlecht's homogeneous allpass network, whose matrix is a Cauchy matrix with unit rows. It is set
// by a rising sequence x, each x_i gamma^(2 m_i) of which lies above the x before it. A null `x`
// takes one that keeps the modal excitation narrow.
NODISCARD Status allpass_homogeneous(FdnDesign *design, const double *x, Error *err);

// Schroeder's allpasses in series, written as one network with a triangular matrix.
NODISCARD Status allpass_series(FdnDesign *design, Error *err);
