#include "optimize/fit/comparison.h"

#include "render/reverb/fdn_render.h"

static double difference(double result, double target) {
    return isnan(result) && !isnan(target) ? INFINITY : result - target;
}

static BandComparison compare_band(RoomParameters target, RoomParameters result) {
    BandComparison c = {.target = target, .result = result};
    c.t30_error = difference(result.t30_s, target.t30_s) / target.t30_s;
    c.c80_error_db = difference(result.c80_db, target.c80_db);
    c.level_error_db =
        target.range_db >= EDT_RANGE_DB ? difference(result.level_db, target.level_db) : NAN;
    c.close = !(fabs(c.t30_error) > JND_T30 || fabs(c.c80_error_db) > JND_DB ||
                fabs(c.level_error_db) > JND_DB);
    return c;
}

Status comparison_make(const float *response, size_t frames, int rate_hz, const FdnDesign *design,
                       FitComparison *out, Error *err) {
    const double length_s = fmin(0.1 + 1.4 * fdn_design_tail_s(design), MAX_RESPONSE_S);
    AUTO(Audio) audio = NULL;
    TRY(fdn_render(design, rate_hz, (size_t)(length_s * rate_hz), &audio, err));

    Band bands[MAX_BANDS];
    RoomParameters target[MAX_BANDS];
    RoomParameters result[MAX_BANDS];
    out->bands = bands_between(63.0, 8000.0, BANDS_OCTAVE, rate_hz, bands);
    TRY(parameters_in_bands(response, frames, rate_hz, bands, out->bands, target, err));
    TRY(parameters_in_bands(audio->samples, audio->frames, rate_hz, bands, out->bands, result,
                            err));
    out->close = true;
    for (int band = 0; band < out->bands; band++) {
        out->band[band] = compare_band(target[band], result[band]);
        if (comparison_judges(bands[band].hz) && !out->band[band].close)
            out->close = false;
    }
    return STATUS_OK;
}
