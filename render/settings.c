#include "render/settings.h"

void chain_settings_neutral(ChainSettings *settings) {
    *settings = (ChainSettings){.reverb = {.placement = REVERB_NONE,
                                           .t60_s = 1.5,
                                           .bass_ratio = 1.0,
                                           .treble_ratio = 1.0,
                                           .early_db = OFF_DB}};
    for (int band = 0; band < OCTAVE_BANDS; band++)
        settings->reverb.t60_trim[band] = 1.0;
    for (int kind = 0; kind < EARLY_KINDS; kind++)
        settings->early_db[kind] = OFF_DB;
}

static bool bands_equal(const double *a, const double *b) {
    for (int band = 0; band < OCTAVE_BANDS; band++)
        if (a[band] != b[band])
            return false;
    return true;
}

static bool channels_equal(const ChannelSettings *a, const ChannelSettings *b, int count) {
    for (int i = 0; i < count; i++)
        if (a[i].trim_db != b[i].trim_db || a[i].delay_ms != b[i].delay_ms ||
            a[i].muted != b[i].muted)
            return false;
    return true;
}

bool reverb_settings_equal(const ReverbSettings *a, const ReverbSettings *b) {
    return a->placement == b->placement && a->design == b->design && a->t60_s == b->t60_s &&
           a->bass_ratio == b->bass_ratio && a->treble_ratio == b->treble_ratio &&
           bands_equal(a->t60_trim, b->t60_trim) && a->level_db == b->level_db &&
           a->early_db == b->early_db && a->predelay_ms == b->predelay_ms &&
           a->modulation == b->modulation;
}

static bool lines_equal(const LineSettings *a, const LineSettings *b) {
    bool equal = true;
    for (int i = 0; i < MAX_LINES; i++) {
        equal &= a[i].hall == b[i].hall;
        for (int l = 0; l < MAX_LOUDSPEAKERS; l++)
            equal &= a[i].loudspeakers[l] == b[i].loudspeakers[l];
    }
    return equal;
}

bool chain_loops_equal(const ChainSettings *a, const ChainSettings *b) {
    bool equal = channels_equal(a->microphones, b->microphones, MAX_MICROPHONES) &&
                 channels_equal(a->loudspeakers, b->loudspeakers, MAX_LOUDSPEAKERS) &&
                 a->highpass_hz == b->highpass_hz && bands_equal(a->eq_db, b->eq_db) &&
                 reverb_settings_equal(&a->reverb, &b->reverb) && a->routing == b->routing &&
                 chain_variation_hz(a) == chain_variation_hz(b) &&
                 a->leaving_count == b->leaving_count;
    for (int kind = 0; kind < EARLY_KINDS; kind++)
        equal = equal && a->early_db[kind] == b->early_db[kind];
    for (int i = 0; i < a->leaving_count; i++)
        equal = equal && reverb_settings_equal(&a->leaving[i], &b->leaving[i]);
    return equal;
}

bool chain_settings_equal(const ChainSettings *a, const ChainSettings *b) {
    return chain_loops_equal(a, b) && lines_equal(a->lines, b->lines);
}

bool reverb_same_kind(const ReverbSettings *a, const ReverbSettings *b) {
    return a->placement == b->placement && a->design == b->design;
}

bool reverb_is_diffuse(const ReverbSettings *reverb, const Routing *routing) {
    return routing && reverb->placement == REVERB_BEFORE;
}

double reverb_power(const ReverbSettings *reverb) {
    if (reverb->placement == REVERB_NONE)
        return 1.0;
    return pow(level_to_gain(reverb->level_db), 2.0) + pow(level_to_gain(reverb->early_db), 2.0);
}

double chain_variation_hz(const ChainSettings *settings) {
    return clamp(settings->variation_hz, 0.0, MAX_VARIATION_HZ);
}

// The sides are in series. So the one after the filters passes a power of 1, shared out between its
// reverberators and the wire, and the one ahead carries the level.
ReverbMix chain_reverb_mix(const ChainSettings *settings) {
    ReverbMix mix = {.count = 1 + settings->leaving_count, .reverbs = {&settings->reverb}};
    double power[2] = {0.0, 0.0}, wire[2] = {0.0, 0.0}; // before, after
    for (int i = 0; i < mix.count; i++) {
        const ReverbSettings *reverb = i == 0 ? &settings->reverb : &settings->leaving[i - 1];
        const bool none = reverb->placement == REVERB_NONE;
        mix.reverbs[i] = reverb;
        mix.sends[i] = none ? 0.0 : level_to_gain(reverb->level_db);
        power[reverb->placement == REVERB_AFTER] += reverb_power(reverb);
        wire[reverb->placement == REVERB_AFTER] +=
            none ? 1.0 : pow(level_to_gain(reverb->early_db), 2.0);
    }
    const double sum = power[0] + power[1];
    mix.wire_before = sqrt(wire[0] + power[1]);
    mix.wire_after = sum > 0.0 ? sqrt((wire[1] + power[0]) / sum) : 1.0;
    for (int i = 0; i < mix.count; i++)
        if (mix.reverbs[i]->placement == REVERB_AFTER && sum > 0.0)
            mix.sends[i] /= sqrt(sum);
    return mix;
}
