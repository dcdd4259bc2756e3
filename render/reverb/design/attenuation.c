#include "render/reverb/design/attenuation.h"

static const double LOSS_TOLERANCE = 0.02; // of the decay rate
static const double TONE_TOLERANCE_DB = 0.3;
static const double NODE_RATIO = 1.5;

// One trip that loses more than this leaves nothing to hear, and would only strain the fit.
static const double MAX_LOSS_DB = 60.0;

static void line_target(const AttenuationRequest *request, double delay_s, TwoStageTarget *target) {
    target->rate_hz = request->rate_hz;
    for (int band = 0; band < THIRD_BANDS; band++) {
        const double loss_db = fmin(request->loss_db_per_s[band] * delay_s, MAX_LOSS_DB);
        const double total_db = loss_db + request->other_db_per_s[band] * delay_s;
        target->gain_db[band] = -loss_db;
        target->tolerance_db[band] = LOSS_TOLERANCE * fmax(total_db, 1e-6);
    }
}

void attenuation_design(const AttenuationRequest *request, Attenuation *out) {
    out->least_db_per_s = INFINITY;
    for (int band = 0; band < THIRD_BANDS; band++)
        out->least_db_per_s = fmin(out->least_db_per_s, request->loss_db_per_s[band]);

    const double span = log(request->longest_s / request->shortest_s);
    out->nodes = min_int(1 + (int)ceil(span / log(NODE_RATIO)), ATTENUATION_MAX_NODES);
    for (int node = 0; node < out->nodes; node++) {
        out->delay_s[node] = request->longest_s * exp(-span * node / max_int(out->nodes - 1, 1));
        TwoStageTarget target;
        line_target(request, out->delay_s[node], &target);
        if (node == 0) {
            two_stage_fit(&target, request->every_section, &out->filter[0]);
            continue;
        }
        out->filter[node] = out->filter[node - 1];
        two_stage_scale(&out->filter[node], out->delay_s[node] / out->delay_s[node - 1]);
        two_stage_refit(&target, &out->filter[node]);
    }
}

void attenuation_filter(const Attenuation *attenuation, double delay_s, TwoStage *out) {
    int node = 0;
    while (node + 2 < attenuation->nodes && delay_s < attenuation->delay_s[node + 1])
        node++;
    *out = attenuation->filter[node];
    if (attenuation->nodes > 1) {
        const TwoStage *shorter = &attenuation->filter[node + 1];
        const double *ends_s = &attenuation->delay_s[node];
        const double share = clamp((ends_s[0] - delay_s) / (ends_s[0] - ends_s[1]), 0.0, 1.0);
        out->gain_db += share * (shorter->gain_db - out->gain_db);
        out->shelf_db += share * (shorter->shelf_db - out->shelf_db);
        for (int i = 0; i < out->bells; i++)
            out->bell[i].gain_db += share * (shorter->bell[i].gain_db - out->bell[i].gain_db);
    }
    two_stage_limit(out, -ATTENUATION_LEAST_SHARE * attenuation->least_db_per_s * delay_s);
}

void tone_design(const double gain_db[THIRD_BANDS], int rate_hz, bool every_section,
                 TwoStage *out) {
    double highest_db = -INFINITY;
    for (int band = 0; band < THIRD_BANDS; band++)
        highest_db = fmax(highest_db, gain_db[band]);
    TwoStageTarget target = {.rate_hz = rate_hz};
    for (int band = 0; band < THIRD_BANDS; band++) {
        // Bands far below the rest matter less, and must not pull at their neighbours.
        const double below_db = fmin(highest_db - gain_db[band], 100.0);
        target.gain_db[band] = highest_db - below_db;
        target.tolerance_db[band] = TONE_TOLERANCE_DB * (1.0 + fmax(below_db - 25.0, 0.0) / 5.0);
    }
    two_stage_fit(&target, every_section, out);
    two_stage_limit(out, highest_db + TONE_OVERSHOOT_DB);
}
