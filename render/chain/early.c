#include "render/chain/early.h"

#include <string.h>

#include "render/chain/block.h"
#include "render/motion/fade.h"

enum { EQUALISER, IN_PHASE, QUADRATURE, FILTERS };

struct Early {
    const BlockKernels *kernels;
    const Routing *routing;
    size_t period;
    int count;                                             // of the microphones that have taps
    int microphone[MAX_MICROPHONES], row[MAX_MICROPHONES]; // each the other's inverse
    size_t delay_frames[MAX_EARLY_TAPS];

    Tone tones[FILTERS];
    float *states[FILTERS];
    float **in_phase, **quadrature;
    Rotors rotors;

    // Each period is written twice, a length apart, so that any tap is read in one piece.
    float **history;
    size_t length, position, filled;

    Fade fade;
    float gain[EARLY_KINDS], old_gain[EARLY_KINDS];
    float **weights; // per kind; then rising and falling
};

static void find_taps(Early *early, int microphones, int rate_hz, double later_ms) {
    bool used[MAX_MICROPHONES] = {false};
    size_t longest = 0;
    for (int i = 0; i < early->routing->tap_count; i++) {
        const EarlyTap *tap = &early->routing->taps[i];
        used[tap->microphone] = true;
        early->delay_frames[i] = (size_t)ceil((tap->delay_ms + later_ms) * 1e-3 * rate_hz);
        longest = max_size(longest, early->delay_frames[i]);
    }
    for (int m = 0; m < microphones; m++)
        if (used[m]) {
            early->row[m] = early->count;
            early->microphone[early->count++] = m;
        }
    early->length = (longest / early->period + 2) * early->period;
}

Status early_new(const Routing *routing, const EngineConfig *config, Early **out, Error *err) {
    const int rate_hz = config->rate_hz, period_frames = config->period_frames;
    AUTO(Early) early = NEW(Early, 1);
    if (!early)
        return FAIL_MEMORY(err);
    early->kernels = block_kernels();
    early->routing = routing;
    early->period = (size_t)period_frames;
    // Offline, the room's responses hold the round trip with which they were measured.
    const double lost_ms = routing->period_ms - 1e3 * period_frames / rate_hz;
    find_taps(early, config->microphones, rate_hz, config->offline ? 0.0 : fmax(lost_ms, 0.0));
    const int rows = max_int(early->count, 1);
    early->tones[EQUALISER] = tone_equaliser(routing->early_eq_db, rate_hz);
    tone_quadrature(rate_hz, &early->tones[IN_PHASE], &early->tones[QUADRATURE]);
    for (int i = 0; i < FILTERS; i++) {
        early->states[i] = NEW(float, tone_state_floats(rows));
        if (!early->states[i])
            return FAIL_MEMORY(err);
    }
    early->in_phase = block_channels_new(rows, early->period);
    early->quadrature = block_channels_new(rows, early->period);
    early->history = block_channels_new(rows, 2 * early->length);
    early->weights = block_channels_new(EARLY_KINDS + 2, early->period);
    if (!early->in_phase || !early->quadrature || !early->history || !early->weights)
        return FAIL_MEMORY(err);
    rotors_init(&early->rotors, early->count, rate_hz);
    *out = STEAL(early);
    return STATUS_OK;
}

void early_free(Early *early) {
    if (!early)
        return;
    for (int i = 0; i < FILTERS; i++)
        mem_free(early->states[i]);
    mem_free(early->in_phase);
    mem_free(early->quadrature);
    mem_free(early->history);
    mem_free(early->weights);
    mem_free(early);
}

void early_change(Early *early, const double levels_db[EARLY_KINDS], double variation_hz,
                  size_t fade_frames) {
    for (int kind = 0; kind < EARLY_KINDS; kind++) {
        early->old_gain[kind] = early->gain[kind];
        early->gain[kind] = (float)level_to_gain(clamp(levels_db[kind], OFF_DB, -OFF_DB));
    }
    early->fade = (Fade){.frames = fade_frames};
    rotors_set(&early->rotors, variation_hz);
}

static void filter(Early *early, int which, float *const *rows) {
    early->kernels->filter(&early->tones[which], early->states[which], rows, early->count,
                           early->period);
}

void early_take(Early *early, const float *const *microphones) {
    const size_t bytes = early->period * sizeof(float);
    for (int i = 0; i < early->count; i++)
        memcpy(early->in_phase[i], microphones[early->microphone[i]], bytes);
    filter(early, EQUALISER, early->in_phase);
    for (int i = 0; i < early->count; i++)
        memcpy(early->quadrature[i], early->in_phase[i], bytes);
    filter(early, IN_PHASE, early->in_phase);
    filter(early, QUADRATURE, early->quadrature);
    for (size_t start = 0; start < early->period; start += ROTOR_FRAMES) {
        const size_t frames = min_size(ROTOR_FRAMES, early->period - start);
        rotors_advance(&early->rotors, frames);
        for (int i = 0; i < early->count; i++)
            early->kernels->rotate(early->in_phase[i] + start, early->quadrature[i] + start,
                                   &early->rotors.block[i], frames);
    }
    early->position = (early->position + early->period) % early->length;
    for (int i = 0; i < early->count; i++) {
        memcpy(early->history[i] + early->position, early->in_phase[i], bytes);
        memcpy(early->history[i] + early->position + early->length, early->in_phase[i], bytes);
    }
    early->filled = min_size(early->filled + early->period, early->length);
}

void early_add(Early *early, float *const *loudspeakers) {
    const bool fading = fade_running(&early->fade);
    float *rising = early->weights[EARLY_KINDS], *falling = early->weights[EARLY_KINDS + 1];
    bool sounds[EARLY_KINDS];
    fade_advance(&early->fade, rising, falling, early->period);
    for (int kind = 0; kind < EARLY_KINDS; kind++) {
        sounds[kind] = early->gain[kind] > 0.0F || (fading && early->old_gain[kind] > 0.0F);
        early->kernels->mix(early->weights[kind], rising, early->gain[kind], falling,
                            early->old_gain[kind], early->period);
    }
    for (int i = 0; i < early->routing->tap_count; i++) {
        const EarlyTap *tap = &early->routing->taps[i];
        const size_t delay = early->delay_frames[i];
        if (!sounds[tap->kind] || delay >= early->filled)
            continue;
        // What lies before a clearing counts as silence.
        const size_t stale = delay + early->period - min_size(delay + early->period, early->filled);
        const size_t start = (early->position + early->length - delay) % early->length;
        early->kernels->add_weighed(loudspeakers[tap->loudspeaker] + stale,
                                    early->history[early->row[tap->microphone]] + start + stale,
                                    early->weights[tap->kind] + stale, tap->gain,
                                    early->period - stale);
    }
}

void early_clear(Early *early) {
    for (int i = 0; i < FILTERS; i++)
        memset(early->states[i], 0, tone_state_floats(max_int(early->count, 1)) * sizeof(float));
    early->filled = 0;
}
