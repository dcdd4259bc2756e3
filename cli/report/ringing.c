#include "cli/report/ringing.h"

#include "core/maths/fft.h"
#include "render/reverb/reverb.h"

#define LOW_HZ 100.0
#define HIGH_HZ 8000.0
#define NEIGHBOURS_HZ 50.0 // each peak is held against the mean power this far around it

// From the first channel to itself, at rest and without the short path.
static Status render(const ReverbSettings *settings, int channels, int rate_hz, Audio **out,
                     Error *err) {
    ReverbSettings wet = *settings;
    wet.level_db = wet.modulation = 0.0;
    wet.early_db = OFF_DB;
    AUTO(Reverb) reverb = NULL;
    TRY(reverb_new(&wet, channels, rate_hz, &reverb, err));
    const size_t frames = (size_t)(fmin(reverb_tail_s(&wet), MAX_T60_S) * rate_hz);
    TRY(audio_new(channels, frames, rate_hz, out, err));
    float *signals[MAX_MICROPHONES];
    for (int c = 0; c < channels; c++)
        signals[c] = audio_channel(*out, c);
    (*out)->samples[0] = 1.0F;
    reverb_process(reverb, signals, frames);
    return STATUS_OK;
}

static Status from_peaks(const Audio *response, Ringing *out, Error *err) {
    const size_t size = fft_good_size(4 * response->frames), bins = size / 2 + 1;
    const double bin_hz = (double)response->rate_hz / (double)size;
    const size_t reach = (size_t)(NEIGHBOURS_HZ / bin_hz);
    const size_t end = (size_t)(fmin(HIGH_HZ, 0.45 * response->rate_hz) / bin_hz);
    fftwf_plan plan = fft_plan(FFT_REAL, size);
    AUTO_FREE float *time = NEW(float, size);
    AUTO_FREE fftwf_complex *spectrum = NEW(fftwf_complex, bins);
    AUTO_FREE double *below = NEW(double, bins + 1); // the power in all lower bins
    AUTO(Modes) peaks = modes_new((int)min_size(end / 2 + 1, MAX_MODES));
    if (!plan || !time || !spectrum || !below || !peaks)
        return FAIL_MEMORY(err);
    for (size_t n = 0; n < response->frames; n++)
        time[n] = response->samples[n];
    fftwf_execute_dft_r2c(plan, time, spectrum);
    for (size_t k = 0; k < bins; k++)
        below[k + 1] = below[k] + pow(cabsf(spectrum[k]), 2.0);
    const int room = peaks->count;
    peaks->count = 0;
    for (size_t k = (size_t)(LOW_HZ / bin_hz); k < end && peaks->count < room; k++) {
        const double level = cabsf(spectrum[k]), around = below[k + reach + 1] - below[k - reach];
        if (level > cabsf(spectrum[k - 1]) && level >= cabsf(spectrum[k + 1]))
            peaks->mode[peaks->count++] =
                (Mode){.pole = cexp(2.0 * M_PI * I * (double)k / (double)size),
                       .residue = level / sqrt(around)};
    }
    out->from_peaks = true;
    return excitation_summary(peaks, &out->excitation, err);
}

Status ringing_of(const ReverbSettings *settings, int microphones, int rate_hz, Ringing *out,
                  Error *err) {
    *out = (Ringing){0};
    if (settings->placement == REVERB_NONE)
        return STATUS_OK;
    const Status status = reverb_excitation(settings, &out->excitation, err);
    if (status == STATUS_NO_MEMORY || (status == STATUS_OK && out->excitation.modes > 0))
        return status;
    AUTO(Audio) response = NULL;
    TRY(render(settings, settings->placement == REVERB_BEFORE ? microphones : 1, rate_hz, &response,
               err));
    return from_peaks(response, out, err);
}
