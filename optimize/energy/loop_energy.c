#include "optimize/energy/loop_energy.h"

#include <cblas.h>
#include <string.h>

#include "optimize/energy/interference.h"
#include "optimize/room_change.h"
#include "render/chain/strip.h"
#include "render/reverb/design/fdn_design.h"
#include "render/reverb/reverb_power.h"

// A room's energy goes with its decay, so this is a decay that is a quarter longer.
#define LIVELIER_DB 1.0
#define UNKNOWN_RISE_DB 130.0F
// The most that the cascade passes straight on, as an amplitude: that adds in phase to the wire.
#define CASCADE_DIRECT 0.45

enum { WHOLE_ROOM, EARLY_PART, PHASE_MODELS };
enum { MOST_ROUNDS = 24 };

struct LoopEnergy {
    Spectra *room, *filters; // without their samples
    float *coherence;        // [band][microphone][microphone]
    // Null unless the filters are fitted. The room's tail may or may not stay, so the worse counts.
    Interference *interference[PHASE_MODELS];
};

static Status find_interference(LoopEnergy *energy, const Matrix *room, Progress *progress,
                                Error *err) {
    AUTO(Matrix) early = NULL;
    AUTO(Spectra) spectra = NULL;
    TRY(interference_new(energy->room, energy->filters, &energy->interference[WHOLE_ROOM], err));
    TRY(room_first_part(room, DIRECT_S, &early, err));
    TRY(spectra_new(early, progress, &spectra, err));
    TRY(interference_new(spectra, energy->filters, &energy->interference[EARLY_PART], err));
    interference_take_own(energy->interference[EARLY_PART], energy->interference[WHOLE_ROOM]);
    return STATUS_OK;
}

Status loop_energy_new(const Matrix *room, const Matrix *filters, bool fitted, Progress *progress,
                       LoopEnergy **out, Error *err) {
    if (room->microphones != filters->microphones || room->loudspeakers != filters->loudspeakers ||
        room->rate_hz != filters->rate_hz)
        return FAIL(err, STATUS_INVALID, "the filters do not fit the room; train them again");
    AUTO(LoopEnergy) energy = NEW(LoopEnergy, 1);
    if (!energy)
        return FAIL_MEMORY(err);
    TRY(spectra_new(room, progress, &energy->room, err));
    TRY(spectra_new(filters, progress, &energy->filters, err));
    const size_t cells = (size_t)room->microphones * (size_t)room->microphones;
    energy->coherence = NEW(float, (cells * GAIN_BANDS));
    if (!energy->coherence)
        return FAIL_MEMORY(err);
    for (int band = 0; band < GAIN_BANDS; band++)
        TRY(spectra_coherence(energy->room, band, energy->coherence + (size_t)band * cells, err));
    if (fitted)
        TRY(find_interference(energy, room, progress, err));
    mem_free(STEAL(energy->room->samples));
    mem_free(STEAL(energy->filters->samples));
    *out = STEAL(energy);
    return STATUS_OK;
}

void loop_energy_free(LoopEnergy *energy) {
    if (!energy)
        return;
    spectra_free(energy->room);
    spectra_free(energy->filters);
    mem_free(energy->coherence);
    for (int i = 0; i < PHASE_MODELS; i++)
        interference_free(energy->interference[i]);
    mem_free(energy);
}

// The chain in one band, as powers. What all channels share is left out until the end.
typedef struct {
    int microphones, loudspeakers;
    const Routing *routing;
    const float *room, *filters;
    float inputs[MAX_MICROPHONES], weights[MAX_MICROPHONES], outputs[MAX_LOUDSPEAKERS];
    float straight, mixed, diffuse; // ahead of the filters; the last is a part of `mixed`
    float after, random;            // after them; likewise
    float early[EARLY_KINDS];
    bool turns, has_early;
} Trip;

static void average_pairs(float *powers, int count, bool backwards) {
    const int pairs = (count + 1) / 2;
    for (int i = 0; i < pairs; i++) {
        const int a = 2 * (backwards ? pairs - 1 - i : i), b = (a + 1) % count;
        powers[a] = powers[b] = 0.5F * (powers[a] + powers[b]);
    }
}

static void reverberate(const Trip *trip, float *powers, bool backwards) {
    float mean = 0.0F;
    for (int m = 0; m < trip->microphones; m++)
        mean += powers[m] / (float)trip->microphones;
    if (trip->turns)
        average_pairs(powers, trip->microphones, backwards);
    for (int m = 0; m < trip->microphones; m++)
        powers[m] = trip->straight * powers[m] + trip->mixed * mean;
}

static void add_taps(const Trip *trip, const float *from, float *to, bool backwards) {
    for (int i = 0; trip->has_early && i < trip->routing->tap_count; i++) {
        const EarlyTap *tap = &trip->routing->taps[i];
        to[backwards ? tap->microphone : tap->loudspeaker] +=
            trip->early[tap->kind] * tap->gain * tap->gain *
            from[backwards ? tap->loudspeaker : tap->microphone];
    }
}

// A table of paths times a vector: towards the loudspeakers, or towards the microphones.
static void cross(const Trip *trip, const float *paths, bool outwards, float scale, const float *in,
                  float *out) {
    cblas_sgemv(CblasRowMajor, outwards ? CblasNoTrans : CblasTrans, trip->loudspeakers,
                trip->microphones, scale, paths, trip->microphones, in, 1, 0.0F, out, 1);
}

static void multiply(float *out, const float *a, const float *b, int count) {
    for (int i = 0; i < count; i++)
        out[i] = a[i] * b[i];
}

// From the microphones' strip round to itself. `played` gets the loudspeakers' powers.
static void go_round(const Trip *trip, const float *in, float *played, float *out) {
    float channels[MAX_MICROPHONES] = {0};
    multiply(channels, in, trip->weights, trip->microphones);
    reverberate(trip, channels, false);
    cross(trip, trip->filters, true, trip->after, channels, played);
    add_taps(trip, in, played, false);
    multiply(played, played, trip->outputs, trip->loudspeakers);
    cross(trip, trip->room, false, 1.0F, played, out);
    multiply(out, out, trip->inputs, trip->microphones);
}

// The transpose. `heard` gets what a unit of each loudspeaker's power is worth.
static void go_back(const Trip *trip, const float *in, float *heard, float *out) {
    float channels[MAX_MICROPHONES] = {0}, fed[MAX_LOUDSPEAKERS];
    multiply(channels, in, trip->inputs, trip->microphones);
    cross(trip, trip->room, true, 1.0F, channels, heard);
    multiply(fed, heard, trip->outputs, trip->loudspeakers);
    cross(trip, trip->filters, false, trip->after, fed, out);
    reverberate(trip, out, true);
    multiply(out, out, trip->weights, trip->microphones);
    add_taps(trip, fed, out, true);
}

typedef struct {
    float microphones[MAX_MICROPHONES], loudspeakers[MAX_LOUDSPEAKERS];
} Mode;

// By power iteration. The largest ratio of any entry never lies under the eigenvalue (Collatz and
// Wielandt), so stopping early errs on the safe side.
static double find_mode(const Trip *trip, bool backwards, Mode *mode) {
    float *vector = mode->microphones, next[MAX_MICROPHONES];
    double bound = INFINITY;
    for (int m = 0; m < trip->microphones; m++)
        vector[m] = 1.0F / (float)trip->microphones;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        (backwards ? go_back : go_round)(trip, vector, mode->loudspeakers, next);
        double sum = 0.0, ratio = 0.0;
        for (int m = 0; m < trip->microphones; m++) {
            sum += next[m];
            ratio = fmax(ratio, (double)next[m] / vector[m]);
        }
        if (!isfinite(sum))
            return INFINITY;
        bound = fmin(bound, ratio);
        if (sum == 0.0 || ratio < 1.004 * sum)
            break;
        for (int m = 0; m < trip->microphones; m++)
            vector[m] = (float)fmax(next[m] / sum, 1e-25);
    }
    return bound;
}

static double find_shares(const float *a, const float *b, int count, float *shares) {
    double sum = 0.0;
    for (int i = 0; i < count; i++)
        sum += (double)a[i] * b[i];
    for (int i = 0; i < count; i++)
        shares[i] = sum > 0.0 ? (float)((double)a[i] * b[i] / sum) : 1.0F / (float)count;
    return sum;
}

// The mean energy gain of a trip, with each channel's share in it and how diverse it is.
static double analyse(const Trip *trip, const float *coherence, Mode *shares, Diversity *out) {
    Mode right, left, part;
    const double gain = find_mode(trip, false, &right);
    if (!(gain > 0.0 && isfinite(gain) && isfinite(find_mode(trip, true, &left)))) {
        *shares = (Mode){0};
        *out = (Diversity){.microphones = 1.0, .loudspeakers = 1.0, .channels = 1};
        return gain > 0.0 ? INFINITY : 0.0;
    }
    const int count = trip->microphones;
    find_shares(left.microphones, right.microphones, count, shares->microphones);
    const double whole = find_shares(left.loudspeakers, right.loudspeakers, trip->loudspeakers,
                                     shares->loudspeakers);
    cblas_sgemv(CblasRowMajor, CblasNoTrans, count, count, 1.0F, coherence, count,
                shares->microphones, 1, 0.0F, part.microphones, 1);
    *out = (Diversity){
        .microphones = 1.0 / cblas_sdot(count, shares->microphones, 1, part.microphones, 1),
        .loudspeakers =
            1.0 / cblas_sdot(trip->loudspeakers, shares->loudspeakers, 1, shares->loudspeakers, 1),
        .channels = count,
        .random_share = trip->after > 0.0F ? trip->random / trip->after : 0.0};
    if (trip->diffuse > 0.0F && whole > 0.0) {
        Trip alone = *trip;
        alone.straight = 0.0F;
        alone.mixed = trip->diffuse;
        alone.has_early = false;
        go_round(&alone, right.microphones, part.loudspeakers, part.microphones);
        out->diffuse_share = fmin(
            cblas_dsdot(trip->loudspeakers, left.loudspeakers, 1, part.loudspeakers, 1) / whole,
            1.0);
    }
    return gain;
}

// What the settings come to before any band is looked at.
typedef struct {
    const LoopEnergy *energy;
    const ChainSettings *settings;
    StripForm before, after;
    Tone early_eq;
    double wire_after, wet_after[GAIN_BANDS];
    bool wet_in_phase; // a design's direct part is the same on every loudspeaker
} Chain;

static void describe_reverbs(Chain *chain, Trip *trip) {
    const ReverbMix mix = chain_reverb_mix(chain->settings);
    double straight = mix.wire_before, mixed = 0.0, diffuse = 0.0;
    chain->wire_after = mix.wire_after;
    for (int i = 0; i < mix.count; i++) {
        const ReverbSettings *reverb = mix.reverbs[i];
        const double power = mix.sends[i] * mix.sends[i];
        if (power == 0.0)
            continue;
        if (reverb->placement == REVERB_AFTER) {
            double powers[GAIN_BANDS];
            reverb_band_powers(reverb, chain->energy->room->rate_hz, powers);
            for (int band = 0; band < GAIN_BANDS; band++)
                chain->wet_after[band] += power * powers[band];
            chain->wet_in_phase |= reverb->design && reverb->design->direct_frames > 0;
        } else if (reverb_is_diffuse(reverb, trip->routing)) {
            diffuse += mix.sends[i]; // they share their delays, so two add in phase
        } else {
            straight += CASCADE_DIRECT * mix.sends[i];
            mixed += mix.sends[i];
        }
    }
    trip->straight = (float)(straight * straight);
    trip->diffuse = (float)(diffuse * diffuse);
    trip->mixed = trip->diffuse + (float)(mixed * mixed * (1.0 - CASCADE_DIRECT * CASCADE_DIRECT));
}

static float risen(float gain, float rise_db) {
    return gain * gain * exp10f((rise_db < UNKNOWN_RISE_DB ? rise_db : UNKNOWN_RISE_DB) / 10.0F);
}

static void describe_band(const Chain *chain, const RoomRise *rise, int band, Trip *trip) {
    float gains[MAX_LOUDSPEAKERS];
    for (int m = 0; m < trip->microphones; m++)
        trip->inputs[m] = risen(chain->before.gain[m], rise ? rise->microphones_db[band][m] : 0.0F);
    for (int l = 0; l < trip->loudspeakers; l++) {
        trip->outputs[l] =
            risen(chain->after.gain[l], rise ? rise->loudspeakers_db[band][l] : 0.0F);
        gains[l] = sqrtf(trip->outputs[l]);
    }
    double factor = chain->energy->interference[0] ? 0.0 : 1.0;
    for (int i = 0; i < PHASE_MODELS && chain->energy->interference[i]; i++)
        factor = fmax(factor, interference_factor(chain->energy->interference[i], band, gains,
                                                  chain->settings->loudspeakers));
    trip->random =
        (float)(chain->wet_after[band] * (chain->wet_in_phase ? fmax(factor, 1.0) : 1.0));
    trip->after = trip->random + (float)(chain->wire_after * chain->wire_after * factor);
}

static double tone_power(const Tone *tone, double low_hz, double high_hz, int rate_hz) {
    const double gain =
        fmax(tone_gain(tone, (low_hz + high_hz) / 2.0, rate_hz),
             fmax(tone_gain(tone, low_hz, rate_hz), tone_gain(tone, high_hz, rate_hz)));
    return gain * gain;
}

static double limit_of(double power) { return clamp(-power_to_db(power), 2.0 * OFF_DB, -OFF_DB); }

static void judge_narrow_band(const Chain *chain, Trip *trip, int narrow, EnergyLimit *out) {
    const LoopEnergy *energy = chain->energy;
    const int rate_hz = energy->room->rate_hz, band = narrow / NARROW_PER_BAND;
    double low_hz, high_hz;
    if (!narrow_band_edges(narrow, rate_hz, &low_hz, &high_hz))
        return;
    trip->room = spectra_power(energy->room, narrow);
    trip->filters = spectra_power(energy->filters, narrow);
    const double early = tone_power(&chain->early_eq, low_hz, high_hz, rate_hz);
    for (int kind = 0; kind < EARLY_KINDS; kind++)
        trip->early[kind] = (float)(early * pow(level_to_gain(chain->settings->early_db[kind]), 2));
    Mode shares;
    Diversity diversity;
    const size_t cells = (size_t)trip->microphones * (size_t)trip->microphones;
    const double gain =
        analyse(trip, energy->coherence + (size_t)band * cells, &shares, &diversity) *
        tone_power(&chain->before.tone, low_hz, high_hz, rate_hz) *
        tone_power(&chain->after.tone, low_hz, high_hz, rate_hz);
    diversity.variation_hz = chain_variation_hz(chain->settings);
    const double limit_db = limit_of(gain * pow(10.0, crest_db(&diversity) / 10.0));
    out->mean_db = fmin(out->mean_db, limit_of(gain));
    out->limits.band_db[band] = fmin(out->limits.band_db[band], limit_db);
    if (limit_db >= out->limit_db)
        return;
    out->limit_db = limit_db;
    out->critical_hz = (low_hz + high_hz) / 2.0;
    out->diversity = diversity;
    memcpy(out->limits.microphone_share, shares.microphones,
           (size_t)trip->microphones * sizeof(float));
    memcpy(out->limits.loudspeaker_share, shares.loudspeakers,
           (size_t)trip->loudspeakers * sizeof(float));
}

void loop_energy_limit(const LoopEnergy *energy, const ChainSettings *settings,
                       const RoomRise *rise, EnergyLimit *out) {
    const Routing *routing = settings->routing;
    const int rate_hz = energy->room->rate_hz;
    Chain chain = {.energy = energy, .settings = settings};
    Trip trip = {.microphones = energy->room->microphones,
                 .loudspeakers = energy->room->loudspeakers,
                 .routing = routing,
                 .turns = routing || chain_variation_hz(settings) > 0.0};
    strip_form_microphones(&chain.before, settings, rate_hz);
    strip_form_loudspeakers(&chain.after, settings, rate_hz);
    if (routing)
        chain.early_eq = tone_equaliser(routing->early_eq_db, rate_hz);
    for (int m = 0; m < trip.microphones; m++)
        trip.weights[m] = routing ? (float)pow(routing->microphone_gain[m], 2.0) : 1.0F;
    for (int kind = 0; kind < EARLY_KINDS; kind++)
        trip.has_early |= routing && settings->early_db[kind] > OFF_DB;
    describe_reverbs(&chain, &trip);

    *out = (EnergyLimit){.mean_db = -OFF_DB, .limit_db = -OFF_DB};
    for (int band = 0; band < GAIN_BANDS; band++) {
        out->limits.band_db[band] = -OFF_DB;
        describe_band(&chain, rise, band, &trip);
        for (int i = 0; i < NARROW_PER_BAND; i++)
            judge_narrow_band(&chain, &trip, NARROW_PER_BAND * band + i, out);
    }
}

double energy_allowance_db(Trust trust) { return trust == TRUST_CHANGE ? LIVELIER_DB : 0.0; }

Gbi energy_limit_as_gbi(const EnergyLimit *limit, Trust trust) {
    Gbi gbi = {.critical_hz = limit->critical_hz};
    for (int level = 0; level < TRUST_LEVELS; level++)
        gbi.gbi_db[level] =
            level <= (int)trust ? limit->limit_db - energy_allowance_db((Trust)level) : NAN;
    for (int point = 0; point < GBI_CURVE_POINTS; point++)
        gbi.curve_db[point] = (float)-limit->limits.band_db[point / GAIN_BAND_POINTS];
    return gbi;
}
