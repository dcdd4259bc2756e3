// fdn_design_check of render/reverb/design/fdn_design.h. Its messages use the names of the design
// file.
#include "render/reverb/design/fdn_design.h"

static const double MAX_GAIN = 1e12; // single precision must hold a product of three

// Rounded figures of a published orthogonal matrix pass; the bank takes the excess out.
static const double NORM_SLACK = 1e-3;

static Status within(const char *name, double value, double low, double high, Error *err) {
    if (value >= low && value <= high)
        return STATUS_OK;
    return FAIL(err, STATUS_INVALID, "%s: %g must be from %g to %g", name, value, low, high);
}

static Status all_within(const char *name, const double *values, int count, double low, double high,
                         Error *err) {
    for (int i = 0; i < count; i++)
        TRY(within(name, values[i], low, high, err));
    return STATUS_OK;
}

static Status check_allpasses(const char *name, const FdnAllpass *allpass, int count, int longest,
                              Error *err) {
    for (int i = 0; i < count; i++) {
        TRY(within(name, allpass[i].delay_frames, 1, longest, err));
        TRY(within(name, allpass[i].gain, -FDN_MAX_ALLPASS_GAIN, FDN_MAX_ALLPASS_GAIN, err));
    }
    return STATUS_OK;
}

static Status check_filters(const FdnFilters *filters, Error *err) {
    TRY(within("the number of filters", filters->count, 0, FDN_MAX_FILTERS, err));
    for (int i = 0; i < filters->count; i++) {
        const FdnFilter *filter = &filters->filter[i];
        TRY(within("a filter's kind", filter->kind, FDN_LOWPASS, FDN_HIGH_SHELF, err));
        TRY(within("a filter's hz", filter->hz, 10.0, MAX_RATE_HZ, err));
        TRY(within("a filter's q", filter->q, 0.1, 10.0, err));
        TRY(within("a filter's gain_db", filter->gain_db, -40.0, 40.0, err));
    }
    return STATUS_OK;
}

static Status check_line(const FdnNetwork *network, int line, int longest, Error *err) {
    TRY(within("delays", network->delay_frames[line], 1, longest, err));
    TRY(within("input", network->input[line], -MAX_GAIN, MAX_GAIN, err));
    TRY(within("output", network->output[line], -MAX_GAIN, MAX_GAIN, err));
    for (int stage = 0; stage < network->stages; stage++)
        TRY(all_within("matrices", network->matrix[stage][line], network->lines, -MAX_GAIN,
                       MAX_GAIN, err));
    for (int stage = 0; stage <= network->stages; stage++)
        TRY(within("scatter", network->scatter_frames[stage][line], 0, longest, err));
    if (network->lowpass_order > 0)
        TRY(within("lowpass_hz", network->lowpass_hz[line], 10.0, MAX_RATE_HZ, err));
    return check_allpasses("allpasses", network->allpass[line], network->allpasses, longest, err);
}

static Status check_network(const FdnNetwork *network, int rate_hz, int longest, Error *err) {
    TRY(within("the number of lines", network->lines, 1, FDN_MAX_LINES, err));
    TRY(within("the number of matrices", network->stages, 1, FDN_MAX_STAGES, err));
    TRY(within("the number of allpasses", network->allpasses, 0, FDN_MAX_LINE_ALLPASSES, err));
    TRY(within("lowpass_order", network->lowpass_order, 0, 2, err));
    TRY(within("loss", network->loss, FDN_LOSS_PROPORTIONAL, FDN_LOSS_OWN, err));
    TRY(within("onset", network->onset_frames, 0, longest, err));
    TRY(all_within("t60_s", network->t60_s, THIRD_BANDS, FDN_MIN_T60_S, FDN_MAX_T60_S, err));
    TRY(all_within("tone_db", network->tone_db, THIRD_BANDS, -300.0, 120.0, err));
    TRY(check_filters(&network->line_filters, err));
    TRY(check_filters(&network->tone_filters, err));
    for (int line = 0; line < network->lines; line++)
        TRY(check_line(network, line, longest, err));

    const double gain = fdn_network_loop_gain(network, rate_hz);
    if (!(gain <= (network->loss == FDN_LOSS_OWN ? 1.0 - 1e-5 : 1.0 + NORM_SLACK)))
        return FAIL(err, STATUS_INVALID,
                    "a trip round the loop can gain a factor of %.6g, so it may be unstable; "
                    "scale the matrix down",
                    gain);
    return STATUS_OK;
}

Status fdn_design_check(const FdnDesign *design, Error *err) {
    TRY(within("rate_hz", design->rate_hz, MIN_RATE_HZ, MAX_RATE_HZ, err));
    const int longest = design->rate_hz * FDN_MAX_DELAY_MS / 1000;
    TRY(within("the length of direct", design->direct_frames, 0,
               ceil(design->rate_hz * FDN_MAX_DIRECT_MS / 1000.0), err));
    for (int n = 0; n < design->direct_frames; n++)
        TRY(within("direct", design->direct[n], -MAX_GAIN, MAX_GAIN, err));
    TRY(within("the number of diffusers", design->diffusers, 0, FDN_MAX_DIFFUSERS, err));
    TRY(check_allpasses("diffusers", design->diffuser, design->diffusers, longest, err));
    TRY(within("the number of taps", design->taps, 0, FDN_MAX_TAPS, err));
    for (int i = 0; i < design->taps; i++) {
        TRY(within("taps", design->tap[i].delay_frames, 0, longest, err));
        TRY(within("taps", design->tap[i].gain, -MAX_GAIN, MAX_GAIN, err));
    }
    TRY(within("the number of networks", design->networks, 1, FDN_MAX_NETWORKS, err));
    for (int n = 0; n < design->networks; n++) {
        const Status status = check_network(&design->network[n], design->rate_hz, longest, err);
        if (status != STATUS_OK) {
            error_prefix(err, "network %d", n + 1);
            return status;
        }
    }
    return STATUS_OK;
}
