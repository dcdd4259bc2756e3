#include "optimize/fit/fit.h"

#include "core/text.h"
#include "optimize/fit/methods.h"
#include "render/reverb/fdn_render.h"

const char *const fit_method_names[] = {"rir2fdn", "random", "genetic", "arp", NULL};
const char *const fitness_names[] = {"envelope", "spectral", NULL};

FitOptions fit_defaults(FitMethod method) {
    FitOptions options = {.method = method, .early_ms = FDN_MAX_DIRECT_MS, .seed = 1, .rounds = 16};
    if (method == FIT_GENETIC) {
        options.early_ms = 0.0;
        options.rounds = 50;
    } else if (method == FIT_ARP) {
        options.early_ms = 2.0;
        options.rounds = 6;
    }
    return options;
}

Status fit_response(const float *response, size_t frames, int rate_hz, const FitOptions *options,
                    Progress *progress, FdnDesign **out, Error *err) {
    AUTO(FitTarget) target = NULL;
    AUTO(FdnDesign) design = NULL;
    TRY(fit_target_new(response, frames, rate_hz, options->early_ms, &target, err));
    TRY(fdn_design_new(4, rate_hz, &design, err));
    text_copy(design->method, sizeof design->method, fit_method_names[options->method]);
    fit_target_keep_early(target, design);
    if (options->method == FIT_GENETIC)
        TRY(fit_genetic(target, options, progress, design, err));
    else if (options->method == FIT_ARP)
        TRY(fit_arp(target, options, progress, design, err));
    else
        TRY(fit_rir2fdn(target, options, progress, design, err));
    TRY(fdn_design_calibrate(design, err));
    *out = STEAL(design);
    return STATUS_OK;
}
