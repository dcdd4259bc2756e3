#include "render/reverb/design/own_filters.h"

#include "render/reverb/design/peak.h"

typedef struct {
    int count;
    Biquad section[FDN_MAX_FILTERS];
} Sections;

static double below_nyquist(double hz, int rate_hz) { return fmin(hz, 0.49 * rate_hz); }

static Biquad section_of(const FdnFilter *filter, int rate_hz) {
    const double hz = below_nyquist(filter->hz, rate_hz);
    switch (filter->kind) {
    case FDN_LOWPASS:
        return biquad_lowpass(hz, filter->q, rate_hz);
    case FDN_PEAK:
        return biquad_peak(hz, filter->q, filter->gain_db, rate_hz);
    case FDN_LOW_SHELF:
        return biquad_low_shelf(hz, filter->q, filter->gain_db, rate_hz);
    default:
        return biquad_high_shelf(hz, filter->q, filter->gain_db, rate_hz);
    }
}

static double sections_gain_at(const void *filter, double warped) {
    const Sections *sections = filter;
    return cabs(biquad_response(sections->section, sections->count, atan(warped), M_PI));
}

double own_filters_peak(const FdnFilters *filters, int rate_hz) {
    if (filters->count == 0)
        return 1.0;
    Sections sections = {.count = filters->count};
    for (int i = 0; i < filters->count; i++)
        sections.section[i] = section_of(&filters->filter[i], rate_hz);
    return peak_search(sections_gain_at, &sections, 144);
}

void own_filters_sections(const FdnFilters *filters, int design_rate_hz, int rate_hz,
                          Biquad sections[FDN_MAX_FILTERS]) {
    for (int i = 0; i < filters->count; i++)
        sections[i] = section_of(&filters->filter[i], rate_hz);
    if (filters->count == 0 || rate_hz == design_rate_hz)
        return;
    const double gain =
        fmin(own_filters_peak(filters, design_rate_hz) / own_filters_peak(filters, rate_hz), 1.0);
    sections[0].b0 *= gain;
    sections[0].b1 *= gain;
    sections[0].b2 *= gain;
}

Biquad own_lowpass(int order, double hz, int rate_hz) {
    if (order == 2)
        return biquad_lowpass(below_nyquist(hz, rate_hz), M_SQRT1_2, rate_hz);
    const double pole = exp(-2.0 * M_PI * hz / rate_hz);
    return (Biquad){.b0 = 1.0 - pole, .a1 = -pole};
}
