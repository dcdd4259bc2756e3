#include "render/reverb/reverb.h"

#include <string.h>

#include "core/latest.h"
#include "render/motion/fade.h"
#include "render/reverb/design/attenuation.h"
#include "render/reverb/design/built_in.h"
#include "render/reverb/design/decay_curve.h"
#include "render/reverb/fdn/cascade.h"
#include "render/reverb/fdn/diffuse.h"
#include "render/reverb/fdn/fdn_bank.h"
#include "render/reverb/fdn/filter_bank.h"
#include "render/reverb/fdn/ring.h"

static const double HURRY_S = 0.02;

enum { WET, DRY, SWAY, LEVELS };

// The settings that need no filter design.
typedef struct {
    double level[LEVELS];
    size_t predelay_frames;
    double fade_frames;
} Mix;

struct Reverb {
    int channels;
    int rate_hz;
    RowKernels kernels;
    size_t block_frames;
    const FdnDesign *design; // with `bank`; otherwise one of the next two plays
    FdnBank *bank;
    Cascade *cascade;
    Diffuse *diffuse;
    FilterBank *tone; // of a design that they imitate; may be null

    // Between the threads.
    LatestSlot mixes, tunings;
    Mix mix[3];
    double tuning_fade_frames[TUNING_SLOTS];

    // The control thread's.
    int free_mix, free_tuning;
    double curve[THIRD_BANDS]; // that was last tuned

    // The audio thread's.
    int held_mix;
    double variation_hz;
    double level[LEVELS];
    double level_frames_left;
    int tuning, other_tuning; // the other is the new one during a fade, and otherwise spare
    Fade tuning_fade;
    size_t predelay_frames, next_predelay_frames;
    Fade predelay_fade;
    DelayRing *predelay;
    Row *rows;
};

static double wet_gain(const ReverbSettings *settings, const FdnDesign *design) {
    return level_to_gain(settings->level_db) / (design ? sqrt(design->power_gain) : 1.0);
}

static Mix mix_for(const Reverb *reverb, const ReverbSettings *settings, double fade_s) {
    const double predelay_s = clamp(settings->predelay_ms, 0.0, MAX_PREDELAY_MS) / 1000.0;
    return (Mix){.level = {[WET] = wet_gain(settings, reverb->design),
                           [DRY] = level_to_gain(settings->early_db),
                           [SWAY] = clamp(settings->modulation, 0.0, 1.0)},
                 .predelay_frames = (size_t)lround(predelay_s * reverb->rate_hz),
                 .fade_frames = fmax(fade_s, 0.0) * reverb->rate_hz};
}

// False if the decay is the one that was tuned last.
static bool tune(Reverb *reverb, int slot, const ReverbSettings *settings) {
    double curve[THIRD_BANDS];
    if (reverb->design)
        decay_stretch(settings, reverb->design, curve);
    else
        decay_asked(settings, curve);
    bool changed = false;
    for (int band = 0; band < THIRD_BANDS; band++) {
        changed = changed || curve[band] != reverb->curve[band];
        reverb->curve[band] = curve[band];
    }
    if (changed && reverb->design)
        fdn_bank_tune(reverb->bank, slot, curve);
    else if (changed && reverb->diffuse)
        diffuse_tune(reverb->diffuse, slot, curve);
    else if (changed)
        cascade_tune(reverb->cascade, slot, curve);
    return changed;
}

// The loudest band from 100 Hz to 8 kHz passes whole, and nothing gains.
static Status borrow_tone(Reverb *reverb, const FdnDesign *design, Error *err) {
    reverb->tone = filter_bank_new(reverb->channels, reverb->kernels);
    if (!reverb->tone)
        return FAIL_MEMORY(err);
    double tone_db[THIRD_BANDS];
    double loudest_db = -INFINITY;
    for (int band = 0; band < THIRD_BANDS; band++) {
        tone_db[band] = fdn_design_tail(design, third_hz(band)).level_db;
        if (third_hz(band) > 90.0 && third_hz(band) < 9000.0)
            loudest_db = fmax(loudest_db, tone_db[band]);
    }
    for (int band = 0; band < THIRD_BANDS; band++)
        tone_db[band] = fmin(tone_db[band] - loudest_db, 0.0);
    TwoStage filter;
    tone_design(tone_db, reverb->rate_hz, false, &filter);
    two_stage_limit(&filter, 0.0);
    filter_bank_start(reverb->tone, 0);
    for (int c = 0; c < reverb->channels; c++)
        filter_bank_set(reverb->tone, 0, c, &filter);
    return STATUS_OK;
}

static Status make_parts(Reverb *reverb, const ReverbSettings *settings, bool diffuse, Error *err) {
    if (reverb->design) {
        if (!(reverb->design->power_gain > 0.0))
            return FAIL(err, STATUS_INVALID, "the reverberator's design is not calibrated");
        TRY(fdn_bank_new(reverb->design, reverb->channels, reverb->rate_hz, &reverb->bank, err));
        reverb->block_frames = fdn_bank_block_frames(reverb->bank);
    } else if (diffuse) {
        TRY(diffuse_new(reverb->channels, reverb->rate_hz, &reverb->diffuse, err));
        reverb->block_frames = diffuse_block_frames(reverb->diffuse);
    } else {
        TRY(cascade_new(cascade_shape(reverb->channels), reverb->channels, reverb->rate_hz,
                        &reverb->cascade, err));
        reverb->block_frames = cascade_block_frames(reverb->cascade);
    }
    if (settings->design && !reverb->design)
        TRY(borrow_tone(reverb, settings->design, err));
    reverb->rows = NEW(Row, reverb->channels);
    reverb->predelay = NEW(DelayRing, reverb->channels);
    if (!reverb->rows || !reverb->predelay)
        return FAIL_MEMORY(err);
    const size_t longest = (size_t)ceil(MAX_PREDELAY_MS / 1000.0 * reverb->rate_hz) + ROW_FRAMES;
    for (int c = 0; c < reverb->channels; c++)
        if (!delay_ring_init(&reverb->predelay[c], longest))
            return FAIL_MEMORY(err);
    return STATUS_OK;
}

static Status make_reverb(const ReverbSettings *settings, bool diffuse, int channels, int rate_hz,
                          Reverb **out, Error *err) {
    if (channels < 1 || channels > MAX_LOUDSPEAKERS || rate_hz < MIN_RATE_HZ ||
        rate_hz > MAX_RATE_HZ)
        return FAIL(err, STATUS_LIMIT,
                    "a reverberator takes 1 to %d channels at %d to %d Hz, not %d at %d Hz",
                    MAX_LOUDSPEAKERS, MIN_RATE_HZ, MAX_RATE_HZ, channels, rate_hz);
    AUTO(Reverb) reverb = NEW(Reverb, 1);
    if (!reverb)
        return FAIL_MEMORY(err);
    reverb->channels = channels;
    reverb->rate_hz = rate_hz;
    reverb->kernels = row_kernels(cpu_vector_path());
    reverb->design = fdn_design_played(settings);
    if (settings->design)
        TRY(fdn_design_check(settings->design, err));
    TRY(make_parts(reverb, settings, diffuse, err));

    reverb->mix[0] = mix_for(reverb, settings, 0.0);
    memcpy(reverb->level, reverb->mix[0].level, sizeof reverb->level);
    reverb->predelay_frames = reverb->mix[0].predelay_frames;
    tune(reverb, 0, settings);
    reverb->free_mix = reverb->free_tuning = 1;
    atomic_init(&reverb->mixes.waiting, 2);
    atomic_init(&reverb->tunings.waiting, 2);
    reverb->other_tuning = 3;
    *out = STEAL(reverb);
    return STATUS_OK;
}

Status reverb_new(const ReverbSettings *settings, int channels, int rate_hz, Reverb **out,
                  Error *err) {
    return make_reverb(settings, false, channels, rate_hz, out, err);
}

Status reverb_new_diffuse(const ReverbSettings *settings, int channels, int rate_hz, Reverb **out,
                          Error *err) {
    return make_reverb(settings, true, channels, rate_hz, out, err);
}

void reverb_free(Reverb *reverb) {
    if (!reverb)
        return;
    for (int c = 0; reverb->predelay && c < reverb->channels; c++)
        delay_ring_release(&reverb->predelay[c]);
    fdn_bank_free(reverb->bank);
    cascade_free(reverb->cascade);
    diffuse_free(reverb->diffuse);
    filter_bank_free(reverb->tone);
    mem_free(reverb->predelay);
    mem_free(reverb->rows);
    mem_free(reverb);
}

void reverb_set(Reverb *reverb, const ReverbSettings *settings, double fade_s) {
    const Mix mix = mix_for(reverb, settings, fade_s);
    if (tune(reverb, reverb->free_tuning, settings)) {
        reverb->tuning_fade_frames[reverb->free_tuning] = mix.fade_frames;
        reverb->free_tuning = latest_give(&reverb->tunings, reverb->free_tuning);
    }
    reverb->mix[reverb->free_mix] = mix;
    reverb->free_mix = latest_give(&reverb->mixes, reverb->free_mix);
}

static void adopt_other_tuning(Reverb *reverb) {
    const int old = reverb->tuning;
    reverb->tuning = reverb->other_tuning;
    reverb->other_tuning = old;
}

static Ramp next_shares(Fade *fade, size_t frames) {
    const double start = fade_share(fade);
    fade_skip(fade, frames);
    return (Ramp){(float)start, (float)((fade_share(fade) - start) / (double)frames)};
}

static Blend next_blend(Reverb *reverb, size_t frames) {
    Fade *fade = &reverb->tuning_fade;
    const bool fresh = latest_is_fresh(&reverb->tunings);
    if (fresh && fade_running(fade)) {
        fade_hurry(fade, fade_frames(HURRY_S, reverb->rate_hz));
    } else if (fresh) {
        reverb->other_tuning = latest_take(&reverb->tunings, reverb->other_tuning);
        *fade = (Fade){.frames = (size_t)ceil(reverb->tuning_fade_frames[reverb->other_tuning])};
        if (!fade_running(fade))
            adopt_other_tuning(reverb);
    }
    if (!fade_running(fade))
        return (Blend){.from = reverb->tuning, .to = reverb->tuning};
    const Blend blend = {reverb->tuning, reverb->other_tuning, next_shares(fade, frames)};
    if (fade_share(fade) == 1.0)
        adopt_other_tuning(reverb);
    return blend;
}

// Each level goes in a straight line from wherever it is.
static void next_levels(Reverb *reverb, size_t frames, Ramp ramps[LEVELS]) {
    if (latest_is_fresh(&reverb->mixes)) {
        reverb->held_mix = latest_take(&reverb->mixes, reverb->held_mix);
        reverb->level_frames_left = reverb->mix[reverb->held_mix].fade_frames;
    }
    const double *target = reverb->mix[reverb->held_mix].level;
    const double left = reverb->level_frames_left;
    reverb->level_frames_left = fmax(left - (double)frames, 0.0);
    for (int i = 0; i < LEVELS; i++) {
        const double start = left > 0.0 ? reverb->level[i] : target[i];
        reverb->level[i] =
            target[i] + (start - target[i]) * reverb->level_frames_left / fmax(left, 1.0);
        ramps[i] = (Ramp){(float)start, (float)((reverb->level[i] - start) / (double)frames)};
    }
}

// A change crossfades between two taps, which keeps the pitch and never gains.
static void run_predelay(Reverb *reverb, size_t frames) {
    const Mix *mix = &reverb->mix[reverb->held_mix];
    Fade *fade = &reverb->predelay_fade;
    const double hurry_frames = HURRY_S * reverb->rate_hz;
    if (fade_running(fade)) {
        if (mix->predelay_frames != reverb->next_predelay_frames)
            fade_hurry(fade, (size_t)hurry_frames);
    } else if (mix->fade_frames == 0.0) {
        reverb->predelay_frames = mix->predelay_frames;
    } else if (mix->predelay_frames != reverb->predelay_frames) {
        reverb->next_predelay_frames = mix->predelay_frames;
        *fade = (Fade){.frames = (size_t)ceil(
                           fmax(reverb->level_frames_left, fmin(mix->fade_frames, hurry_frames)))};
    }
    const bool fading = fade_running(fade);
    const Ramp share = next_shares(fade, frames);
    for (int c = 0; c < reverb->channels; c++) {
        Row *row = &reverb->rows[c];
        delay_ring_write(&reverb->predelay[c], row, frames);
        if (reverb->predelay_frames > 0)
            delay_ring_read(&reverb->predelay[c], reverb->predelay_frames + frames, row, frames);
        if (fading) {
            Row next = {0};
            delay_ring_read(&reverb->predelay[c], reverb->next_predelay_frames + frames, &next,
                            frames);
            reverb->kernels.fade(row, ramp_between(1.0F, 0.0F, share), &next, share, frames);
        }
    }
    if (fading && fade_share(fade) == 1.0)
        reverb->predelay_frames = reverb->next_predelay_frames;
}

static void process_block(Reverb *reverb, float *const *channels, size_t offset, size_t frames) {
    Ramp levels[LEVELS];
    next_levels(reverb, frames, levels);
    const Blend blend = next_blend(reverb, frames);
    for (int c = 0; c < reverb->channels; c++)
        memcpy(reverb->rows[c].at, channels[c] + offset, frames * sizeof(float));
    run_predelay(reverb, frames);
    if (reverb->tone)
        filter_bank_process(reverb->tone, (Blend){0}, 0, reverb->rows, reverb->channels, frames);
    if (reverb->bank)
        fdn_bank_process(reverb->bank, blend, reverb->level[SWAY], reverb->rows, frames);
    else if (reverb->diffuse)
        diffuse_process(reverb->diffuse, blend, reverb->variation_hz, reverb->rows, frames);
    else
        cascade_process(reverb->cascade, blend, reverb->level[SWAY], reverb->rows, frames);
    Row dry = {0};
    for (int c = 0; c < reverb->channels; c++) {
        memcpy(dry.at, channels[c] + offset, frames * sizeof(float));
        reverb->kernels.fade(&reverb->rows[c], levels[WET], &dry, levels[DRY], frames);
        memcpy(channels[c] + offset, reverb->rows[c].at, frames * sizeof(float));
    }
}

void reverb_vary(Reverb *reverb, double variation_hz) { reverb->variation_hz = variation_hz; }

void reverb_process(Reverb *reverb, float *const *channels, size_t frames) {
    for (size_t done = 0; done < frames; done += reverb->block_frames)
        process_block(reverb, channels, done, min_size(reverb->block_frames, frames - done));
}

void reverb_clear(Reverb *reverb) {
    const bool fading = fade_running(&reverb->tuning_fade);
    const Blend blend = {.from = reverb->tuning,
                         .to = fading ? reverb->other_tuning : reverb->tuning};
    for (int c = 0; c < reverb->channels; c++)
        delay_ring_clear(&reverb->predelay[c]);
    if (reverb->tone)
        filter_bank_clear(reverb->tone, (Blend){0});
    if (reverb->bank)
        fdn_bank_clear(reverb->bank, blend);
    else if (reverb->diffuse)
        diffuse_clear(reverb->diffuse, blend);
    else
        cascade_clear(reverb->cascade, blend);
}

// The cascade reaches 1 in its slowest band and comes near it in the others. A design's bound
// follows from norms that hold at all frequencies. So the band makes no difference to either.
double reverb_peak_gain(const ReverbSettings *settings, int rate_hz, double low_hz,
                        double high_hz) {
    (void)rate_hz, (void)low_hz, (void)high_hz;
    if (settings->placement == REVERB_NONE)
        return 1.0;
    const FdnDesign *design = fdn_design_played(settings);
    double peak = 1.0;
    if (design) {
        if (!(design->power_gain > 0.0))
            return INFINITY;
        double stretch[THIRD_BANDS];
        decay_stretch(settings, design, stretch);
        peak = fdn_bank_peak_gain(design, stretch);
    }
    return peak * wet_gain(settings, design) + level_to_gain(settings->early_db);
}

double reverb_tail_s(const ReverbSettings *settings) {
    if (settings->placement == REVERB_NONE)
        return 0.0;
    const FdnDesign *design = fdn_design_played(settings);
    double curve[THIRD_BANDS];
    if (design)
        decay_stretch(settings, design, curve);
    else
        decay_asked(settings, curve);
    return settings->predelay_ms / 1000.0 +
           (design ? fdn_bank_tail_s(design, curve) : cascade_longest_s(curve));
}
