#include "optimize/loop/limits.h"

#include "optimize/room_change.h"

void limits_init(Limits *limits, const LoopModel *model, Trust trust) {
    limits->trust = trust;
    // Any drift or change parts a reverberator's dense phases from the room's, so only the
    // measured limit can rest on them.
    search_init(&limits->searches[TRUST_MEASURED], FAMILY_MEASURED,
                model->mixes && !model->tables[STAGE_MIXER]);
    search_init(&limits->searches[TRUST_DRIFT], FAMILY_DRIFT, model->mixes);
    search_init(&limits->searches[TRUST_CHANGE], FAMILY_CHANGE, model->mixes);
    limits->searches[TRUST_MEASURED].curve = 1;
}

void limits_keep_bands(Limits *limits) {
    for (int trust = 0; trust < TRUST_LEVELS; trust++) {
        limits->searches[trust].curve = GAIN_BAND_POINTS;
        limits->searches[trust].depth_db = BAND_DEPTH_DB;
    }
}

double limits_band_db(const Limits *limits, int band) {
    const Peak *points = limits->searches[limits->trust].points + band * GAIN_BAND_POINTS;
    float level_db = points[0].level_db;
    for (int i = 1; i < GAIN_BAND_POINTS; i++)
        level_db = fmaxf(level_db, points[i].level_db);
    return -level_db;
}

Status limits_add_part(Limits *limits, LoopModel *model, Probes *probes, int part,
                       Progress *progress, float **measured_db, Error *err) {
    const double steps = model->parts * (limits->trust + 2.0), done = part * (limits->trust + 2.0);
    TRY(progress_step(progress, "checking the loop", done / steps, err));
    TRY(loop_model_load(model, part, progress, err));
    const Search *measured = &limits->searches[TRUST_MEASURED];
    AUTO_FREE float *levels_db = NEW(float, search_grid(measured, model, part).blocks *GRID_BLOCK);
    if (!levels_db)
        return FAIL_MEMORY(err);
    for (Trust trust = TRUST_MEASURED; trust <= limits->trust; trust++) {
        TRY(progress_step(progress, "checking the loop", (done + trust + 1.0) / steps, err));
        Search *search = &limits->searches[trust];
        if (trust > TRUST_MEASURED) {
            const Search *before = search - 1;
            if (before->best.level_db > search->best.level_db)
                search->best = before->best;
            const int run = max_int(search->curve, 1);
            for (int point = 0; point < GBI_CURVE_POINTS; point++)
                if (before->points[point].level_db > search->points[point / run * run].level_db)
                    search->points[point / run * run] = before->points[point];
        }
        search->measured_db = search->bounded == measured->bounded ? levels_db : NULL;
        const Status status = search_part(search, probes, part, progress, err);
        search->measured_db = NULL;
        TRY(status);
    }
    if (measured_db)
        *measured_db = STEAL(levels_db);
    return STATUS_OK;
}

double peak_ringing_hz(const Peak *peak, const LoopModel *model) {
    const double hz = fabs(peak->hz) * air_speed_ratio(peak->variant.warmer_degrees);
    return fmin(hz, model->rate_hz - hz);
}

void limits_result(const Limits *limits, const LoopModel *model, Gbi *out) {
    for (Trust trust = TRUST_MEASURED; trust < TRUST_LEVELS; trust++)
        out->gbi_db[trust] = trust <= limits->trust ? -limits->searches[trust].best.level_db : NAN;
    out->critical_hz = peak_ringing_hz(&limits->searches[limits->trust].best, model);
    // The lowest points lie closer together than the grid's frequencies, so some have none.
    const Peak *points = limits->searches[TRUST_MEASURED].points;
    for (int point = 0; point < GBI_CURVE_POINTS; point++) {
        const bool empty = point > 0 && gbi_curve_hz(point) < 40.0 && points[point].hz == 0.0;
        out->curve_db[point] = empty ? out->curve_db[point - 1] : points[point].level_db;
    }
}
