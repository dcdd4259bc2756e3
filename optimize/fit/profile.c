#include "optimize/fit/profile.h"

#include <stdatomic.h>

#include "core/parallel.h"

void profile_grid_init(ProfileGrid *grid, int rate_hz, double length_s) {
    static const double early_ms[PROFILE_80_MS + 1] = {0, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80};
    grid->octaves = bands_between(63.0, 8000.0, BANDS_OCTAVE, rate_hz, grid->band);
    grid->bands = grid->octaves +
                  bands_between(25.0, 20000.0, BANDS_THIRD, rate_hz, grid->band + grid->octaves);
    const double span = fmax(length_s, 0.25) / 0.080;
    for (int i = 0; i < PROFILE_TIMES; i++) {
        const double share = (double)(i - PROFILE_80_MS) / (PROFILE_TIMES - 1 - PROFILE_80_MS);
        const double time_s = i <= PROFILE_80_MS ? early_ms[i] / 1000.0 : 0.080 * pow(span, share);
        grid->time_s[i] = (double)envelope_step_at(time_s) / ENVELOPE_RATE_HZ;
    }
}

typedef struct {
    const ProfileGrid *grid;
    const float *response;
    size_t frames;
    int rate_hz;
    Profile *profile;
    atomic_bool out_of_memory;
} Job;

static Status measure_band(const Job *job, Band band, BandProfile *out) {
    AUTO(Envelope) envelope = NULL;
    AUTO(DecayCurve) curve = NULL;
    TRY(envelope_new(job->response, job->frames, job->rate_hz, band, &envelope, NULL));
    TRY(decay_curve_new(envelope, &curve, NULL));
    out->parameters = parameters_of_decay(envelope, curve);
    out->t30_s = decay_time_s(curve, -5.0, -35.0);
    for (int i = 0; i < PROFILE_TIMES; i++) {
        const size_t step = envelope_step_at(job->grid->time_s[i]);
        out->curve_db[i] =
            power_to_db(curve->steps ? decay_remaining(curve, step)
                                     : envelope_sum(envelope, step, envelope->steps));
    }
    const EnergySplit split = decay_split(envelope, curve, SPLIT_80_MS);
    out->early_db = power_to_db(split.early);
    out->late_db = power_to_db(split.late);
    return STATUS_OK;
}

static void measure_one(void *context, size_t band, int worker) {
    (void)worker;
    Job *job = context;
    if (measure_band(job, job->grid->band[band], &job->profile->band[band]) != STATUS_OK)
        atomic_store(&job->out_of_memory, true);
}

Status profile_measure(const ProfileGrid *grid, const float *response, size_t frames, int rate_hz,
                       Profile *out, Error *err) {
    Job job = {grid, response, frames, rate_hz, out, false};
    parallel_for((size_t)grid->bands, measure_one, &job);
    return atomic_load(&job.out_of_memory) ? FAIL_MEMORY(err) : STATUS_OK;
}

double profile_t30_s(const ProfileGrid *grid, const double curve_db[PROFILE_TIMES]) {
    const double top = curve_db[0] - 5.0;
    const double bottom = curve_db[0] - 35.0;
    double span = 0.0; // the integrals of 1, t, t^2, y and t y
    double t = 0.0;
    double tt = 0.0;
    double y = 0.0;
    double ty = 0.0;
    for (int i = 0; i + 1 < PROFILE_TIMES; i++) {
        const double width = grid->time_s[i + 1] - grid->time_s[i];
        const double fall = fmax(curve_db[i] - curve_db[i + 1], 1e-9) / width;
        const double from = clamp((curve_db[i] - top) / fall, 0.0, width);
        const double length = clamp((curve_db[i] - bottom) / fall, 0.0, width) - from;
        const double middle_t = grid->time_s[i] + from + 0.5 * length;
        const double middle_y = curve_db[i] - top - fall * (from + 0.5 * length);
        const double spread = length * length / 12.0;
        span += length;
        t += length * middle_t;
        tt += length * (middle_t * middle_t + spread);
        y += length * middle_y;
        ty += length * (middle_t * middle_y - fall * spread);
    }
    const double slope = (span * ty - t * y) / (span * tt - t * t);
    return slope < -0.1 ? -60.0 / slope : 600.0;
}

double profile_curve_c80_db(const double curve_db[PROFILE_TIMES]) {
    const double total_over_late = pow(10.0, (curve_db[0] - curve_db[PROFILE_80_MS]) / 10.0);
    return power_to_db(fmax(total_over_late - 1.0, 1e-6));
}

int profile_time_below(const double curve_db[PROFILE_TIMES], int from, double level_db) {
    while (from < PROFILE_TIMES - 1 && curve_db[from] > level_db)
        from++;
    return from;
}
