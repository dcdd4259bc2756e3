#include "tests/support/programme.h"

#include <complex.h>

#include "core/maths/biquad.h"
#include "core/random.h"
#include "core/units.h"

enum { CONTROL_FRAMES = 16, MAX_PARTIALS = 16 };

typedef enum { RISE_LINEAR, RISE_COSINE, RISE_EXPONENTIAL, RISE_SHAPES } RiseShape;

typedef struct {
    double start_s, length_s;
    RiseShape shape;
    double attack_s;
    double swell_db, swell_s; // a crescendo that ends at full level
    RiseShape swell_shape;
    double wobble_hz, tremolo, vibrato;
} Envelope;

typedef struct {
    int partials;
    double fall_db;     // per octave
    double brightening; // how much faster each octave swells than the one below
} Timbre;

const char *programme_name(ProgrammeKind kind) {
    static const char *const names[] = {"speech",   "singing", "castanets", "organ", "crescendo",
                                        "applause", "noise",   "silence",   "bursts"};
    return names[kind];
}

static double log_uniform(Random *random, double low, double high) {
    return exp(random_uniform(random, log(low), log(high)));
}

static double rise(RiseShape shape, double share, double range_db) {
    if (share >= 1.0)
        return 1.0;
    if (shape == RISE_EXPONENTIAL)
        return db_to_gain(range_db * (share - 1.0));
    const double floor = db_to_gain(-range_db);
    return floor + (1.0 - floor) * (shape == RISE_LINEAR ? share : 0.5 - 0.5 * cos(M_PI * share));
}

static double swell_at(const Envelope *envelope, double t) {
    return envelope->swell_s > 0.0
               ? rise(envelope->swell_shape, t / envelope->swell_s, envelope->swell_db)
               : 1.0;
}

static double gate_at(const Envelope *envelope, double t) {
    return rise(envelope->shape, t / envelope->attack_s, 40.0) *
           clamp((envelope->length_s - t) / 0.06, 0.0, 1.0) *
           (1.0 + envelope->tremolo * sin(2.0 * M_PI * envelope->wobble_hz * t));
}

static void add_partial(Audio *audio, const Envelope *envelope, double hz, double gain,
                        double swell_power, double phase) {
    const double rate = audio->rate_hz;
    const size_t first = (size_t)(envelope->start_s * rate);
    const size_t last = min_size(first + (size_t)(envelope->length_s * rate), audio->frames);
    double complex wave = cexp(I * phase);
    double level = 0.0;
    for (size_t at = first; at + CONTROL_FRAMES <= last; at += CONTROL_FRAMES) {
        const double t = (double)(at - first) / rate;
        const double bent = 1.0 + envelope->vibrato * sin(2.0 * M_PI * envelope->wobble_hz * t);
        const double complex turn = cexp(2.0 * M_PI * I * hz * bent / rate);
        const double target = gain * gate_at(envelope, t) * pow(swell_at(envelope, t), swell_power);
        const double change = (target - level) / CONTROL_FRAMES;
        for (int i = 0; i < CONTROL_FRAMES; i++) {
            wave *= turn;
            level += change;
            audio->samples[at + i] += (float)(level * creal(wave));
        }
    }
}

static void add_chord(Audio *audio, const Envelope *envelope, const Timbre *timbre, int notes,
                      double gain, Random *random) {
    int key = 36 + random_below(random, notes > 1 ? 30 : 60);
    for (int note = 0; note < notes; note++, key += 3 + random_below(random, 7)) {
        const double hz = 440.0 * exp2((key - 69 + random_uniform(random, -0.05, 0.05)) / 12.0);
        for (int k = 1; k <= timbre->partials && k * hz < 0.45 * audio->rate_hz; k++)
            add_partial(audio, envelope, k * hz,
                        gain * db_to_gain(-timbre->fall_db * log2(k) + 3.0 * random_normal(random)),
                        1.0 + timbre->brightening * log2(k), random_uniform(random, 0.0, 2 * M_PI));
    }
}

static void add_noise(Audio *audio, const Envelope *envelope, double gain, Random *random) {
    const Biquad colour =
        biquad_lowpass(log_uniform(random, 300.0, 0.4 * audio->rate_hz), 0.7, audio->rate_hz);
    BiquadState state = {0};
    const size_t first = (size_t)(envelope->start_s * audio->rate_hz);
    const size_t frames = (size_t)(envelope->length_s * audio->rate_hz);
    double level = 0.0;
    for (size_t i = 0; i < frames && first + i < audio->frames; i++) {
        const double t = (double)i / audio->rate_hz;
        if (i % CONTROL_FRAMES == 0)
            level = gain * gate_at(envelope, t) * swell_at(envelope, t);
        audio->samples[first + i] +=
            (float)(level * biquad_step(&colour, &state, random_uniform(random, -1.0, 1.0)));
    }
}

// A third are pure sines, the hardest to tell from a howl.
static Timbre any_timbre(Random *random) {
    return (Timbre){
        .partials = random_below(random, 3) == 0 ? 1 : 2 + random_below(random, MAX_PARTIALS - 1),
        .fall_db = random_uniform(random, 3.0, 15.0)};
}

static Envelope any_envelope(double start_s, double length_s, Random *random) {
    Envelope envelope = {.start_s = start_s, .length_s = length_s};
    envelope.shape = (RiseShape)random_below(random, RISE_SHAPES);
    envelope.attack_s = log_uniform(random, 0.015, 0.2);
    envelope.wobble_hz = random_uniform(random, 4.0, 7.0);
    return envelope;
}

static void make_organ(Audio *audio, double seconds, Random *random) {
    const Timbre timbre = any_timbre(random);
    const double tremolo = random_below(random, 4) == 0 ? 0.15 : 0.0;
    for (double start_s = 0.0; start_s < seconds - 0.5;) {
        const double length_s = fmin(log_uniform(random, 0.4, 8.0), seconds - start_s);
        Envelope envelope = any_envelope(start_s, length_s, random);
        envelope.tremolo = tremolo;
        const int notes = 1 + random_below(random, 5);
        add_chord(audio, &envelope, &timbre, notes, log_uniform(random, 0.3, 1.0), random);
        start_s += length_s + (random_below(random, 4) == 0 ? log_uniform(random, 0.2, 2.0) : 0.0);
    }
}

static void make_crescendos(Audio *audio, double seconds, Random *random) {
    for (double start_s = 0.0; start_s < seconds - 1.5;) {
        const double swell_s = fmin(log_uniform(random, 1.0, 10.0), seconds - start_s - 0.5);
        Envelope envelope =
            any_envelope(start_s, swell_s + random_uniform(random, 0.1, 0.5), random);
        envelope.swell_s = swell_s;
        envelope.swell_db = random_uniform(random, 15.0, 50.0);
        envelope.swell_shape = random_below(random, 4) ? RISE_EXPONENTIAL : RISE_COSINE;
        Timbre timbre = any_timbre(random);
        timbre.brightening = random_uniform(random, 0.0, 0.2);
        const int sound = random_below(random, 5);
        envelope.vibrato = sound == 1 ? random_uniform(random, 0.002, 0.03) : 0.0;
        if (sound == 0)
            add_noise(audio, &envelope, 3.0, random);
        else
            add_chord(audio, &envelope, &timbre, sound < 4 ? 1 : 4, 1.0, random);
        start_s += envelope.length_s + log_uniform(random, 0.1, 1.5);
    }
}

// Each clapper has their own pitch and pace, and joins and leaves in their own time.
static void make_applause(Audio *audio, double seconds, Random *random) {
    const double rate = audio->rate_hz;
    const int clappers = (int)log_uniform(random, 8.0, 300.0);
    const double joining_s = log_uniform(random, 0.3, 4.0);
    const double decay = exp(-1.0 / (0.003 * rate));
    for (int c = 0; c < clappers; c++) {
        const Biquad hand = biquad_lowpass(log_uniform(random, 700.0, 3000.0), 2.5, rate);
        const double gain = log_uniform(random, 0.2, 1.0);
        const double pace_s = random_uniform(random, 0.18, 0.35);
        const double end_s = seconds * random_uniform(random, 0.7, 0.99) - 0.03;
        for (double t = joining_s * sqrt(random_uniform(random, 0.0, 1.0)); t < end_s;) {
            BiquadState state = {0};
            double level = gain;
            for (size_t i = (size_t)(t * rate); level > 0.003 * gain; i++) {
                const double burst = level * random_uniform(random, -1.0, 1.0);
                audio->samples[i] += (float)(biquad_step(&hand, &state, burst) + 0.2 * burst);
                level *= decay;
            }
            t += pace_s * random_uniform(random, 0.85, 1.15);
        }
    }
}

static void make_bursts(Audio *audio, Random *random) {
    for (size_t i = 0; i < audio->frames; i++)
        if (i % (3 * (size_t)audio->rate_hz) < (size_t)audio->rate_hz / 3)
            audio->samples[i] = (float)random_uniform(random, -1.0, 1.0);
}

static Status cut_recording(Audio *audio, const Audio *recording, Random *random, Error *err) {
    AUTO(Audio) take = NULL;
    const double speed = exp2(random_uniform(random, -3.0, 3.0) / 12.0);
    TRY(audio_new(1, recording->frames, (int)(recording->rate_hz * speed), &take, err));
    for (size_t i = 0; i < take->frames; i++) {
        const double edge_s = (double)min_size(i, take->frames - 1 - i) / take->rate_hz;
        take->samples[i] = recording->samples[i] * (float)fmin(edge_s / 0.01, 1.0);
    }
    TRY(audio_resample(&take, audio->rate_hz, RESAMPLE_SIGNAL, err));
    const size_t start = (size_t)(random_bits(random) % take->frames);
    for (size_t i = 0; i < audio->frames; i++) {
        const double edge_s = (double)min_size(i, audio->frames - 1 - i) / audio->rate_hz;
        audio->samples[i] =
            take->samples[(start + i) % take->frames] * (float)fmin(edge_s / 0.01, 1.0);
    }
    return STATUS_OK;
}

Status programme_make(ProgrammeKind kind, const Audio *recording, double seconds, int rate_hz,
                      uint64_t seed, Audio **out, Error *err) {
    AUTO(Audio) audio = NULL;
    TRY(audio_new(1, (size_t)(seconds * rate_hz), rate_hz, &audio, err));
    Random random = {seed};
    if ((int)kind < PROGRAMME_RECORDINGS)
        TRY(cut_recording(audio, recording, &random, err));
    else if (kind == PROGRAMME_ORGAN)
        make_organ(audio, seconds, &random);
    else if (kind == PROGRAMME_CRESCENDO)
        make_crescendos(audio, seconds, &random);
    else if (kind == PROGRAMME_APPLAUSE)
        make_applause(audio, seconds, &random);
    else if (kind == PROGRAMME_BURSTS)
        make_bursts(audio, &random);
    *out = STEAL(audio);
    return STATUS_OK;
}
