#include "optimize/gbi.h"

#include "optimize/loop/limits.h"

// Where another limit is asked for, a mixer's real response only adds a figure to look at, and is
// not worth a wait.
static size_t mixer_samples(Trust trust) {
    return trust == TRUST_MEASURED ? GBI_MIXER_SAMPLES : GBI_MIXER_SAMPLES / 32;
}

Status gbi_with_bands(const Loop *loop, Trust trust, Progress *progress, Gbi *gbi, double *bands_db,
                      Error *err) {
    AUTO(LoopModel) model = NULL;
    AUTO(Probes) probes = NULL;
    AUTO_FREE Limits *limits = NEW(Limits, 1);
    if (!limits)
        return FAIL_MEMORY(err);
    TRY(loop_model_new(loop, trust, mixer_samples(trust), &model, err));
    TRY(probes_new(model, &probes, err));
    limits_init(limits, model, trust);
    if (bands_db)
        limits_keep_bands(limits);
    if (gbi)
        limits->searches[TRUST_MEASURED].curve = 1;
    for (int part = 0; part < model->parts; part++)
        TRY(limits_add_part(limits, model, probes, part, progress, NULL, err));
    if (gbi)
        limits_result(limits, model, gbi);
    for (int band = 0; bands_db && band < GAIN_BANDS; band++)
        bands_db[band] = limits_band_db(limits, band);
    return STATUS_OK;
}

Status gbi_compute(const Loop *loop, Trust trust, Progress *progress, Gbi *out, Error *err) {
    return gbi_with_bands(loop, trust, progress, out, NULL, err);
}

Status gbi_in_bands(const Loop *loop, Trust trust, Progress *progress, double out_db[GAIN_BANDS],
                    Error *err) {
    return gbi_with_bands(loop, trust, progress, NULL, out_db, err);
}
