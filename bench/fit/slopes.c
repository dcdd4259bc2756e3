#include <stdio.h>

#include "bench/fit/parts.h"
#include "core/units.h"
#include "measure/analysis/slopes.h"
#include "tests/support/synthetic_decay.h"

enum { DRAWS = 20 };

static Status print_case(const char *name, SyntheticDecay recipe, Band band, Error *err) {
    const int count = 1 + (recipe.t60_s[1] > 0.0) + (recipe.t60_s[2] > 0.0);
    int counted = 0;
    double sum = 0.0;
    double worst = 0.0;
    for (recipe.seed = 1; recipe.seed <= DRAWS; recipe.seed++) {
        AUTO(Audio) audio = synthetic_decay(recipe);
        DecaySlopes found;
        TRY(slopes_in_band(audio->samples, audio->frames, audio->rate_hz, band, SLOPES_AUTOMATIC,
                           &found, err));
        if (found.count != count)
            continue;
        counted++;
        for (int slope = 0; slope < count; slope++) {
            const double error = 100.0 * fabs(found.t60_s[slope] / recipe.t60_s[slope] - 1.0);
            sum += error;
            worst = fmax(worst, error);
        }
    }
    printf("%-34s %6g %9d/%d %7.1f %8.1f\n", name, band.hz, counted, DRAWS,
           counted ? sum / (counted * count) : NAN, worst);
    return STATUS_OK;
}

Status part_slopes(Error *err) {
    static const struct {
        const char *name;
        SyntheticDecay recipe;
    } cases[] = {
        {"1.2 s; noise -50 dB", {48000, 2.0, 0.0, {1.2}, .noise_db = -50.0}},
        {"0.5, 2 s at -25 dB; noise -75 dB",
         {48000, 2.5, 0.0, {0.5, 2.0}, {0.0, -25.0}, .noise_db = -75.0}},
        {"0.4, 1.4, 4.5 s; noise -90 dB",
         {48000, 4.0, 0.0, {0.4, 1.4, 4.5}, {0.0, -22.0, -48.0}, .noise_db = -90.0}},
    };
    const Band bands[] = {BROADBAND, band_at(4000.0, BANDS_OCTAVE), band_at(500.0, BANDS_OCTAVE)};
    printf("%-34s %6s %12s %7s %8s\n", "slopes", "band", "count right", "mean %", "worst %");
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        for (size_t band = 0; band < COUNT_OF(bands); band++)
            TRY(print_case(cases[i].name, cases[i].recipe, bands[band], err));
    return STATUS_OK;
}
