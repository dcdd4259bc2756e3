// The transfer function of a network with one T60 and no filters, anywhere in the z plane.
#pragma once

#include <complex.h>

#include "render/reverb/design/fdn_design.h"

typedef struct {
    const FdnNetwork *network;
    double damping[FDN_MAX_LINES];
    int order;     // the number of poles
    double radius; // the one that the T60 asks for
} Transfer;

typedef struct {
    double complex response;
    double complex log_slope; // p'(z) / p(z), for the polynomial p whose roots are the poles
} TransferPoint;

Transfer transfer_of(const FdnNetwork *network, int rate_hz);
TransferPoint transfer_at(const Transfer *transfer, double complex z);
