#include "measure/wiring.h"

#include <stdlib.h>

#include "core/maths/biquad.h"
#include "core/units.h"
#include "measure/align.h"
#include "measure/analysis/envelope.h"
#include "measure/sentences.h"
#include "measure/session/blocks.h"

#define WEAK_DB 12.0
#define OWN_BAND 0.1 // of the energy per hertz in a channel's strongest octave
// Crossovers turn the phase, so a direct sound has no sign of its own. It can only be the mirror
// image of another, from the same make of loudspeaker, below the tweeter's range.
#define POLARITY_HZ 1500.0
#define DIRECT_S 0.0025
#define SLACK_S 0.0002 // by which two onsets may be misjudged
#define SAME_SHAPE 0.9
#define EARLY_S 0.1
// Microphones a few centimetres apart are alike too. One loudspeaker among two on an output
// gives 0.7.
#define SAME_MICROPHONE 0.98
#define SAME_LOUDSPEAKER 0.6

enum { VOTERS = 6 }; // paths by which two channels are compared

// The microphones or the loudspeakers, each with its paths to those of the other side.
typedef struct {
    bool microphones;
    int count, others, system;
    json_t *entries;
} Side;

typedef struct {
    const Matrix *room;
    Matrix *early;     // differenced, since low frequencies are alike everywhere
    Matrix *direct;    // low-passed, from SLACK_S ahead of each onset
    Energies *octaves; // of each path
    json_t *warnings;
} Check;

static size_t path_index(const Check *check, const Side *side, int own, int other) {
    const int m = side->microphones ? own : other, l = side->microphones ? other : own;
    return (size_t)l * (size_t)check->room->microphones + (size_t)m;
}

static ChannelName name_of(const Side *side, int own) {
    return side->microphones ? microphone_name(own, side->system) : loudspeaker_name(own);
}

static void add_fault(const Side *side, int own, const char *fault) {
    json_t *entry = json_array_get(side->entries, (size_t)own);
    json_array_append_new(json_object_get(entry, "faults"), json_string(fault));
}

static void copy_direct(const Matrix *room, const float *path, size_t onset, float *direct,
                        size_t frames) {
    const size_t slack = (size_t)ceil(SLACK_S * room->rate_hz);
    for (size_t n = slack - min_size(slack, onset); n < frames; n++)
        direct[n] = onset + n - slack < room->frames ? path[onset + n - slack] : 0.0F;
    const Biquad lowpass[] = {biquad_lowpass(POLARITY_HZ, 0.5412, room->rate_hz),
                              biquad_lowpass(POLARITY_HZ, 1.3066, room->rate_hz)};
    biquad_filter(lowpass, COUNT_OF(lowpass), direct, frames);
}

static void read_paths(Check *check) {
    const Matrix *room = check->room;
    const size_t paths = (size_t)room->microphones * (size_t)room->loudspeakers;
    size_t earliest = room->frames;
    for (size_t p = 0; p < paths; p++) {
        const float *path = room->samples + p * room->frames;
        if (signal_dot(path, path, room->frames) == 0.0)
            continue;
        const size_t onset = response_onset(path, min_size(room->frames, (size_t)room->rate_hz));
        copy_direct(room, path, onset, check->direct->samples + p * check->direct->frames,
                    check->direct->frames);
        earliest = min_size(earliest, onset);
    }
    const size_t frames = min_size(check->early->frames, room->frames - earliest);
    for (size_t p = 0; p < paths; p++) {
        const float *path = room->samples + p * room->frames + earliest;
        for (size_t n = 0; n < frames; n++)
            check->early->samples[p * check->early->frames + n] =
                path[n] - (earliest + n > 0 ? path[(ptrdiff_t)n - 1] : 0.0F);
    }
}

// The upper median over the system's channels that are alive.
static double usual_of(const Side *side, const double *energy) {
    double sorted[MAX_LOUDSPEAKERS];
    size_t alive = 0;
    for (int own = 0; own < side->system; own++)
        if (energy[own] > 0.0)
            sorted[alive++] = energy[own];
    return isnan(median_of(sorted, alive)) ? NAN : sorted[alive / 2];
}

// Each channel's level against the usual one, over the octaves in which it is strong itself, so
// that a subwoofer is held against the bass of the others. NAN for a dead channel.
static void find_levels(const Check *check, const Side *side, double *level_db) {
    double energy[OCTAVE_BANDS][MAX_LOUDSPEAKERS] = {0}, usual[OCTAVE_BANDS];
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        for (int own = 0; own < side->count; own++)
            for (int other = 0; other < side->others; other++)
                energy[band][own] += check->octaves[path_index(check, side, own, other)].band[band];
        usual[band] = usual_of(side, energy[band]);
    }
    for (int own = 0; own < side->count; own++) {
        double densest = 0.0, sum = 0.0, others = 0.0;
        for (int band = 0; band < OCTAVE_BANDS; band++)
            densest = fmax(densest, energy[band][own] / octave_hz(band));
        for (int band = 0; band < OCTAVE_BANDS; band++)
            if (energy[band][own] / octave_hz(band) > OWN_BAND * densest && !isnan(usual[band])) {
                sum += energy[band][own];
                others += usual[band];
            }
        level_db[own] = densest > 0.0 ? power_to_db(others > 0.0 ? sum / others : 1.0) : NAN;
    }
}

static void check_levels(const Check *check, Side *side) {
    double level_db[MAX_LOUDSPEAKERS];
    find_levels(check, side, level_db);
    for (int own = 0; own < side->count; own++) {
        const double db = level_db[own];
        json_array_append_new(side->entries,
                              json_pack("{s:o, s:[]}", "level_db", json_rounded(db, 1), "faults"));
        if (isnan(level_db[own])) {
            add_fault(side, own, "dead");
            sentence_add(check->warnings, "%s is dead: %s", name_of(side, own).text,
                         !side->microphones
                             ? "no microphone hears it. Check its amplifier and cable, "
                               "then measure again."
                         : own < side->system
                             ? "it hears no loudspeaker. Check its cable and phantom power, then "
                               "measure again."
                             : "it hears no loudspeaker. It is needed only for tuning.");
        } else if (db < -WEAK_DB && own < side->system) {
            add_fault(side, own, "weak");
            sentence_add(check->warnings,
                         "%s is very weak, %.0f dB below the others. Check its gain.",
                         name_of(side, own).text, -db);
        }
    }
}

// 1 if two channels' direct sounds have the same shape, -1 if they mirror each other, else 0.
static int relation(const Check *check, const Side *side, int a, int b) {
    const size_t frames = check->direct->frames;
    const size_t slack = (size_t)ceil(SLACK_S * check->room->rate_hz);
    int sum = 0, votes = 0;
    for (int other = 0; other < side->others && votes < VOTERS; other++) {
        const float *x = check->direct->samples + path_index(check, side, a, other) * frames;
        const float *y = check->direct->samples + path_index(check, side, b, other) * frames;
        const double similarity =
            align_pattern(x + slack, frames - 2 * slack, y, 2 * slack + 1).similarity;
        if (fabs(similarity) > SAME_SHAPE) {
            sum += similarity > 0.0 ? 1 : -1;
            votes++;
        }
    }
    if (votes < min_int(2, side->others) || 3 * abs(sum) < 2 * votes)
        return 0;
    return sum > 0 ? 1 : -1;
}

// The majority of its kind is taken to be right, and in a tie the first of them.
static void check_polarity(const Check *check, const Side *side) {
    int friends[MAX_LOUDSPEAKERS] = {0}, to_first[MAX_LOUDSPEAKERS] = {0};
    for (int own = 1; own < side->count; own++)
        for (int earlier = 0; earlier < own; earlier++) {
            const int sign = relation(check, side, earlier, own);
            friends[own] += sign;
            friends[earlier] += sign;
            to_first[own] = to_first[own] != 0 ? to_first[own] : sign;
        }
    for (int own = 0; own < side->count; own++)
        if (friends[own] < -1 || (friends[own] == -1 && to_first[own] < 0)) {
            add_fault(side, own, "reversed");
            sentence_add(check->warnings,
                         "%s is reversed against the others. Swap its two signal wires, then "
                         "measure again.",
                         name_of(side, own).text);
        }
}

// The mean likeness of two channels' paths, over the first few at which both are heard.
static bool alike(const Check *check, const Side *side, int a, int b) {
    const size_t frames = check->early->frames;
    const double needed =
        side->microphones || side->others < 3 ? SAME_MICROPHONE : SAME_LOUDSPEAKER;
    double sum = 0.0;
    int heard = 0;
    for (int other = 0; other < side->others && heard < VOTERS; other++) {
        const float *x = check->early->samples + path_index(check, side, a, other) * frames;
        const float *y = check->early->samples + path_index(check, side, b, other) * frames;
        const double energies = signal_dot(x, x, frames) * signal_dot(y, y, frames);
        if (energies == 0.0)
            continue;
        sum += fabs(signal_dot(x, y, frames)) / sqrt(energies);
        if (++heard >= 2 && sum < 0.25 * heard)
            break;
    }
    return heard > 0 && sum >= needed * heard;
}

static void check_doubles(const Check *check, const Side *side) {
    for (int own = 1; own < side->count; own++)
        for (int earlier = 0; earlier < own; earlier++) {
            if (!alike(check, side, earlier, own))
                continue;
            add_fault(side, own, "doubled");
            ChannelName twin = name_of(side, earlier);
            twin.text[0] = (char)(twin.text[0] - 'A' + 'a');
            sentence_add(check->warnings, "%s doubles %s: both %s. Check the routing.",
                         name_of(side, own).text, twin.text,
                         side->microphones ? "inputs carry the same signal"
                                           : "outputs reach the same loudspeaker");
            break;
        }
}

Status wiring_check(const Matrix *room, int system, json_t **result, Error *err) {
    const int count = room->microphones, speakers = room->loudspeakers;
    AUTO(Matrix) early = NULL;
    TRY(matrix_new(count, speakers, (size_t)(EARLY_S * room->rate_hz), room->rate_hz, &early, err));
    AUTO(Matrix) direct = NULL;
    TRY(matrix_new(count, speakers, (size_t)(DIRECT_S * room->rate_hz), room->rate_hz, &direct,
                   err));
    AUTO_FREE Energies *octaves = NEW(Energies, (size_t)count * (size_t)speakers);
    AUTO(json_t) found = json_pack("{s:[], s:[], s:[]}", "warnings", "microphones", "loudspeakers");
    if (!octaves || !found)
        return FAIL_MEMORY(err);
    Check check = {room, early, direct, octaves, json_object_get(found, "warnings")};
    Side microphones = {true, count, speakers, system, json_object_get(found, "microphones")};
    Side loudspeakers = {false, speakers, count, speakers, json_object_get(found, "loudspeakers")};
    TRY(blocks_of_paths(room, octaves, err));
    read_paths(&check);
    check_levels(&check, &microphones);
    check_levels(&check, &loudspeakers);
    check_polarity(&check, &microphones);
    check_polarity(&check, &loudspeakers);
    check_doubles(&check, &microphones);
    check_doubles(&check, &loudspeakers);
    *result = STEAL(found);
    return STATUS_OK;
}
