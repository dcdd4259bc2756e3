#include "optimize/fit/mismatch.h"

#include "optimize/fit/comparison.h"

#define DEEPEST_DB 50.0   // below the band's level; the curve is not followed further
#define CLEARANCE_DB 10.0 // above the noise
#define CEILING_DB 3.0

// In the octaves that are judged, an error of this share of a just-noticeable difference weighs as
// much as a curve that is off by its chance fluctuation.
#define JUDGED_SHARE 0.1

static bool is_judged(const FitTarget *target, int band) {
    const BandProfile *p = &target->profile.band[band];
    return band < target->grid.octaves && comparison_judges(p->parameters.hz) &&
           p->parameters.range_db >= T20_RANGE_DB && !isnan(p->t30_s);
}

static int time_at(const ProfileGrid *grid, double time_s) {
    int i = 0;
    while (i < PROFILE_TIMES - 1 && grid->time_s[i] < time_s)
        i++;
    return i;
}

// A band that is mostly noise: the tail may hold what its first moments do, and no more.
static BandAim aim_under_noise(const FitTarget *target, const BandProfile *p, int start) {
    const int end = time_at(&target->grid, target->grid.time_s[start] + 0.1);
    const double energy = pow(10.0, p->curve_db[start] / 10.0) - pow(10.0, p->curve_db[end] / 10.0);
    return (BandAim){.ceiling_time = start,
                     .ceiling_db = fmax(power_to_db(energy), p->curve_db[0] - DEEPEST_DB)};
}

static BandAim aim_at_band(const FitTarget *target, int band) {
    const ProfileGrid *grid = &target->grid;
    const BandProfile *p = &target->profile.band[band];
    const int start = time_at(grid, (double)target->handover / target->rate_hz);
    if (p->parameters.range_db < EDT_RANGE_DB || isnan(p->t30_s))
        return aim_under_noise(target, p, start);

    BandAim aim = {0};
    const double top_db = p->curve_db[start];
    const double depth_db = fmin(p->parameters.range_db - CLEARANCE_DB, DEEPEST_DB);
    const double bottom_db = fmin(p->curve_db[0] - depth_db, top_db - 10.0);
    for (int point = 0; point < MISMATCH_POINTS; point++)
        aim.time[point] = profile_time_below(
            p->curve_db, start, top_db + (bottom_db - top_db) * point / (MISMATCH_POINTS - 1));
    aim.ceiling_time = profile_time_below(p->curve_db, start, bottom_db - 1.5 * CLEARANCE_DB);
    aim.ceiling_db = p->curve_db[aim.ceiling_time] + CEILING_DB;

    const double chance_db = decay_chance_db(grid->band[band], p->t30_s);
    aim.curve_weight = 1.0 / ((0.5 + chance_db) * sqrt(MISMATCH_POINTS));
    aim.level_weight = 1.0;
    // The ends of the spectrum are mostly the equipment's, and must not bend their neighbours.
    if (grid->band[band].hz < 45.0 || grid->band[band].hz > 11000.0)
        aim.curve_weight *= 0.3;
    if (band < grid->octaves) {
        const double weight = is_judged(target, band) ? 1.0 / JUDGED_SHARE : 3.0;
        aim.curve_weight *= 2.0;
        aim.level_weight = aim.c80_weight = weight / JND_DB;
        aim.t30_weight = p->parameters.range_db >= T20_RANGE_DB ? weight / JND_T30 : 0.0;
    }
    return aim;
}

void mismatch_init(Mismatch *mismatch, const FitTarget *target) {
    mismatch->target = target;
    for (int band = 0; band < target->grid.bands; band++)
        mismatch->band[band] = aim_at_band(target, band);
}

// Large errors count in proportion and not squared, so that a band that cannot be met, such as one
// at the edge of the recording's spectrum, does not drag its neighbours along.
static double softened(double error_db) {
    return error_db / sqrt(sqrt(1.0 + error_db * error_db / 16.0));
}

void mismatch_of_band(const Mismatch *mismatch, int band, const double curve_db[PROFILE_TIMES],
                      double t30_s, double c80_db, double *residuals) {
    const BandAim *aim = &mismatch->band[band];
    const BandProfile *p = &mismatch->target->profile.band[band];
    for (int point = 0; point < MISMATCH_POINTS; point++) {
        const int time = aim->time[point];
        *residuals++ = aim->curve_weight * softened(curve_db[time] - p->curve_db[time]);
    }
    *residuals++ = 0.3 * softened(fmax(curve_db[aim->ceiling_time] - aim->ceiling_db, 0.0));
    *residuals++ = aim->level_weight * softened(curve_db[0] - p->curve_db[0]);
    *residuals++ = aim->c80_weight > 0.0 ? aim->c80_weight * (c80_db - profile_c80_db(p)) : 0.0;
    *residuals = aim->t30_weight > 0.0 ? aim->t30_weight * log(t30_s / p->t30_s) : 0.0;
}

double mismatch_worst(const Mismatch *mismatch, const Profile *profile) {
    const FitTarget *target = mismatch->target;
    double worst = 0.0;
    for (int band = 0; band < target->grid.octaves; band++) {
        if (!is_judged(target, band))
            continue;
        const BandProfile *want = &target->profile.band[band];
        const BandProfile *got = &profile->band[band];
        const double c80_db = profile_c80_db(got) - profile_c80_db(want);
        if (isnan(got->t30_s))
            return INFINITY;
        worst = fmax(worst, fabs(got->t30_s / want->t30_s - 1.0) / JND_T30);
        worst = fmax(worst, fabs(got->curve_db[0] - want->curve_db[0]) / JND_DB);
        worst = fmax(worst, fabs(c80_db) / JND_DB);
    }
    return worst;
}

double mismatch_shape_db(const Mismatch *mismatch, const Profile *profile) {
    const FitTarget *target = mismatch->target;
    double sum = 0.0;
    int count = 0;
    for (int band = 0; band < target->grid.octaves; band++) {
        if (!is_judged(target, band) || target->grid.band[band].hz < 250.0)
            continue;
        for (int point = 0; point < MISMATCH_POINTS; point++, count++) {
            const int time = mismatch->band[band].time[point];
            sum +=
                pow(profile->band[band].curve_db[time] - target->profile.band[band].curve_db[time],
                    2.0);
        }
    }
    return count ? sqrt(sum / count) : 0.0;
}
