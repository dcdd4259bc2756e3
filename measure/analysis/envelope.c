#include "measure/analysis/envelope.h"

#include "core/io/dc_offset.h"
#include "core/maths/biquad.h"
#include "core/units.h"

enum { SECTIONS = 3 };

static size_t frame_of_step(size_t step, int rate_hz) {
    return step * (size_t)rate_hz / ENVELOPE_RATE_HZ;
}

typedef struct {
    Biquad sections[SECTIONS];
    BiquadState states[SECTIONS];
} BandFilter;

static inline double filtered(BandFilter *filter, double x) {
    x = biquad_step(&filter->sections[0], &filter->states[0], x);
    x = biquad_step(&filter->sections[1], &filter->states[1], x);
    return biquad_step(&filter->sections[2], &filter->states[2], x);
}

typedef struct {
    const float *samples;
    size_t frames;
    double offset;
    size_t ringing_frames; // for which the band filter rings
} Source;

static inline double sample_at(const Source *source, size_t frame) {
    return frame < source->frames ? source->samples[frame] - source->offset : 0.0;
}

// The filter is linear: the late part alone gives the whole's output less the early part's ringing.
static void split_at(Envelope *envelope, Split split, const Source *source, size_t first,
                     BandFilter whole) {
    BandFilter early = whole;
    for (size_t frame = first; frame < first + source->ringing_frames; frame++) {
        const double ringing = filtered(&early, 0.0);
        const double all = filtered(&whole, sample_at(source, frame));
        envelope->early_gain[split] += ringing * ringing;
        envelope->late_gain[split] += ringing * (ringing - 2.0 * all);
    }
}

static double centre_time_s(BandFilter filter, size_t frames, int rate_hz) {
    double energy = 0.0;
    double moment = 0.0;
    for (size_t frame = 0; frame <= frames; frame++) {
        const double y = filtered(&filter, frame == 0);
        energy += y * y;
        moment += y * y * (double)frame;
    }
    return moment / energy / rate_hz;
}

static void fill(Envelope *envelope, const float *response, size_t frames) {
    const Band band = envelope->band;
    Source source = {response, frames, dc_offset_of(response, frames), 0};
    BandFilter filter = {.sections = {{.b0 = 1.0}, {.b0 = 1.0}, {.b0 = 1.0}}};
    if (band.high_hz > 0.0) {
        biquad_bandpass(band.low_hz, band.high_hz, envelope->rate_hz, SECTIONS, filter.sections);
        source.ringing_frames = (size_t)(8.0 * envelope->rate_hz / (band.high_hz - band.low_hz));
    }
    envelope->delay_s = centre_time_s(filter, source.ringing_frames, envelope->rate_hz);
    size_t frame = 0;
    double previous = 0.0;
    for (size_t step = 0; step < envelope->steps; step++) {
        for (Split split = 0; split < SPLITS; split++)
            if (step == envelope_step_at(split_s(split)))
                split_at(envelope, split, &source, frame, filter);
        const size_t end = frame_of_step(step + 1, envelope->rate_hz);
        double sum = 0.0;
        double treble = 0.0;
        for (; frame < end; frame++) {
            const double x = sample_at(&source, frame);
            const double y = filtered(&filter, x);
            sum += y * y;
            treble += (x - previous) * (x - previous);
            previous = x;
        }
        envelope->energy[step] = sum;
        envelope->treble[step] = treble;
    }
    for (size_t left = source.ringing_frames; left > 0; left--) {
        const double y = filtered(&filter, 0.0);
        envelope->ringing += y * y;
    }
}

Status envelope_new(const float *response, size_t frames, int rate_hz, Band band, Envelope **out,
                    Error *err) {
    while (frames > 0 && response[frames - 1] == 0.0F)
        frames--;
    AUTO(Envelope) envelope = NEW(Envelope, 1);
    if (!envelope)
        return FAIL_MEMORY(err);
    *envelope = (Envelope){.band = band, .rate_hz = rate_hz};
    if (band_fits(band, rate_hz))
        envelope->steps = (frames * ENVELOPE_RATE_HZ + (size_t)rate_hz - 1) / (size_t)rate_hz;
    envelope->energy = NEW(double, 2 * (envelope->steps + 1));
    if (!envelope->energy)
        return FAIL_MEMORY(err);
    envelope->treble = envelope->energy + envelope->steps + 1;
    if (envelope->steps > 0)
        fill(envelope, response, frames);
    *out = STEAL(envelope);
    return STATUS_OK;
}

void envelope_free(Envelope *envelope) {
    if (envelope)
        mem_free(envelope->energy);
    mem_free(envelope);
}

double envelope_sum(const Envelope *envelope, size_t first, size_t end) {
    double sum = 0.0;
    for (size_t step = first; step < min_size(end, envelope->steps); step++)
        sum += envelope->energy[step];
    return sum;
}
