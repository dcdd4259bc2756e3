#include "cli/report/impression.h"

#include "core/maths/fft.h"
#include "measure/analysis/sti.h"

static const Band MID_OCTAVES = {707.0, 353.6, 1414.2};

double impression_decay_s(const Impression *impression) {
    return 0.5 * (hearing_decay_s(&impression->hearing, OCTAVE_1KHZ - 1) +
                  hearing_decay_s(&impression->hearing, OCTAVE_1KHZ));
}

RoomParameters impression_mid(const Impression *impression) {
    return parameters_mean(&impression->hearing.bands[OCTAVE_1KHZ - 1], 2, 1);
}

static Status find_decay(const Audio *responses, Impression *out, Error *err) {
    const double span_s =
        fmin(1.2 * impression_decay_s(out), (double)responses->frames / responses->rate_hz);
    double shares[DECAY_POINTS] = {0};
    size_t heard_steps = 0;
    for (int i = 0; i < DECAY_POINTS; i++)
        out->decay_s[i] = span_s * i / (DECAY_POINTS - 1);
    for (int c = 0; c < responses->channels; c++) {
        const float *response = audio_channel(responses, c);
        const size_t start = response_start(response, responses->frames, responses->rate_hz);
        AUTO(Envelope) envelope = NULL;
        AUTO(DecayCurve) curve = NULL;
        TRY(envelope_new(response + start, responses->frames - start, responses->rate_hz,
                         MID_OCTAVES, &envelope, err));
        TRY(decay_curve_new(envelope, &curve, err));
        heard_steps = max_size(heard_steps, curve->steps);
        for (int i = 0; i < DECAY_POINTS && curve->steps > 0; i++)
            shares[i] += decay_remaining(curve, envelope_step_at(out->decay_s[i])) /
                         decay_remaining(curve, 0);
    }
    for (int i = 0; i < DECAY_POINTS; i++)
        out->decay_db[i] = envelope_step_at(out->decay_s[i]) < heard_steps
                               ? power_to_db(shares[i] / shares[0])
                               : NAN;
    return STATUS_OK;
}

static Status find_response(const Audio *responses, Impression *out, Error *err) {
    const size_t size = fft_good_size(max_size(responses->frames, (size_t)responses->rate_hz));
    fftwf_plan plan = fft_plan(FFT_REAL, size);
    AUTO_FREE float *time = NEW(float, size);
    AUTO_FREE fftwf_complex *spectrum = NEW(fftwf_complex, size / 2 + 1);
    if (!plan || !time || !spectrum)
        return FAIL_MEMORY(err);
    Band bands[MAX_BANDS];
    double powers[MAX_BANDS] = {0};
    out->band_count = bands_between(50.0, 16000.0, BANDS_THIRD, responses->rate_hz, bands);
    const double bin_hz = responses->rate_hz / (double)size;
    for (int c = 0; c < responses->channels; c++) {
        for (size_t n = 0; n < size; n++)
            time[n] = n < responses->frames ? audio_channel(responses, c)[n] : 0.0F;
        fftwf_execute_dft_r2c(plan, time, spectrum);
        for (int b = 0; b < out->band_count; b++) {
            const size_t first = (size_t)(bands[b].low_hz / bin_hz);
            const size_t end = (size_t)(bands[b].high_hz / bin_hz);
            for (size_t k = first; k < end; k++)
                powers[b] += crealf(spectrum[k] * conjf(spectrum[k])) / (double)(end - first);
        }
    }
    for (int b = 0; b < out->band_count; b++) {
        out->band_hz[b] = band_centre_hz(bands[b]);
        out->band_db[b] = power_to_db(powers[b] / responses->channels);
    }
    return STATUS_OK;
}

static Status find_sti(const Audio *responses, double *out, Error *err) {
    double sum = 0.0;
    int known = 0;
    for (int c = 0; c < responses->channels; c++) {
        double sti = NAN;
        TRY(sti_of_response(audio_channel(responses, c), responses->frames, responses->rate_hz,
                            NULL, &sti, err));
        sum += isnan(sti) ? 0.0 : sti;
        known += !isnan(sti);
    }
    *out = known ? sum / known : NAN;
    return STATUS_OK;
}

Status impression_of(const Seating *seating, const Audio *responses, Impression *out, Error *err) {
    TRY(hearing_of(seating, responses, NULL, &out->hearing, err));
    TRY(find_decay(responses, out, err));
    TRY(find_response(responses, out, err));
    return find_sti(responses, &out->sti, err);
}
