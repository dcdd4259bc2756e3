#include "measure/analysis/sti.h"

#include <complex.h>

#include "measure/analysis/parameters.h"

#define SNR_LIMIT_DB 15.0

static const double modulation_hz[] = {0.63, 0.8, 1.0, 1.25, 1.6, 2.0,  2.5,
                                       3.15, 4.0, 5.0, 6.3,  8.0, 10.0, 12.5};

// Schroeder: the modulation transfer function is the spectrum of the squared response.
static double transmission_index(const double *energy, size_t bins, double bin_s, double noise) {
    double total = noise;
    for (size_t bin = 0; bin < bins; bin++)
        total += energy[bin];
    if (!(total > 0.0))
        return 0.0;
    double sum = 0.0;
    for (size_t i = 0; i < COUNT_OF(modulation_hz); i++) {
        const double complex turn = cexp(-2.0 * M_PI * I * modulation_hz[i] * bin_s);
        double complex spectrum = 0.0;
        for (size_t bin = bins; bin-- > 0;)
            spectrum = spectrum * turn + energy[bin];
        const double depth = cabs(spectrum) / total;
        sum += clamp(power_to_db(depth) - power_to_db(1.0 - depth), -SNR_LIMIT_DB, SNR_LIMIT_DB);
    }
    const size_t count = COUNT_OF(modulation_hz);
    return 0.5 + sum / (2.0 * SNR_LIMIT_DB * (double)count);
}

static double weighted(const double index[STI_BANDS]) {
    static const double weight[STI_BANDS] = {0.085, 0.127, 0.230, 0.233, 0.309, 0.224, 0.173};
    static const double redundancy[STI_BANDS - 1] = {0.085, 0.078, 0.065, 0.011, 0.047, 0.095};
    double sti = 0.0;
    for (int band = 0; band < STI_BANDS; band++) {
        sti += weight[band] * index[band];
        if (band > 0)
            sti -= redundancy[band - 1] * sqrt(index[band - 1] * index[band]);
    }
    return fmin(sti, 1.0);
}

double sti_of_envelopes(const double *const energy[STI_BANDS], size_t bins, double bin_s,
                        const double noise[STI_BANDS]) {
    double index[STI_BANDS];
    for (int band = 0; band < STI_BANDS; band++)
        index[band] = transmission_index(energy[band], bins, bin_s, noise ? noise[band] : 0.0);
    return weighted(index);
}

static Status index_in_band(const float *response, size_t frames, int rate_hz, Band band,
                            double snr_db, double *out, Error *err) {
    AUTO(Envelope) envelope = NULL;
    AUTO(DecayCurve) curve = NULL;
    TRY(envelope_new(response, frames, rate_hz, band, &envelope, err));
    TRY(decay_curve_new(envelope, &curve, err));
    *out = NAN;
    if (parameters_of_decay(envelope, curve).range_db < EDT_RANGE_DB)
        return STATUS_OK;
    const size_t steps = 3 * curve->steps; // with the tail that the noise hides
    AUTO_FREE double *energy = NEW(double, steps);
    if (!energy)
        return FAIL_MEMORY(err);
    for (size_t step = 0; step < steps; step++)
        energy[step] = decay_remaining(curve, step) - decay_remaining(curve, step + 1);
    *out = transmission_index(energy, steps, 1.0 / ENVELOPE_RATE_HZ,
                              curve->remaining[0] * pow(10.0, -snr_db / 10.0));
    return STATUS_OK;
}

Status sti_of_response(const float *response, size_t frames, int rate_hz,
                       const double snr_db[STI_BANDS], double *out, Error *err) {
    const size_t onset = response_start(response, frames, rate_hz);
    double index[STI_BANDS];
    *out = NAN;
    for (int i = 0; i < STI_BANDS; i++) {
        Band band = band_at(ldexp(125.0, i), BANDS_OCTAVE);
        if (2.0 * band.hz > rate_hz)
            return STATUS_OK;
        band.high_hz = fmin(band.high_hz, 0.48 * rate_hz);
        TRY(index_in_band(response + onset, frames - onset, rate_hz, band,
                          snr_db ? snr_db[i] : INFINITY, &index[i], err));
        if (isnan(index[i]))
            return STATUS_OK;
    }
    *out = weighted(index);
    return STATUS_OK;
}
