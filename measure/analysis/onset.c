#include "core/io/dc_offset.h"
#include "core/units.h"
#include "measure/analysis/envelope.h"

// Noise that is only 30 dB down crosses the -20 dB line now and then, so the line is kept this many
// standard deviations above the noise.
#define NOISE_CREST 6.0

// A sweep of 1 s puts its second harmonic 100 ms ahead of the response, and longer ones further.
// A direct sound is seldom so far ahead of a much stronger arrival.
#define HARMONIC_LEAD_S 0.090
#define RISE_BLOCK_S 0.020
#define RISE_RATIO 8.0

typedef struct {
    const float *samples;
    double offset;
} Signal;

static double magnitude(Signal s, size_t frame) {
    return s.samples[frame] == 0.0F ? 0.0 : fabs(s.samples[frame] - s.offset);
}

static double mean_square(Signal s, size_t first, size_t end) {
    double energy = 0.0;
    for (size_t frame = first; frame < end; frame++)
        energy += magnitude(s, frame) * magnitude(s, frame);
    return end > first ? energy / (double)(end - first) : 0.0;
}

static size_t first_above(Signal s, size_t frame, size_t peak_frame, double noise_power) {
    const double peak = magnitude(s, peak_frame);
    const double line = clamp(NOISE_CREST * sqrt(noise_power), 0.1 * peak, 0.7 * peak);
    while (frame < peak_frame && magnitude(s, frame) <= line)
        frame++;
    return frame;
}

static size_t peak_of(Signal s, size_t frames) {
    size_t peak_frame = 0;
    for (size_t frame = 0; frame < frames; frame++)
        if (magnitude(s, frame) > magnitude(s, peak_frame))
            peak_frame = frame;
    return peak_frame;
}

static size_t first_sound(Signal s, size_t frames, size_t peak_frame) {
    // Noise is what lies both ahead of the sound and at its end.
    const double noise =
        fmin(mean_square(s, 0, peak_frame / 2), mean_square(s, frames - frames / 10, frames));
    return first_above(s, 0, peak_frame, noise);
}

size_t response_onset(const float *response, size_t frames) {
    const Signal s = {response, dc_offset_of(response, frames)};
    const size_t peak_frame = peak_of(s, frames);
    return peak_frame ? first_sound(s, frames, peak_frame) : 0;
}

// Each harmonic is a weak copy of the response. The last steep rise up to the peak is the response.
size_t response_start(const float *response, size_t frames, int rate_hz) {
    if (frames == 0)
        return 0;
    const Signal s = {response, dc_offset_of(response, frames)};
    const size_t peak_frame = peak_of(s, frames);
    const size_t first = first_sound(s, frames, peak_frame);
    const size_t block = (size_t)(RISE_BLOCK_S * rate_hz);
    const size_t earliest = first + (size_t)(HARMONIC_LEAD_S * rate_hz);
    for (size_t rise = peak_frame; rise >= earliest; rise -= block / 4) {
        const double before = mean_square(s, rise - 3 * block, rise - block / 4);
        const double after = mean_square(s, rise, min_size(rise + 2 * block, frames));
        if (after <= RISE_RATIO * before)
            continue;
        const size_t start = first_above(s, rise - 2 * block, peak_frame,
                                         mean_square(s, rise - 4 * block, rise - 2 * block));
        const double ahead = mean_square(s, first, start) * (double)(start - first);
        const double rest = mean_square(s, start, frames) * (double)(frames - start);
        // An echo is not much stronger than all that came before it.
        return start >= earliest && rest > 3.0 * ahead ? start : first;
    }
    return first;
}
