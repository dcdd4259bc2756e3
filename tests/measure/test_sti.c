#include "measure/analysis/sti.h"
#include "tests/support/check.h"
#include "tests/support/synthetic_decay.h"

// Houtgast and Steeneken's closed form for an exponential decay in steady noise. With all octaves
// alike, the weights sum to 1.
static double closed_form(double t60_s, double snr_db) {
    double sum = 0.0;
    for (int i = 0; i < 14; i++) {
        const double hz = 0.63 * pow(10.0, i / 10.0);
        const double m =
            1.0 / hypot(1.0, 2.0 * M_PI * hz * t60_s / 13.8) / (1.0 + pow(10.0, -snr_db / 10.0));
        sum += (clamp(10.0 * log10(m / (1.0 - m)), -15.0, 15.0) + 15.0) / 30.0;
    }
    return sum / 14.0;
}

TEST(envelopes_give_the_closed_form_and_the_male_weights) {
    enum { BINS = 600 };
    double decay[BINS];
    double total = 0.0;
    for (int bin = 0; bin < BINS; bin++) {
        decay[bin] = pow(10.0, -6.0 * 0.005 * bin / 1.5);
        total += decay[bin];
    }
    const double *energy[STI_BANDS];
    double noise[STI_BANDS];
    for (int band = 0; band < STI_BANDS; band++) {
        energy[band] = decay;
        noise[band] = total;
    }
    CHECK_NEAR(sti_of_envelopes(energy, BINS, 0.005, NULL), closed_form(1.5, 100.0), 0.002);
    CHECK_NEAR(sti_of_envelopes(energy, BINS, 0.005, noise), closed_form(1.5, 0.0), 0.002);
    // The standard's check of the weights: only the 1 and 2 kHz octaves get through.
    for (int band = 0; band < STI_BANDS; band++)
        noise[band] = band == 3 || band == 4 ? 0.0 : 1e6;
    CHECK_NEAR(sti_of_envelopes(energy, 1, 0.005, noise), 0.531, 0.001);
}

TEST(a_response_gives_it_whatever_the_recordings_noise) {
    static const double snr_db[STI_BANDS] = {6, 6, 6, 6, 6, 6, 6};
    for (int seed = 1; seed <= 3; seed++) {
        const double t60_s = 0.6 * seed;
        AUTO(Audio)
        audio = synthetic_decay((SyntheticDecay){
            16000 * seed, 2.5, 0.1, {t60_s}, .noise_db = -30.0, .seed = (uint64_t)seed});
        double sti = 0.0;
        CHECK_OK(sti_of_response(audio->samples, audio->frames, audio->rate_hz, NULL, &sti,
                                 &test_error));
        CHECK_NEAR(sti, closed_form(t60_s, 100.0), 0.02);
        CHECK_OK(sti_of_response(audio->samples, audio->frames, audio->rate_hz, snr_db, &sti,
                                 &test_error));
        CHECK_NEAR(sti, closed_form(t60_s, 6.0), 0.02);
        CHECK_OK(sti_of_response(audio->samples, audio->frames, 8000, NULL, &sti, &test_error));
        CHECK(isnan(sti), "an index without the 8 kHz octave");
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(envelopes_give_the_closed_form_and_the_male_weights),
        cmocka_unit_test(a_response_gives_it_whatever_the_recordings_noise),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
