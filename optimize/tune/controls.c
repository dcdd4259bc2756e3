#include "optimize/tune/controls.h"

#include "render/chain/tone.h"
#include "render/reverb/design/decay_curve.h"

enum { BASS_BAND = OCTAVE_1KHZ - 3, TREBLE_BAND = OCTAVE_1KHZ + 2 };

static const double EQ_REACH = 0.42; // of the sample rate

static int nearest_steered(const bool steered[OCTAVE_BANDS], int band) {
    for (int distance = 0; distance < OCTAVE_BANDS; distance++) {
        if (band - distance >= 0 && steered[band - distance])
            return band - distance;
        if (band + distance < OCTAVE_BANDS && steered[band + distance])
            return band + distance;
    }
    return band;
}

static double reverb_band_s(const ReverbSettings *reverb, int band) {
    double t60_s[THIRD_BANDS];
    decay_asked(reverb, t60_s);
    return t60_s[3 * band + 2];
}

void set_reverb_decay(ReverbSettings *reverb, const bool steered[OCTAVE_BANDS],
                      const double t60_s[OCTAVE_BANDS]) {
    const double middle_s = sqrt(t60_s[nearest_steered(steered, OCTAVE_1KHZ - 1)] *
                                 t60_s[nearest_steered(steered, OCTAVE_1KHZ)]);
    reverb->t60_s = clamp(middle_s, MIN_T60_S, MAX_T60_S);
    if (steered[BASS_BAND])
        reverb->bass_ratio = clamp(t60_s[BASS_BAND] / middle_s, MIN_T60_RATIO, MAX_T60_RATIO);
    if (steered[TREBLE_BAND])
        reverb->treble_ratio = clamp(t60_s[TREBLE_BAND] / middle_s, MIN_T60_RATIO, MAX_T60_RATIO);
    for (int band = 0; band < OCTAVE_BANDS; band++)
        reverb->t60_trim[band] = 1.0;
    const ReverbSettings untrimmed = *reverb;
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        const int near = nearest_steered(steered, band);
        reverb->t60_trim[band] = t60_s[near] / reverb_band_s(&untrimmed, near);
    }
}

// The gain carries the middle bands. A band that is not steered follows its neighbour, and is never
// boosted.
static double split_drive(ChainSettings *settings, const bool steered[OCTAVE_BANDS],
                          const double drive_db[OCTAVE_BANDS], const double cuts_db[OCTAVE_BANDS]) {
    double gain_db = 0.0;
    for (int band = OCTAVE_1KHZ - 1; band <= OCTAVE_1KHZ + 1; band++)
        gain_db += (drive_db[nearest_steered(steered, band)] - cuts_db[band]) / 3.0;
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        const int near = nearest_steered(steered, band);
        const double top_db = gain_db + (steered[band] ? MAX_TUNED_BOOST_DB : 0.0);
        const double wanted_db = steered[band] ? drive_db[band] : fmin(drive_db[near], top_db);
        settings->eq_db[band] = fmax(fmin(wanted_db - cuts_db[band], top_db) - gain_db, -MAX_EQ_DB);
    }
    return gain_db;
}

// How far the drive lies above the ceilings, at most.
typedef struct {
    double band_db[OCTAVE_BANDS]; // among the thirds of each octave
    double outer_db;              // past the EQ's outer bands, where only the gain acts
    double worst_db;
} Excess;

static Excess find_excess(const ChainSettings *settings, int rate_hz, double gain_db,
                          const double ceilings_db[GAIN_BANDS]) {
    const Tone eq = tone_equaliser(settings->eq_db, rate_hz);
    Excess excess = {.outer_db = OFF_DB, .worst_db = OFF_DB};
    for (int band = 0; band < OCTAVE_BANDS; band++)
        excess.band_db[band] = OFF_DB;
    double low_hz, high_hz;
    for (int third = 0; third < GAIN_BANDS; third++) {
        if (!gain_band_edges(third, rate_hz, &low_hz, &high_hz))
            continue;
        const double over_db = gain_db + gain_to_db(tone_peak_gain(&eq, low_hz, high_hz, rate_hz)) -
                               ceilings_db[third];
        excess.worst_db = fmax(excess.worst_db, over_db);
        if (third == 0 || fmax(high_hz, octave_hz(third / 3)) > EQ_REACH * rate_hz) {
            excess.outer_db = fmax(excess.outer_db, over_db);
            continue;
        }
        // Each octave's first third lies on its border with the one below.
        for (int band = (third - 1) / 3; band <= third / 3; band++)
            excess.band_db[band] = fmax(excess.band_db[band], over_db);
    }
    return excess;
}

double set_drive(ChainSettings *settings, int rate_hz, const bool steered[OCTAVE_BANDS],
                 const double drive_db[OCTAVE_BANDS], const double ceilings_db[GAIN_BANDS]) {
    enum { STEPS = 24 };
    double cuts_db[OCTAVE_BANDS] = {0}, common_cut_db = 0.0;
    for (int step = 0;; step++) {
        const double gain_db = split_drive(settings, steered, drive_db, cuts_db) - common_cut_db;
        const Excess excess = find_excess(settings, rate_hz, gain_db, ceilings_db);
        if (step == STEPS || (step == 0 && excess.worst_db <= 0.0))
            return gain_db - fmax(excess.worst_db, 0.0);
        // The cuts overlap, so one may prove too deep and is then given back.
        for (int band = 0; band < OCTAVE_BANDS; band++)
            cuts_db[band] = fmax(cuts_db[band] + 0.7 * excess.band_db[band], 0.0);
        if (step >= STEPS / 4)
            common_cut_db = fmax(common_cut_db + 0.5 * excess.outer_db, 0.0);
    }
}
