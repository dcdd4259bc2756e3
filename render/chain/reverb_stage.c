#include "render/chain/reverb_stage.h"

#include <stdatomic.h>
#include <string.h>

#include "render/chain/block.h"
#include "render/motion/fade.h"

// Those of a fade, one that it is about to give up, and one more that is ringing out.
enum { PLACES = MAX_LEAVING_REVERBS + 3 };

#define RING_OUT_TAILS 1.5 // to 90 dB down

typedef struct {
    Reverb *reverb; // null for an empty place
    float send;
    bool diffuse;       // it varies by itself
    bool evicted;       // its output fades out, and the place is empty afterwards
    size_t ring_frames; // how long it plays on once its send is zero
} Place;

typedef struct {
    float wire;
    double variation_hz;
    Place places[PLACES];
} Form;

struct ReverbStage {
    ReverbPlacement placement;
    const BlockKernels *kernels;
    int inputs, channels, rate_hz;
    size_t period;

    // The control thread's; the audio thread reads `prepared` when it starts a change.
    Form prepared;
    ReverbSettings settings[PLACES];

    atomic_size_t ringing_frames[PLACES]; // the audio thread writes them

    // The audio thread's.
    Form form, old_form;
    Fade fade;
    Rotors rotors;
    float **input, **wet;
    float **weights; // rising, falling, and one stage's own
};

Status reverb_stage_new(ReverbPlacement placement, int inputs, int channels, int rate_hz,
                        int period_frames, ReverbStage **out, Error *err) {
    AUTO(ReverbStage) stage = NEW(ReverbStage, 1);
    if (!stage)
        return FAIL_MEMORY(err);
    stage->placement = placement;
    stage->kernels = block_kernels();
    stage->inputs = inputs;
    stage->channels = channels;
    stage->rate_hz = rate_hz;
    stage->period = (size_t)period_frames;
    stage->input = block_channels_new(channels, stage->period);
    stage->wet = block_channels_new(channels, stage->period);
    stage->weights = block_channels_new(3, stage->period);
    if (!stage->input || !stage->wet || !stage->weights)
        return FAIL_MEMORY(err);
    const bool turns = placement == REVERB_BEFORE && inputs > 1;
    rotors_init(&stage->rotors, turns ? (inputs + 1) / 2 : 0, rate_hz);
    *out = STEAL(stage);
    return STATUS_OK;
}

void reverb_stage_free(ReverbStage *stage) {
    if (!stage)
        return;
    for (int i = 0; i < PLACES; i++)
        reverb_free(stage->prepared.places[i].reverb);
    mem_free(stage->input);
    mem_free(stage->wet);
    mem_free(stage->weights);
    mem_free(stage);
}

static int find_place(const ReverbStage *stage, const ReverbSettings *settings) {
    for (int i = 0; i < PLACES; i++)
        if (stage->prepared.places[i].reverb && reverb_same_kind(&stage->settings[i], settings))
            return i;
    return -1;
}

// The stage sets the levels itself.
static ReverbSettings wet_only(const ReverbSettings *settings) {
    ReverbSettings wet = *settings;
    wet.level_db = 0.0;
    wet.early_db = OFF_DB;
    return wet;
}

static void empty_silent_places(ReverbStage *stage) {
    for (int i = 0; i < PLACES; i++) {
        Place *place = &stage->prepared.places[i];
        if (place->evicted || (place->send == 0.0F && stage->ringing_frames[i] == 0)) {
            reverb_free(place->reverb);
            *place = (Place){0};
        }
    }
}

Status reverb_stage_provide(ReverbStage *stage, const ChainSettings *settings, Error *err) {
    const ReverbMix mix = chain_reverb_mix(settings);
    empty_silent_places(stage);
    for (int i = 0; i < mix.count; i++) {
        const ReverbSettings *wanted = mix.reverbs[i];
        if (wanted->placement != stage->placement || mix.sends[i] == 0.0 ||
            find_place(stage, wanted) >= 0)
            continue;
        int index = 0;
        while (index < PLACES && stage->prepared.places[index].reverb)
            index++;
        if (index == PLACES)
            return FAIL(err, STATUS_BUSY, "too many reverberators are ringing out; try again");
        Place *place = &stage->prepared.places[index];
        stage->settings[index] = wet_only(wanted);
        place->diffuse = reverb_is_diffuse(wanted, settings->routing);
        TRY((place->diffuse ? reverb_new_diffuse : reverb_new)(
            &stage->settings[index], stage->channels, stage->rate_hz, &place->reverb, err));
    }
    return STATUS_OK;
}

// Keeps one place free for the next change, at the cost of the tail that is nearest its end.
static void make_room(ReverbStage *stage) {
    int quietest = -1;
    for (int i = 0; i < PLACES; i++) {
        if (!stage->prepared.places[i].reverb)
            return;
        if (stage->prepared.places[i].send == 0.0F &&
            (quietest < 0 || stage->ringing_frames[i] < stage->ringing_frames[quietest]))
            quietest = i;
    }
    if (quietest >= 0)
        stage->prepared.places[quietest].evicted = true;
}

void reverb_stage_prepare(ReverbStage *stage, const ChainSettings *settings, double fade_s) {
    const ReverbMix mix = chain_reverb_mix(settings);
    Form *form = &stage->prepared;
    form->wire = (float)(stage->placement == REVERB_BEFORE ? mix.wire_before : mix.wire_after);
    form->variation_hz = chain_variation_hz(settings);
    for (int i = 0; i < PLACES; i++)
        form->places[i].send = 0.0F;
    for (int i = 0; i < mix.count; i++) {
        const int index = find_place(stage, mix.reverbs[i]);
        if (index < 0 || mix.sends[i] == 0.0)
            continue;
        Place *place = &form->places[index];
        const ReverbSettings wet = wet_only(mix.reverbs[i]);
        if (!reverb_settings_equal(&wet, &stage->settings[index]))
            reverb_set(place->reverb, &wet, fade_s);
        stage->settings[index] = wet;
        place->send = (float)mix.sends[i];
        place->ring_frames = fade_frames(RING_OUT_TAILS * reverb_tail_s(&wet), stage->rate_hz);
    }
    make_room(stage);
}

void reverb_stage_change(ReverbStage *stage, size_t fade_frames) {
    stage->old_form = stage->form;
    stage->form = stage->prepared;
    stage->fade = (Fade){.frames = fade_frames};
    if (stage->form.variation_hz > 0.0)
        rotors_set(&stage->rotors, stage->form.variation_hz);
    else
        rotors_home(&stage->rotors);
}

bool reverb_stage_varies(const ReverbStage *stage) { return !rotors_at_home(&stage->rotors); }

static const float *fade_gain(const ReverbStage *stage, float from, float to) {
    stage->kernels->mix(stage->weights[2], stage->weights[0], to, stage->weights[1], from,
                        stage->period);
    return stage->weights[2];
}

// The control thread frees a reverberator once this has found it silent, so it asks first.
static bool is_sounding(const ReverbStage *stage, int index, bool fading) {
    const Place *place = &stage->form.places[index];
    if (!place->reverb || (place->evicted && !fading))
        return false;
    return place->send > 0.0F || stage->ringing_frames[index] > 0;
}

static void add_reverbs(ReverbStage *stage, bool diffuse, bool fading, float *const *channels) {
    const BlockKernels *k = stage->kernels;
    for (int i = 0; i < PLACES; i++) {
        const Place *place = &stage->form.places[i];
        if (place->diffuse != diffuse || !is_sounding(stage, i, fading))
            continue;
        const float old_send = fading ? stage->old_form.places[i].send : 0.0F;
        const float *sends = fade_gain(stage, old_send, place->send);
        for (int c = 0; c < stage->channels; c++)
            k->weigh(stage->wet[c], stage->input[c], sends, stage->period);
        reverb_vary(place->reverb, stage->form.variation_hz);
        reverb_process(place->reverb, stage->wet, stage->period);
        const float *returns = fade_gain(stage, 1.0F, place->evicted ? 0.0F : 1.0F);
        for (int c = 0; c < stage->channels; c++)
            k->add_weighed(channels[c], stage->wet[c], returns, 1.0F, stage->period);
        const size_t left = stage->ringing_frames[i];
        stage->ringing_frames[i] = place->send > 0.0F || old_send > 0.0F
                                       ? place->ring_frames + stage->period
                                       : left - min_size(left, stage->period);
    }
}

// An odd last channel pairs with the first.
static void turn_pairs(ReverbStage *stage, float *const *channels) {
    for (size_t start = 0; start < stage->period; start += ROTOR_FRAMES) {
        const size_t frames = min_size(ROTOR_FRAMES, stage->period - start);
        rotors_advance(&stage->rotors, frames);
        for (int pair = 0; pair < stage->rotors.count; pair++)
            stage->kernels->rotate(channels[2 * pair] + start,
                                   channels[(2 * pair + 1) % stage->inputs] + start,
                                   &stage->rotors.block[pair], frames);
    }
}

void reverb_stage_process(ReverbStage *stage, float *const *channels) {
    const bool fading = fade_running(&stage->fade);
    block_silence(channels + stage->inputs, stage->channels - stage->inputs, stage->period);
    bool any = false;
    for (int i = 0; i < PLACES; i++)
        any |= is_sounding(stage, i, fading);
    if (any || fading || stage->form.wire != 1.0F) {
        fade_advance(&stage->fade, stage->weights[0], stage->weights[1], stage->period);
        const float *wire = fade_gain(stage, stage->old_form.wire, stage->form.wire);
        for (int c = 0; c < stage->channels; c++) {
            memcpy(stage->input[c], channels[c], stage->period * sizeof(float));
            stage->kernels->weigh(channels[c], channels[c], wire, stage->period);
        }
        add_reverbs(stage, false, fading, channels);
    }
    if (reverb_stage_varies(stage))
        turn_pairs(stage, channels);
    add_reverbs(stage, true, fading, channels);
}

void reverb_stage_clear(ReverbStage *stage) {
    for (int i = 0; i < PLACES; i++)
        if (is_sounding(stage, i, fade_running(&stage->fade)))
            reverb_clear(stage->form.places[i].reverb);
}
