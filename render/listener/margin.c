#include "render/listener/margin.h"

#define LARGEST_ERROR 0.085F // of a steady reading that counts as known: 0.7 dB
#define LEAST_GAIN 0.3F      // a lower reading is more likely of another room than of a quieter one
#define USUAL_SHORTFALL 0.85F
#define DISTINCT 3.0F      // standard errors by which a microphone must differ from the others
#define LEAST_FAULT_DB 1.5 // a smaller rise is no sign of a fault
#define TOLERATED_DB 0.75  // a rise that the gain does not ease for
#define DOUBTED_SHARE 3.0F // a microphone that has risen counts for more than it did
#define BALANCED_DB 6.0    // one microphone's rise that a loop at rest still follows evenly
#define NEAR_LIMIT_DB 6.0
#define EASE_DB_PER_S 3.0
#define RETURN_DB_PER_S 0.25

static bool is_known(Estimate reading) {
    return reading.error > 0.0F && reading.gain > LEAST_GAIN &&
           reading.error < LARGEST_ERROR * reading.gain;
}

static float square(float x) { return x * x; }

// The gauge errs on the low side, so a reading a little under 1 earns no margin.
static float credited(float gain) { return fmaxf(gain, fminf(gain / USUAL_SHORTFALL, 1.0F)); }

// Powers add round the loop, each with its channel's share. What the shares leave counts as 1.
static double steady_power(const MarginInput *input) {
    const GaugeReading *reading = input->reading;
    const float common = credited(reading->steady.gain);
    float power = square(common), louder = 1.0F;
    for (int m = 0; m < input->microphones; m++) {
        const Estimate own = reading->microphone_steady[m];
        if (is_known(own) && fabsf(own.gain - reading->steady.gain) > DISTINCT * own.error)
            power +=
                input->limits->microphone_share[m] * (square(credited(own.gain)) - square(common));
    }
    for (int l = 0; l < input->loudspeakers; l++)
        if (input->loudspeaker_rise_db[l] > 0.0F)
            louder += input->limits->loudspeaker_share[l] *
                      (powf(10.0F, 0.1F * input->loudspeaker_rise_db[l]) - 1.0F);
    // The common reading already holds part of a loud loudspeaker.
    return (louder > 1.0F ? fmaxf(power, louder) : power) * square(reading->liveliness);
}

// The least by which the loop's power has risen, if each microphone has `weight` times its share.
static double least_power(const MarginInput *input, float weight) {
    const GaugeReading *reading = input->reading;
    float more = 0.0F, loudest = 0.0F;
    for (int m = 0; m < input->microphones; m++) {
        const float power = square(reading->microphone_least[m]);
        loudest = fmaxf(loudest, power);
        more += weight * input->limits->microphone_share[m] * fmaxf(power - 1.0F, 0.0F);
    }
    return fmaxf(square(reading->least), more > 0.0F ? fminf(1.0F + more, loudest) : 0.0F);
}

// Filters that were fitted to a loop at rest make its paths cancel. One microphone far out of
// balance undoes that, and the loop gains more than the microphone did.
static double imbalance_db(const MarginInput *input) {
    float loudest = 0.0F;
    for (int m = 0; m < input->microphones && !input->varying; m++)
        loudest = fmaxf(loudest, input->reading->microphone_least[m]);
    return fmax(gain_to_db(loudest / fmaxf(input->reading->least, 1.0F)) - BALANCED_DB, 0.0);
}

// Each third octave takes the highest of the gauge's bands that reach into it.
static void least_band_gains(const MarginInput *input, float gains[GAIN_BANDS]) {
    for (int b = 0; b < FIT_BANDS; b++) {
        const float gain = input->reading->band_least[b];
        const double low_hz = (GAUGE_FIRST_BIN + b * FIT_BAND_BINS - 0.5) * input->bin_hz;
        if (gain <= 1.0F)
            continue;
        const int last = gain_band_of(low_hz + FIT_BAND_BINS * input->bin_hz);
        for (int band = gain_band_of(low_hz); band <= last; band++)
            gains[band] = fmaxf(gains[band], gain);
    }
}

void margin_update(LiveMargin *margin, const MarginInput *input) {
    margin->measured_limit_db = margin->limit_db = INFINITY;
    margin->unstable_db = margin->doubtful_db = INFINITY;
    margin->known = input->limits && is_known(input->reading->steady);
    if (!input->limits)
        return;
    float band_gains[GAIN_BANDS] = {0};
    const double least_db = power_to_db(least_power(input, 1.0F));
    const double steady_db = margin->known ? power_to_db(steady_power(input)) : 0.0;
    least_band_gains(input, band_gains);
    for (int band = 0; band < GAIN_BANDS; band++) {
        const double limit_db = input->limits->band_db[band];
        const double sure_db =
            band_gains[band] > 0.0F ? fmax(least_db, gain_to_db(band_gains[band])) : least_db;
        // At a low gain the gauge can be sure of far too much, most of all in a single band. Such
        // readings count only while they last.
        const bool near_limit = limit_db - least_db - input->gain_db < NEAR_LIMIT_DB;
        double *kept_db = &margin->rise_db[band];
        *kept_db = margin->known ? steady_db : fmax(*kept_db, 0.0);
        *kept_db = near_limit ? fmax(*kept_db, least_db) : *kept_db;
        const double rise_db = fmax(*kept_db, sure_db);
        margin->measured_limit_db = fmin(margin->measured_limit_db, limit_db);
        if (limit_db - rise_db < margin->limit_db) {
            margin->limit_db = limit_db - rise_db;
            margin->critical_hz = gain_band_hz(band);
        }
        if (sure_db >= LEAST_FAULT_DB)
            margin->unstable_db = fmin(margin->unstable_db, limit_db - sure_db);
    }
    const double likely_db = power_to_db(least_power(input, DOUBTED_SHARE)) + imbalance_db(input);
    if (likely_db >= LEAST_FAULT_DB)
        margin->doubtful_db = margin->measured_limit_db - likely_db;
    margin->doubtful_db = fmin(margin->doubtful_db, margin->unstable_db);
}

void margin_ease(LiveMargin *margin, double gain_db, double seconds) {
    if (!isfinite(margin->limit_db))
        return;
    const double lost_db = margin->measured_limit_db - margin->limit_db - TOLERATED_DB;
    const double short_db = MARGIN_KEPT_DB - (margin->limit_db - gain_db);
    margin->eased_db =
        clamp(-fmax(fmin(lost_db, short_db), 0.0), margin->eased_db - EASE_DB_PER_S * seconds,
              margin->eased_db + RETURN_DB_PER_S * seconds);
    margin->eased_db = margin->eased_db < 0.0 ? margin->eased_db : 0.0;
}

LiveMargin margin_resumed(double rise_db, double eased_db) {
    LiveMargin margin = {.measured_limit_db = INFINITY,
                         .limit_db = INFINITY,
                         .unstable_db = INFINITY,
                         .doubtful_db = INFINITY,
                         .eased_db = clamp(eased_db, OFF_DB, 0.0)};
    for (int band = 0; band < GAIN_BANDS; band++)
        margin.rise_db[band] = clamp(rise_db, 0.0, -OFF_DB);
    return margin;
}
