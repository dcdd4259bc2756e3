#include "optimize/fit/arp_equaliser.h"

#include "core/maths/biquad.h"

#define MAX_BAND_DB 30.0
#define DIFFERENCE 1e-4

enum { GAIN, LOG_HZ, LOG_Q, PER_BAND, OVERALL = PER_BAND * ARP_BANDS };

static bool is_shelf(int band) { return band == 0 || band == ARP_BANDS - 1; }
static double top_hz(int rate_hz) { return fmin(18000.0, 0.45 * rate_hz); }

ArpEqualiser arp_equaliser(int rate_hz, double unit_db, double gain_db) {
    ArpEqualiser eq = {.rate_hz = rate_hz, .unit_db = unit_db};
    for (int band = 0; band < ARP_BANDS; band++) {
        double *x = eq.x + PER_BAND * band;
        x[LOG_HZ] = log(90.0) + log(0.6 * top_hz(rate_hz) / 90.0) * band / (ARP_BANDS - 1);
        x[LOG_Q] = log(is_shelf(band) ? 0.6 : 1.0);
    }
    arp_equaliser_add_gain(&eq, gain_db);
    return eq;
}

static FdnFilter filter_of(const ArpEqualiser *eq, int band, const double x[PER_BAND]) {
    const FdnFilterKind kind = !is_shelf(band) ? FDN_PEAK : band ? FDN_HIGH_SHELF : FDN_LOW_SHELF;
    return (FdnFilter){kind, exp(x[LOG_HZ]), exp(x[LOG_Q]), x[GAIN] * eq->unit_db};
}

FdnFilters arp_equaliser_filters(const ArpEqualiser *eq) {
    FdnFilters filters = {.count = ARP_BANDS};
    for (int band = 0; band < ARP_BANDS; band++)
        filters.filter[band] = filter_of(eq, band, eq->x + PER_BAND * band);
    return filters;
}

double arp_equaliser_gain_db(const ArpEqualiser *eq) { return eq->x[OVERALL] * eq->unit_db; }

void arp_equaliser_add_gain(ArpEqualiser *eq, double gain_db) {
    eq->x[OVERALL] += gain_db / eq->unit_db;
}

static void band_curve(const ArpEqualiser *eq, int band, const double x[PER_BAND],
                       double curve[SPECTRAL_POINTS]) {
    const FdnFilter f = filter_of(eq, band, x);
    const Biquad section =
        (f.kind == FDN_PEAK        ? biquad_peak
         : f.kind == FDN_LOW_SHELF ? biquad_low_shelf
                                   : biquad_high_shelf)(f.hz, f.q, f.gain_db, eq->rate_hz);
    for (int point = 0; point < SPECTRAL_POINTS; point++) {
        const double hz = fmin(spectral_point_hz(point), 0.5 * eq->rate_hz);
        curve[point] = log(cabs(biquad_response(&section, 1, hz, eq->rate_hz)));
    }
}

void arp_equaliser_curve(const ArpEqualiser *eq, double curve[SPECTRAL_POINTS]) {
    for (int point = 0; point < SPECTRAL_POINTS; point++)
        curve[point] = arp_equaliser_gain_db(eq) * M_LN10 / 20.0;
    for (int band = 0; band < ARP_BANDS; band++) {
        double part[SPECTRAL_POINTS];
        band_curve(eq, band, eq->x + PER_BAND * band, part);
        for (int point = 0; point < SPECTRAL_POINTS; point++)
            curve[point] += part[point];
    }
}

static double band_projection(const ArpEqualiser *eq, int band, const double x[PER_BAND],
                              const double by_curve[SPECTRAL_POINTS]) {
    double curve[SPECTRAL_POINTS];
    band_curve(eq, band, x, curve);
    double sum = 0.0;
    for (int point = 0; point < SPECTRAL_POINTS; point++)
        sum += curve[point] * by_curve[point];
    return sum;
}

static void find_gradient(const ArpEqualiser *eq, const double by_curve[SPECTRAL_POINTS],
                          double gradient[ARP_UNKNOWNS]) {
    for (int band = 0; band < ARP_BANDS; band++) {
        const double *x = eq->x + PER_BAND * band;
        const double here = band_projection(eq, band, x, by_curve);
        for (int i = 0; i < PER_BAND; i++) {
            double moved[PER_BAND] = {x[GAIN], x[LOG_HZ], x[LOG_Q]};
            moved[i] += DIFFERENCE;
            gradient[PER_BAND * band + i] =
                (band_projection(eq, band, moved, by_curve) - here) / DIFFERENCE;
        }
    }
    gradient[OVERALL] = 0.0;
    for (int point = 0; point < SPECTRAL_POINTS; point++)
        gradient[OVERALL] += by_curve[point] * eq->unit_db * M_LN10 / 20.0;
}

void arp_equaliser_descend(ArpEqualiser *eq, const double by_curve[SPECTRAL_POINTS], double rate) {
    double gradient[ARP_UNKNOWNS];
    find_gradient(eq, by_curve, gradient);
    eq->steps++;
    for (int i = 0; i < ARP_UNKNOWNS; i++) {
        eq->momentum[i] += 0.2 * (gradient[i] - eq->momentum[i]);
        eq->spread[i] += 0.05 * (gradient[i] * gradient[i] - eq->spread[i]);
        eq->x[i] -= rate * eq->momentum[i] / (1.0 - pow(0.8, eq->steps)) /
                    (sqrt(eq->spread[i] / (1.0 - pow(0.95, eq->steps))) + 1e-9);
    }
    for (int band = 0; band < ARP_BANDS; band++) {
        double *x = eq->x + PER_BAND * band;
        x[GAIN] = clamp(x[GAIN], -MAX_BAND_DB / eq->unit_db, MAX_BAND_DB / eq->unit_db);
        x[LOG_HZ] = clamp(x[LOG_HZ], log(30.0), log(top_hz(eq->rate_hz)));
        // A shelf with a higher Q overshoots.
        x[LOG_Q] = clamp(x[LOG_Q], log(0.3), log(is_shelf(band) ? M_SQRT1_2 : 3.0));
    }
}
