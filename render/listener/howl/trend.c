#include "render/listener/howl/trend.h"

#include "core/units.h"
#include "render/listener/kernels_simd.h"

Status trend_init(Trend *trend, int bins, Error *err) {
    *trend = (Trend){.bins = bins,
                     .path = cpu_vector_path(),
                     .rows = NEW(float, (size_t)bins *TREND_ROW_PARTS *TREND_FRAMES)};
    return trend->rows ? STATUS_OK : FAIL_MEMORY(err);
}

void trend_release(Trend *trend) { mem_free(trend->rows); }

static unsigned slot(const Trend *trend, unsigned age) {
    return (trend->frames - 1 - age) % TREND_FRAMES;
}

const float *trend_row(const Trend *trend, unsigned age) {
    return trend->rows + (size_t)slot(trend, age) * (size_t)trend->bins * TREND_ROW_PARTS;
}

float *trend_next(Trend *trend) {
    return trend->rows +
           (size_t)(trend->frames % TREND_FRAMES) * (size_t)trend->bins * TREND_ROW_PARTS;
}

void trend_push(Trend *trend, double gain_db) {
    trend->usable += trend->usable < TREND_FRAMES;
    trend->gain_db[trend->frames++ % TREND_FRAMES] = gain_db;
}

double trend_gain_rise_db(const Trend *trend, int frames) {
    return fmax(trend->gain_db[slot(trend, 0)] - trend->gain_db[slot(trend, frames - 1U)], 0.0);
}

float trend_steadiness(const Trend *trend, int bin, int frames) {
    float re = 0.0F, im = 0.0F;
    for (int age = 0; age < frames; age++) {
        const float *row = trend_row(trend, (unsigned)age);
        re += row[trend->bins + bin];
        im += row[2 * trend->bins + bin];
    }
    return sqrtf(re * re + im * im) / (float)frames;
}

void trend_basis(int frames, TrendBasis *basis) {
    double line_energy = 0.0, curve_energy = 0.0;
    const double mean_square = (frames + 1.0) / (12.0 * (frames - 1.0));
    for (int age = 0; age < frames; age++) {
        const double t = 0.5 - age / (frames - 1.0), curve = 2.0 * (t * t - mean_square);
        basis->terms[age][0] = (float)(1.0 / sqrt(frames));
        basis->terms[age][1] = (float)t;
        basis->terms[age][2] = (float)curve;
        line_energy += t * t;
        curve_energy += curve * curve;
    }
    basis->frames = frames;
    basis->rise_scale = (float)(1.0 / sqrt(line_energy));
    basis->bend_scale = (float)(1.0 / sqrt(curve_energy));
    for (int age = 0; age < frames; age++) {
        basis->terms[age][1] *= basis->rise_scale;
        basis->terms[age][2] *= basis->bend_scale;
    }
}

void trend_fit(const Trend *trend, const TrendBasis *basis, int first_bin, int bins,
               const TrendFits *fits) {
    const float *rows[TREND_FRAMES];
    for (int age = 0; age < basis->frames; age++)
        rows[age] = trend_row(trend, (unsigned)age) + first_bin;
    const TrendFits part = {fits->rise_db + first_bin, fits->bend_db + first_bin,
                            fits->residual_db + first_bin};
    SIMD_SELECT(listener_fit, trend->path)(rows, basis, (size_t)bins, &part);
}
