#include "optimize/fit/target.h"

#include "core/io/dc_offset.h"
#include "optimize/fit/comparison.h"
#include "optimize/fit/fit.h"

// The onset lies on the rise of the direct sound. Cutting there would splash across the spectrum.
#define LEAD_S 0.001
#define FADE_SHARE 0.1 // of the FIR
#define USABLE_DB 65.0

static bool is_silent(const float *response, size_t frames) {
    for (size_t frame = 0; frame < frames; frame++)
        if (response[frame] != 0.0F)
            return false;
    return true;
}

static Status lay_out_grid(FitTarget *t, Error *err) {
    Band bands[MAX_BANDS];
    RoomParameters octaves[MAX_BANDS];
    const int count = bands_between(125.0, 4000.0, BANDS_OCTAVE, t->rate_hz, bands);
    TRY(parameters_in_bands(t->samples, t->frames, t->rate_hz, bands, count, octaves, err));
    double crossing_s = 0.0;
    double range_db = 0.0;
    for (int band = 0; band < count; band++) {
        const double t60_s = parameters_reverberation_s(&octaves[band]);
        range_db = fmax(range_db, octaves[band].range_db);
        if (isnan(t60_s))
            continue;
        t->longest_t60_s = fmax(t->longest_t60_s, t60_s);
        crossing_s = fmax(crossing_s, octaves[band].crossing_s);
    }
    if (t->longest_t60_s == 0.0)
        return FAIL(err, STATUS_INVALID,
                    "no decay to imitate: no octave from 125 Hz to 4 kHz decays over %.0f dB (the "
                    "best has a range of %.0f dB); give a room's impulse response with less noise",
                    T20_RANGE_DB, range_db);
    if (t->longest_t60_s > MAX_RESPONSE_S / 1.5)
        return FAIL(err, STATUS_LIMIT,
                    "the reverberation time of %.0f s is past the limit of %.0f s",
                    t->longest_t60_s, MAX_RESPONSE_S / 1.5);
    profile_grid_init(&t->grid, t->rate_hz,
                      fmin(0.1 + fmax(1.3 * crossing_s, 1.5 * t->longest_t60_s), MAX_RESPONSE_S));
    return STATUS_OK;
}

// From the curves and not from T30, which knows nothing of a second slope.
static void find_usable_part(FitTarget *t) {
    double usable_s = 0.0;
    for (int band = 0; band < t->grid.octaves; band++) {
        const BandProfile *p = &t->profile.band[band];
        if (!comparison_judges(p->parameters.hz) || p->parameters.range_db < T20_RANGE_DB)
            continue;
        const int end = profile_time_below(p->curve_db, 0, p->curve_db[0] - USABLE_DB);
        usable_s = fmax(usable_s, fmin(t->grid.time_s[end], p->parameters.crossing_s));
    }
    t->usable_frames = min_size(t->frames, t->onset + (size_t)(usable_s * t->rate_hz));
}

Status fit_target_new(const float *response, size_t frames, int rate_hz, double early_ms,
                      FitTarget **out, Error *err) {
    if (rate_hz < MIN_RATE_HZ || rate_hz > MAX_RATE_HZ)
        return FAIL(err, STATUS_LIMIT, "the rate of %d Hz is outside %d to %d Hz; resample it",
                    rate_hz, MIN_RATE_HZ, MAX_RATE_HZ);
    if (frames > (size_t)FIT_MAX_INPUT_S * (size_t)rate_hz)
        return FAIL(err, STATUS_LIMIT, "longer than %d s; cut it to the impulse response",
                    FIT_MAX_INPUT_S);
    if (is_silent(response, frames))
        return FAIL(err, STATUS_INVALID, "silent; check the recording and the channel");
    AUTO(FitTarget) t = NEW(FitTarget, 1);
    if (!t)
        return FAIL_MEMORY(err);
    const size_t onset = response_start(response, frames, rate_hz);
    const size_t early = (size_t)(clamp(early_ms, 0.0, FDN_MAX_DIRECT_MS) * rate_hz / 1000.0);
    t->onset = min_size(min_size(onset, early / 4), (size_t)(LEAD_S * rate_hz));
    t->frames = frames - (onset - t->onset);
    t->samples = mem_copy(response + (onset - t->onset), t->frames * sizeof(float));
    if (!t->samples)
        return FAIL_MEMORY(err);
    dc_offset_remove(t->samples, t->frames, dc_offset_of(t->samples, t->frames));
    t->rate_hz = rate_hz;
    t->early_frames = min_size(early, t->frames);
    t->handover = (size_t)((1.0 - FADE_SHARE) * (double)t->early_frames);
    TRY(lay_out_grid(t, err));
    TRY(profile_measure(&t->grid, response + onset, frames - onset, rate_hz, &t->profile, err));
    find_usable_part(t);
    *out = STEAL(t);
    return STATUS_OK;
}

void fit_target_free(FitTarget *target) {
    if (target)
        mem_free(target->samples);
    mem_free(target);
}

static double fade_in(size_t frame, size_t frames) {
    return frame >= frames ? 1.0 : sin(M_PI_2 * ((double)frame + 0.5) / (double)frames);
}

void fit_target_keep_early(const FitTarget *target, FdnDesign *design) {
    const size_t frames = target->early_frames;
    design->direct_frames = (int)frames;
    for (size_t frame = 0; frame < frames; frame++)
        design->direct[frame] = (float)(target->samples[frame] * fade_in(frame, target->onset / 2) *
                                        fade_in(frames - 1 - frame, frames - target->handover));
}

bool fit_fill_gaps(double *curve, int count) {
    int known = -1;
    for (int i = 0; i < count; i++) {
        if (isnan(curve[i]))
            continue;
        for (int gap = known + 1; gap < i; gap++)
            curve[gap] =
                known < 0 ? curve[i]
                          : curve[known] + (curve[i] - curve[known]) * (gap - known) / (i - known);
        known = i;
    }
    for (int gap = known + 1; known >= 0 && gap < count; gap++)
        curve[gap] = curve[known];
    return known >= 0;
}
