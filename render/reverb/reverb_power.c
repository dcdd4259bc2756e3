#include "render/reverb/reverb_power.h"

#include <string.h>

#include "core/maths/biquad.h"
#include "render/reverb/fdn_render.h"

enum { REMEMBERED = 64, BAND_ORDER = 2 };

#define LONGEST_S 6.0

typedef struct {
    uint64_t key;
    double powers[GAIN_BANDS];
} Entry;

// By content, since a new design may come to lie where a freed one was.
static uint64_t design_key(const FdnDesign *design, int rate_hz) {
    uint64_t key = (uint64_t)rate_hz;
    for (size_t i = 0; i + sizeof key <= sizeof *design; i += sizeof key) {
        uint64_t word;
        memcpy(&word, (const char *)design + i, sizeof word);
        key = ((key << 5 | key >> 59) ^ word) * 0x9E3779B97F4A7C15ULL;
    }
    return key | 1;
}

// The response's energy in a band over that of an impulse.
static double band_power(const Audio *response, double low_hz, double high_hz) {
    Biquad sections[BAND_ORDER];
    BiquadState heard[BAND_ORDER] = {0}, plain[BAND_ORDER] = {0};
    biquad_bandpass(low_hz, high_hz, response->rate_hz, BAND_ORDER, sections);
    double energy = 0.0, unit = 0.0;
    for (size_t n = 0; n < response->frames; n++) {
        double x = response->samples[n], impulse = n == 0 ? 1.0 : 1e-100;
        for (int i = 0; i < BAND_ORDER; i++) {
            x = biquad_step(&sections[i], &heard[i], x);
            impulse = biquad_step(&sections[i], &plain[i], impulse);
        }
        energy += x * x;
        unit += impulse * impulse;
    }
    return energy / unit;
}

static bool measure(const FdnDesign *design, int rate_hz, double powers[GAIN_BANDS]) {
    const double seconds = clamp(0.4 * fdn_design_tail_s(design), 0.3, LONGEST_S);
    AUTO(Audio) response = NULL;
    if (!(design->power_gain > 0.0) ||
        fdn_render(design, rate_hz, (size_t)(seconds * rate_hz), &response, NULL) != STATUS_OK)
        return false;
    for (int band = 0; band < GAIN_BANDS; band++) {
        const double hz = fmin(gain_band_hz(band), 0.38 * rate_hz);
        powers[band] = band_power(response, hz / 1.26, hz * 1.26) / design->power_gain;
    }
    return true;
}

void reverb_band_powers(const ReverbSettings *settings, int rate_hz, double out[GAIN_BANDS]) {
    static _Thread_local Entry entries[REMEMBERED];
    static _Thread_local unsigned next;
    const FdnDesign *design = settings->placement == REVERB_AFTER ? settings->design : NULL;
    for (int band = 0; band < GAIN_BANDS; band++)
        out[band] = design ? INFINITY : 1.0;
    if (!design)
        return;
    const uint64_t key = design_key(design, rate_hz);
    for (const Entry *entry = entries; entry < entries + REMEMBERED; entry++)
        if (entry->key == key) {
            memcpy(out, entry->powers, sizeof entry->powers);
            return;
        }
    if (!measure(design, rate_hz, out))
        return;
    Entry *entry = &entries[next++ % REMEMBERED];
    entry->key = key;
    memcpy(entry->powers, out, sizeof entry->powers);
}
