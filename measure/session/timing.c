#include "measure/session/timing.h"

#include "core/maths/biquad.h"
#include "measure/align.h"

#define PATTERN_S 0.04 // the first arrivals, which moving air disturbs least
#define SEARCH_S 0.25
#define LOWPASS_HZ 3000.0
#define STEADY_FRAMES 0.5
#define ALIKE 0.6
#define TWIN_S 2.0
#define DRIFT_PPM 2.0

enum { MAX_CHECKS = 6, MAX_TWINS = 4 };

static void copy_lowpassed(const Audio *responses, int channel, float *out, size_t frames) {
    const double hz = fmin(LOWPASS_HZ, responses->rate_hz / 8.0);
    const Biquad sections[] = {biquad_lowpass(hz, 0.5412, responses->rate_hz),
                               biquad_lowpass(hz, 1.3066, responses->rate_hz),
                               biquad_highpass(200.0, M_SQRT1_2, responses->rate_hz)};
    for (size_t n = 0; n < min_size(frames, responses->frames); n++)
        out[n] = audio_channel(responses, channel)[n];
    biquad_filter(sections, COUNT_OF(sections), out, frames);
}

// How much later than in the probe the chord that began at `start_frame` arrives.
static Status locate(const Survey *survey, const Probe *probe, const Audio *recording,
                     size_t start_frame, Alignment *out, Error *err) {
    const size_t pattern = survey_frames(survey, PATTERN_S),
                 reach = survey_frames(survey, SEARCH_S);
    const size_t frames = probe->earliest + reach + pattern;
    const Audio channel = {1, recording->frames, recording->rate_hz,
                           audio_channel(recording, probe->clearest)};
    AUTO(Audio) now = NULL;
    TRY(sweep_deconvolve(probe->sweep, &channel, start_frame, probe->gain, frames, &now, err));
    // Silence ahead of the new response leaves room for a latency that has shrunk.
    AUTO_FREE float *before = NEW(float, frames + pattern);
    AUTO_FREE float *after = NEW(float, pattern + frames);
    if (!before || !after)
        return FAIL_MEMORY(err);
    copy_lowpassed(probe->responses, probe->clearest, before, frames);
    copy_lowpassed(now, 0, after + pattern, frames);
    size_t peak = probe->earliest;
    for (size_t n = peak; n < probe->earliest + reach / 2; n++)
        peak = fabsf(before[n]) > fabsf(before[peak]) ? n : peak;
    const size_t first = max_size(probe->earliest, peak - min_size(peak, pattern / 2));
    *out = align_pattern(before + first, pattern, after, frames);
    out->offset -= (double)(first + pattern);
    return STATUS_OK;
}

static size_t take_frames(const Survey *survey, const Probe *probe, size_t rest) {
    const size_t search = probe->earliest + survey_frames(survey, SEARCH_S + PATTERN_S);
    return probe->sweep->frames + max_size(search, rest);
}

// Two chords in one take lie a known number of frames apart. NAN if one of them was spoiled.
static Status twin_drift_ppm(Survey *survey, const Probe *probe, double *ppm, Error *err) {
    const size_t count = (size_t)survey->rig->loudspeakers;
    const size_t each = take_frames(survey, probe, probe->frames);
    const size_t apart = max_size(each, survey_frames(survey, TWIN_S));
    Cue cues[2 * MAX_LOUDSPEAKERS];
    probe_cues(survey, probe, 0, cues);
    probe_cues(survey, probe, apart, cues + count);
    AUTO(Audio) recording = NULL;
    TRY(survey_record(survey, cues, 2 * count, apart + each, &recording, NULL, err));
    Alignment first, second;
    TRY(locate(survey, probe, recording, 0, &first, err));
    TRY(locate(survey, probe, recording, apart, &second, err));
    *ppm = fmin(first.similarity, second.similarity) < ALIKE
               ? NAN
               : 1e6 * (second.offset - first.offset) / (double)apart;
    return STATUS_OK;
}

// A jump between the twins looks like drift too, but it does not come twice the same.
static Status refuse_drift(Survey *survey, const Probe *probe, Error *err) {
    double last = NAN;
    for (int twins = 0; twins < MAX_TWINS; twins++) {
        double ppm;
        TRY(twin_drift_ppm(survey, probe, &ppm, err));
        if (fabs(ppm) < DRIFT_PPM)
            break;
        if (fabs(ppm - last) < 0.25 * fabs(ppm))
            return FAIL(err, STATUS_FAILED,
                        "the clocks of playback and recording drift apart by %.0f ppm; use one "
                        "audio interface, or lock the converters to one word clock",
                        0.5 * fabs(ppm + last));
        last = isnan(ppm) ? last : ppm;
    }
    return STATUS_OK;
}

Status timing_check(Survey *survey, const Probe *probe, size_t rest, double *shift_frames,
                    Error *err) {
    Cue cues[MAX_LOUDSPEAKERS];
    probe_cues(survey, probe, 0, cues);
    *shift_frames = NAN;
    for (int checks = 0; checks < MAX_CHECKS; checks++) {
        AUTO(Audio) recording = NULL;
        Alignment found;
        TRY(survey_record(survey, cues, (size_t)survey->rig->loudspeakers,
                          take_frames(survey, probe, checks > 0 ? probe->frames : rest), &recording,
                          NULL, err));
        TRY(locate(survey, probe, recording, 0, &found, err));
        if (found.similarity < ALIKE)
            continue;
        if (fabs(found.offset) < STEADY_FRAMES) {
            *shift_frames = 0.0;
            return STATUS_OK;
        }
        const bool confirmed = !isnan(*shift_frames);
        *shift_frames = found.offset;
        if (confirmed)
            break;
    }
    return refuse_drift(survey, probe, err);
}
