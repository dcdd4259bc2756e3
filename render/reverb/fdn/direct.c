#include "render/reverb/fdn/direct.h"

#include <string.h>

#include "core/audio.h"
#include "core/maths/fft.h"

enum { LEAD_FRAMES = 32, OVERSAMPLING = 16 }; // the lead counts at the lower of the two rates

typedef struct {
    size_t position; // where the next block goes
    size_t quiet;    // how many of the latest samples were zero
} History;

struct DirectFir {
    RowKernels kernels;
    int channels;
    size_t taps;
    size_t lead_frames;
    size_t capacity; // of each channel's samples
    float *reversed;
    float *samples;
    History *history;
};

static Status peak_gain(const float *taps, size_t count, double *out, Error *err) {
    const size_t size = next_power_of_two(OVERSAMPLING * count);
    AUTO_FREE float *padded = NEW(float, size);
    AUTO_FREE float complex *spectrum = NEW(float complex, size / 2 + 1);
    fftwf_plan plan = fft_plan(FFT_REAL, size);
    if (!padded || !spectrum || !plan)
        return FAIL_MEMORY(err);
    memcpy(padded, taps, count * sizeof *taps);
    fftwf_execute_dft_r2c(plan, padded, spectrum);
    *out = 0.0;
    for (size_t bin = 0; bin <= size / 2; bin++)
        *out = fmax(*out, cabsf(spectrum[bin]));
    return STATUS_OK;
}

// The margin covers what lies between the bins, and a resampler's ripple.
Status direct_fir_peak_gain(const FdnDesign *design, double *out, Error *err) {
    *out = 0.0;
    if (design->direct_frames > 0)
        TRY(peak_gain(design->direct, (size_t)design->direct_frames, out, err));
    *out *= 1.1;
    return STATUS_OK;
}

static Status taps_at_rate(const FdnDesign *design, int rate_hz, size_t *lead_frames, Audio **out,
                           Error *err) {
    const size_t count = (size_t)design->direct_frames;
    const double ratio = (double)rate_hz / design->rate_hz;
    const bool resampled = count > 1 && rate_hz != design->rate_hz;
    const size_t lead = resampled ? (size_t)ceil(LEAD_FRAMES / fmin(ratio, 1.0)) : 0;
    AUTO(Audio) taps = NULL;
    TRY(audio_new(1, count + 2 * lead, design->rate_hz, &taps, err));
    memcpy(taps->samples + lead, design->direct, count * sizeof(float));
    if (resampled)
        TRY(audio_resample(&taps, rate_hz, RESAMPLE_RESPONSE, err));
    *lead_frames = (size_t)lround((double)lead * ratio);
    *out = STEAL(taps);
    return STATUS_OK;
}

Status direct_fir_new(const FdnDesign *design, int channels, int rate_hz, DirectFir **out,
                      Error *err) {
    AUTO(DirectFir) direct = NEW(DirectFir, 1);
    if (!direct)
        return FAIL_MEMORY(err);
    AUTO(Audio) taps = NULL;
    TRY(taps_at_rate(design, rate_hz, &direct->lead_frames, &taps, err));
    direct->kernels = row_kernels(cpu_vector_path());
    direct->channels = channels;
    direct->taps = taps->frames;
    direct->capacity = 2 * direct->taps + 8 * ROW_FRAMES;
    direct->reversed = NEW(float, direct->taps);
    direct->samples = NEW(float, (size_t)channels * direct->capacity);
    direct->history = NEW(History, channels);
    if (!direct->reversed || !direct->samples || !direct->history)
        return FAIL_MEMORY(err);
    for (size_t tap = 0; tap < direct->taps; tap++)
        direct->reversed[tap] = taps->samples[direct->taps - 1 - tap];
    direct_fir_clear(direct);
    *out = STEAL(direct);
    return STATUS_OK;
}

void direct_fir_free(DirectFir *direct) {
    if (!direct)
        return;
    mem_free(direct->reversed);
    mem_free(direct->samples);
    mem_free(direct->history);
    mem_free(direct);
}

size_t direct_fir_lead_frames(const DirectFir *direct) { return direct->lead_frames; }

void direct_fir_process(DirectFir *direct, int channel, Row *row, size_t frames) {
    History *history = &direct->history[channel];
    float *samples = direct->samples + (size_t)channel * direct->capacity;
    const size_t past = direct->taps - 1;
    if (history->position + ROW_FRAMES > direct->capacity) {
        memmove(samples, samples + history->position - past, past * sizeof(float));
        history->position = past;
    }
    memcpy(samples + history->position, row->at, frames * sizeof(float));
    for (size_t n = 0; n < frames; n++)
        history->quiet = row->at[n] == 0.0F ? history->quiet + 1 : 0;
    if (history->quiet < past + frames)
        direct->kernels.convolve(row, samples + history->position - past, direct->reversed,
                                 (int)direct->taps);
    history->position += frames;
}

void direct_fir_clear(DirectFir *direct) {
    const size_t past = direct->taps - 1;
    for (int c = 0; c < direct->channels; c++) {
        memset(direct->samples + (size_t)c * direct->capacity, 0, past * sizeof(float));
        direct->history[c] = (History){.position = past, .quiet = past};
    }
}
