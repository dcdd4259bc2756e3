#include "core/maths/resample.h"

#include <stdbool.h>
#include <string.h>

#include "core/units.h"

// In frames of the lower rate.
enum { RESAMPLE_REACH = 128 };

// Against the root of the strongest channel's energy. Cutting there errs by about 0.01 dB.
#define NEGLIGIBLE 1e-3

void response_shift(const float *response, size_t frames, double delay, float *out,
                    size_t out_frames) {
    const long whole = lround(delay);
    const double fraction = delay - (double)whole;
    const long reach = fabs(fraction) > 1e-3 ? SHIFT_REACH - 1 : 0;
    double taps[2 * SHIFT_REACH] = {1.0};
    for (long k = -reach; reach && k <= reach; k++) {
        const double x = M_PI * ((double)k - fraction);
        const double blackman =
            0.42 + 0.5 * cos(x / SHIFT_REACH) + 0.08 * cos(2.0 * x / SHIFT_REACH);
        taps[k + reach] = blackman * sin(x) / x;
    }
    for (size_t frame = 0; frame < out_frames; frame++) {
        double sum = 0.0;
        for (long k = -reach; k <= reach; k++) {
            const long from = (long)frame - whole - k;
            if (from >= 0 && from < (long)frames)
                sum += taps[k + reach] * response[from];
        }
        out[frame] = (float)sum;
    }
}

size_t resample_reach(int from_hz, int to_hz) {
    if (from_hz == to_hz)
        return 0;
    return (size_t)ceil(RESAMPLE_REACH * fmax((double)to_hz / from_hz, 1.0));
}

static size_t common_divisor(size_t a, size_t b) { return b ? common_divisor(b, a % b) : a; }

Status response_resample_wide(Audio **audio, int rate_hz, size_t *lead, Error *err) {
    const Audio *from = *audio;
    if (from->rate_hz == rate_hz)
        return STATUS_OK;
    // Time zero must fall on a sample at both rates.
    const size_t divisor = common_divisor((size_t)from->rate_hz, (size_t)rate_hz);
    const size_t period = (size_t)from->rate_hz / divisor;
    const size_t reach = resample_reach(rate_hz, from->rate_hz);
    const size_t periods = (*lead + reach + period - 1) / period;
    const size_t ahead = periods * period - *lead;
    AUTO(Audio) wide = NULL;
    TRY(audio_new(from->channels, ahead + from->frames + reach, from->rate_hz, &wide, err));
    for (int c = 0; c < from->channels; c++)
        memcpy(audio_channel(wide, c) + ahead, audio_channel(from, c),
               from->frames * sizeof(float));
    TRY(audio_resample(&wide, rate_hz, RESAMPLE_RESPONSE, err));
    *lead = periods * ((size_t)rate_hz / divisor);
    audio_free(*audio);
    *audio = STEAL(wide);
    return STATUS_OK;
}

static bool is_quiet(const Audio *audio, size_t frame, double line) {
    for (int c = 0; c < audio->channels; c++)
        if (fabsf(audio_channel(audio, c)[frame]) > line)
            return false;
    return true;
}

void response_trim(Audio *audio, size_t ahead, size_t behind) {
    if (ahead + behind == 0)
        return;
    double most = 0.0;
    for (int c = 0; c < audio->channels; c++) {
        double energy = 0.0;
        for (size_t frame = 0; frame < audio->frames; frame++)
            energy += (double)audio_channel(audio, c)[frame] * audio_channel(audio, c)[frame];
        most = fmax(most, energy);
    }
    size_t first = 0;
    size_t end = audio->frames;
    while (first < ahead && is_quiet(audio, first, NEGLIGIBLE * sqrt(most)))
        first++;
    while (end > audio->frames - behind && is_quiet(audio, end - 1, NEGLIGIBLE * sqrt(most)))
        end--;
    audio_keep(audio, first, end - first);
}

Status response_resample(Audio **audio, int rate_hz, Error *err) {
    const size_t frames = (size_t)ceil((double)(*audio)->frames * rate_hz / (*audio)->rate_hz);
    size_t lead = 0;
    TRY(response_resample_wide(audio, rate_hz, &lead, err));
    response_trim(*audio, lead, (*audio)->frames - lead - frames);
    return STATUS_OK;
}
