// The eight-band parametric equaliser of the ARP-net's reverberator, as unknowns for gradient
// descent: a low shelf, six peaks and a high shelf, and a gain.
#pragma once

#include "optimize/fit/spectral_loss.h"
#include "render/reverb/design/fdn_design.h"

enum { ARP_BANDS = 8, ARP_UNKNOWNS = 3 * ARP_BANDS + 1 };

typedef struct {
    int rate_hz;
    double unit_db;         // the gain for which an unknown is 1
    double x[ARP_UNKNOWNS]; // each band's gain, log frequency and log Q, then the overall gain
    double momentum[ARP_UNKNOWNS], spread[ARP_UNKNOWNS]; // Adam's
    int steps;
} ArpEqualiser;

// Flat, at `gain_db`.
ArpEqualiser arp_equaliser(int rate_hz, double unit_db, double gain_db);

FdnFilters arp_equaliser_filters(const ArpEqualiser *eq);
double arp_equaliser_gain_db(const ArpEqualiser *eq);
void arp_equaliser_add_gain(ArpEqualiser *eq, double gain_db);

// The natural logarithm of the magnitude at each point, overall gain included.
void arp_equaliser_curve(const ArpEqualiser *eq, double curve[SPECTRAL_POINTS]);

// One step of Adam, given the loss's derivatives by that curve.
void arp_equaliser_descend(ArpEqualiser *eq, const double by_curve[SPECTRAL_POINTS], double rate);
