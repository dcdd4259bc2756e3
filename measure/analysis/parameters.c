#include "measure/analysis/parameters.h"

// A strong direct sound lifts the peak far above the noise without lengthening the decay, so the
// curve too must pass each parameter's lowest level, by 5 dB.
static double usable_range_db(const DecayCurve *curve) {
    if (curve->steps == 0)
        return 0.0;
    return fmax(fmin(power_to_db(curve->peak / curve->noise), decay_depth_db(curve) + 5.0), 0.0);
}

static double where(bool enough, double value) { return enough ? value : NAN; }

static double clarity_db(EnergySplit energy) {
    return where(energy.early > 0.0 && energy.late > 0.0, power_to_db(energy.early / energy.late));
}

// The filter lengthens the very figure by which it would be judged, so T20 has a say too.
static double early_decay_s(Band band, const DecayCurve *curve, double t20_s) {
    const double edt_s = decay_time_s(curve, 0.0, -10.0);
    const double width_hz = band.high_hz > 0.0 ? band.high_hz - band.low_hz : INFINITY;
    return where(width_hz * fmin(edt_s, t20_s) >= EDT_BANDWIDTH_TIME, edt_s);
}

RoomParameters parameters_of_decay(const Envelope *envelope, const DecayCurve *curve) {
    const double range_db = usable_range_db(curve);
    const bool decays = range_db >= EDT_RANGE_DB;
    const double energy = decays ? curve->remaining[0]
                                 : envelope_sum(envelope, 0, envelope->steps) + envelope->ringing;
    const double c50_db = where(decays, clarity_db(decay_split(envelope, curve, SPLIT_50_MS)));
    const double t20_s = where(range_db >= T20_RANGE_DB, decay_time_s(curve, -5.0, -25.0));
    return (RoomParameters){
        .hz = envelope->band.hz,
        .edt_s = where(decays, early_decay_s(envelope->band, curve, t20_s)),
        .t20_s = t20_s,
        .t30_s = where(range_db >= T30_RANGE_DB, decay_time_s(curve, -5.0, -35.0)),
        .c50_db = c50_db,
        .c80_db = where(decays, clarity_db(decay_split(envelope, curve, SPLIT_80_MS))),
        .d50 = 1.0 / (1.0 + pow(10.0, -c50_db / 10.0)),
        .ts_s = where(decays, fmax(decay_centre_time_s(curve) - envelope->delay_s, 0.0)),
        .level_db = where(energy > 0.0, power_to_db(energy)),
        .noise_db = where(curve->noise > 0.0,
                          power_to_db(curve->noise * ENVELOPE_RATE_HZ / envelope->rate_hz)),
        .range_db = range_db,
        .crossing_s = where(curve->steps > 0, (double)curve->steps / ENVELOPE_RATE_HZ),
    };
}

Status parameters_in_bands(const float *response, size_t frames, int rate_hz, const Band *bands,
                           int count, RoomParameters *out, Error *err) {
    const size_t onset = response_start(response, frames, rate_hz);
    for (int band = 0; band < count; band++) {
        AUTO(Envelope) envelope = NULL;
        AUTO(DecayCurve) curve = NULL;
        TRY(envelope_new(response + onset, frames - onset, rate_hz, bands[band], &envelope, err));
        TRY(decay_curve_new(envelope, &curve, err));
        out[band] = parameters_of_decay(envelope, curve);
    }
    return STATUS_OK;
}

Status parameters_in_band(const float *response, size_t frames, int rate_hz, Band band,
                          RoomParameters *out, Error *err) {
    return parameters_in_bands(response, frames, rate_hz, &band, 1, out, err);
}

Status parameters_in_octaves(const float *response, size_t frames, int rate_hz,
                             RoomParameters out[OCTAVE_BANDS], Error *err) {
    Band bands[OCTAVE_BANDS];
    for (int band = 0; band < OCTAVE_BANDS; band++)
        bands[band] = band_at(octave_hz(band), BANDS_OCTAVE);
    return parameters_in_bands(response, frames, rate_hz, bands, OCTAVE_BANDS, out, err);
}

double parameters_reverberation_s(const RoomParameters *parameters) {
    return isnan(parameters->t30_s) ? parameters->t20_s : parameters->t30_s;
}

Status parameters_mid_reverberation_s(const float *response, size_t frames, int rate_hz,
                                      double *out, Error *err) {
    const Band bands[] = {band_at(500.0, BANDS_OCTAVE), band_at(1000.0, BANDS_OCTAVE)};
    RoomParameters mid[2];
    TRY(parameters_in_bands(response, frames, rate_hz, bands, 2, mid, err));
    *out = 0.5 * (parameters_reverberation_s(&mid[0]) + parameters_reverberation_s(&mid[1]));
    return STATUS_OK;
}

static double mean_of_field(const RoomParameters *entries, size_t count, size_t stride,
                            size_t offset) {
    double sum = 0.0;
    size_t known = 0;
    for (size_t i = 0; i < count; i++) {
        const double value = *(const double *)((const char *)&entries[i * stride] + offset);
        if (!isnan(value)) {
            sum += value;
            known++;
        }
    }
    return known ? sum / (double)known : NAN;
}

RoomParameters parameters_mean(const RoomParameters *entries, size_t count, size_t stride) {
#define MEAN(field) .field = mean_of_field(entries, count, stride, offsetof(RoomParameters, field))
    return (RoomParameters){MEAN(hz),       MEAN(edt_s),    MEAN(t20_s),    MEAN(t30_s),
                            MEAN(c50_db),   MEAN(c80_db),   MEAN(d50),      MEAN(ts_s),
                            MEAN(level_db), MEAN(noise_db), MEAN(range_db), MEAN(crossing_s)};
#undef MEAN
}
