#include "measure/compare.h"

#include "measure/analysis/bands.h"
#include "measure/analysis/room_decay.h"
#include "measure/compare/crossing.h"
#include "measure/compare/slope.h"
#include "measure/compare/transducers.h"
#include "measure/sentences.h"

#define TRUSTED_C 2.0 // the drift that the guard allows for
#define NOTABLE_C 0.3
#define NOTABLE_FRAMES 1.0
#define DECAY_CHANGE 0.1
#define NOTABLE_RISE_DB 1.5
#define SAME_PATH 0.7
#define SURELY_SAME 0.85
#define LIKELY_CROSSED 0.5
#define BETTER_MATCH 0.1 // by which crossed channels must be more alike once they are uncrossed

enum { FIRST_BAND = 2, LAST_BAND = 8 }; // 125 Hz to 8 kHz

// Changes after which the measurement no longer holds, and those that do no harm.
typedef struct {
    json_t *findings, *remarks;
} Sentences;

static void describe_times(const PathChanges *changes, int rate_hz, json_t *result,
                           const Sentences *say) {
    const double warmer_c = changes->warmer_c, latency = changes->latency_frames;
    json_object_set_new(result, "latency_frames", json_rounded(latency, 1));
    json_object_set_new(result, "warmer_c", json_rounded(warmer_c, 1));
    const bool beyond = round(10.0 * fabs(warmer_c)) > 10.0 * TRUSTED_C;
    if (fabs(warmer_c) >= NOTABLE_C)
        sentence_add(beyond ? say->findings : say->remarks, "The air is %.1f °C %s%s.",
                     fabs(warmer_c), warmer_c > 0.0 ? "warmer" : "cooler",
                     beyond ? ", which is more than the 2 °C of drift that are allowed for" : "");
    if (fabs(latency) >= NOTABLE_FRAMES + changes->doubt_frames)
        sentence_add(say->remarks,
                     "The latency is %.0f frames (%.1f ms) %s. That does not change the limit.",
                     fabs(latency), 1000.0 * fabs(latency) / rate_hz,
                     latency > 0.0 ? "longer" : "shorter");
}

static void tell_decay(double was_s, double is_s, json_t *findings) {
    if (fabs(is_s / was_s - 1.0) >= DECAY_CHANGE)
        sentence_add(findings, "The reverberation time has gone from %.2f s to %.2f s.", was_s,
                     is_s);
}

static Status describe_decay(const Matrix *before, const Matrix *after, int microphones,
                             json_t *result, json_t *findings, Error *err) {
    double was[OCTAVE_BANDS], is[OCTAVE_BANDS];
    TRY(room_decay_s(before, microphones, was, err));
    TRY(room_decay_s(after, microphones, is, err));
    json_t *bands = json_array();
    for (int band = FIRST_BAND; band <= LAST_BAND; band++)
        json_array_append_new(bands, json_pack("{s:f, s:o, s:o}", "hz",
                                               band_at(octave_hz(band), BANDS_OCTAVE).hz,
                                               "before_s", json_rounded(was[band], 3), "after_s",
                                               json_rounded(is[band], 3)));
    json_object_set_new(result, "decay", bands);
    tell_decay(room_decay_mid_s(was), room_decay_mid_s(is), findings);
    return STATUS_OK;
}

static Status check_shapes(const Matrix *before, const Matrix *after, int *microphones,
                           Error *err) {
    const int shared = min_int(before->microphones, after->microphones);
    if (before->loudspeakers != after->loudspeakers || *microphones > shared)
        return FAIL(err, STATUS_INVALID,
                    "these are not one installation: one has %d microphones and %d loudspeakers, "
                    "the other %d and %d",
                    before->microphones, before->loudspeakers, after->microphones,
                    after->loudspeakers);
    if (before->rate_hz != after->rate_hz)
        return FAIL(err, STATUS_INVALID, "the sample rates differ, %d and %d Hz; measure again",
                    before->rate_hz, after->rate_hz);
    *microphones = *microphones > 0 ? *microphones : shared;
    return STATUS_OK;
}

static int now_on(const ChannelList *list, int channel) {
    return list->count > 0 ? list->index[channel] : channel;
}

// The mean likeness of the paths on which two guesses differ. The first may be empty.
static double crossed_likeness(const PathChanges *changes, const Crossing *old,
                               const Crossing *crossing) {
    const int microphones = crossing->microphones.count;
    double sum = 0.0, count = 0.0;
    for (int p = 0; p < microphones * crossing->loudspeakers.count; p++) {
        const int m = p % microphones, l = p / microphones;
        const PathChange *path = &changes->paths[p];
        if ((crossing->microphones.index[m] != now_on(&old->microphones, m) ||
             crossing->loudspeakers.index[l] != now_on(&old->loudspeakers, l)) &&
            path->energy[0] * path->energy[1] > 0.0) {
            sum += fabs(path->similarity);
            count++;
        }
    }
    return count > 0.0 ? sum / count : 0.0;
}

static bool any_unlike(const PathChanges *changes, int paths) {
    for (int p = 0; p < paths; p++)
        if (fabs(changes->paths[p].similarity) < SURELY_SAME &&
            changes->paths[p].energy[0] * changes->paths[p].energy[1] > 0.0)
            return true;
    return false;
}

// If crossed cables explain the paths better, `changes` become those that are left without them.
// The first guess needs no latency, and gives it to the second.
static Status uncross(const Matrix *before, const Matrix *after, int microphones,
                      PathChanges **changes, Crossing *crossing, Matrix **uncrossed, Error *err) {
    for (int round = 0; round < 2 && any_unlike(*changes, microphones * before->loudspeakers);
         round++) {
        Crossing guess;
        TRY(crossing_find(before, after, microphones, round > 0 ? *changes : NULL, &guess, err));
        if (!guess.any && !crossing->any)
            continue;
        AUTO(Matrix) room = NULL;
        AUTO(PathChanges) rest = NULL;
        TRY(matrix_select(after, &guess.microphones, &guess.loudspeakers, &room, err));
        TRY(path_changes_new(before, room, microphones, &rest, err));
        const double likeness = crossed_likeness(rest, crossing, &guess);
        if (likeness < LIKELY_CROSSED ||
            likeness < crossed_likeness(*changes, crossing, &guess) + BETTER_MATCH)
            continue;
        *crossing = guess;
        path_changes_free(*changes);
        matrix_free(*uncrossed);
        *changes = STEAL(rest);
        *uncrossed = STEAL(room);
    }
    return STATUS_OK;
}

static void forget_crossed(const Crossing *crossing, RoomRise *rise) {
    for (int band = 0; band < GAIN_BANDS; band++) {
        for (int m = 0; m < crossing->microphones.count; m++)
            if (crossing->microphones.index[m] != m)
                rise->microphones_db[band][m] = INFINITY;
        for (int l = 0; l < crossing->loudspeakers.count; l++)
            if (crossing->loudspeakers.index[l] != l)
                rise->loudspeakers_db[band][l] = INFINITY;
    }
}

// A longer decay has more of its energy beyond the stretch that was heard.
static Status describe_slope(const Matrix *before, const Matrix *after, int microphones,
                             long latency_frames, const Hurry *hurry, RoomRise *rise,
                             json_t *result, json_t *findings, Error *err) {
    double octaves_s[OCTAVE_BANDS];
    TRY(room_decay_s(before, microphones, octaves_s, err));
    const double was_s = room_decay_mid_s(octaves_s);
    const double is_s = slope_decay_s(before, after, microphones, latency_frames, hurry, was_s);
    json_object_set_new(result, "decay",
                        json_pack("[{s:f, s:o, s:o}]", "hz", 700.0, "before_s",
                                  json_rounded(was_s, 3), "after_s", json_rounded(is_s, 3)));
    tell_decay(was_s, is_s, findings);
    const double heard_s = (double)(after->frames - hurry->first) / after->rate_hz;
    if (is_s > (1.0 + DECAY_CHANGE) * was_s)
        rise_add_everywhere(rise, power_to_db((1.0 - pow(1e-6, heard_s / was_s)) /
                                              (1.0 - pow(1e-6, heard_s / is_s))));
    return STATUS_OK;
}

// The largest change of level that has been put into words already.
static double told_db(const json_t *result) {
    double sum_db = fmax(json_get_number(result, "level_db", 0.0), 0.0) +
                    fmax(json_get_number(result, "treble_db", 0.0), 0.0);
    for (int side = 0; side < 2; side++) {
        const json_t *entries = json_object_get(result, side ? "loudspeakers" : "microphones");
        double most_db = 0.0;
        for (size_t i = 0; i < json_array_size(entries); i++)
            most_db = fmax(most_db, json_get_number(json_array_get(entries, i), "level_db", 0.0));
        sum_db += most_db;
    }
    return sum_db;
}

// The channel whose rise stands out from those of all the others, or -1.
static int outstanding(const float *rises_db, int count) {
    int first = 0;
    float second_db = 0.0F;
    for (int i = 1; i < count; i++) {
        second_db = fmaxf(second_db, fminf(rises_db[i], rises_db[first]));
        first = rises_db[i] > rises_db[first] ? i : first;
    }
    return count > 1 && rises_db[first] > second_db + NOTABLE_RISE_DB ? first : -1;
}

static void describe_rises(const RoomRise *rise, int microphones, int loudspeakers, json_t *result,
                           json_t *findings) {
    json_t *bands = json_array();
    int worst = 0;
    for (int band = 0; band < GAIN_BANDS; band++) {
        const double db = room_rise_band_db(rise, band);
        worst = db > room_rise_band_db(rise, worst) ? band : worst;
        if (db > 0.0)
            json_array_append_new(bands,
                                  json_pack("{s:o, s:o}", "hz", json_rounded(gain_band_hz(band), 0),
                                            "rise_db", json_rounded(db, 1)));
    }
    json_object_set_new(result, "rises", bands);
    const double db = room_rise_band_db(rise, worst);
    if (db <
        NOTABLE_RISE_DB + (json_array_size(findings) > 0 ? told_db(result) + NOTABLE_RISE_DB : 0.0))
        return;
    const int l = outstanding(rise->loudspeakers_db[worst], loudspeakers),
              m = outstanding(rise->microphones_db[worst], microphones);
    // New reflections bring new peaks, which are no news of their own.
    const json_t *whose =
        l >= 0   ? json_array_get(json_object_get(result, "loudspeakers"), (size_t)l)
        : m >= 0 ? json_array_get(json_object_get(result, "microphones"), (size_t)m)
                 : result;
    if (json_array_size(findings) > 0 && json_get_number(whose, "similarity", 0.0) < SAME_PATH)
        return;
    sentence_add(findings, "%s is up to %.1f dB louder near %.0f Hz.",
                 l >= 0   ? loudspeaker_name(l).text
                 : m >= 0 ? microphone_name(m, microphones).text
                          : "The room",
                 db, gain_band_hz(worst));
}

static void conclude(json_t *result, const Sentences *say) {
    const bool holds = json_array_size(say->findings) == 0;
    json_t *summary = json_object_get(result, "summary");
    json_object_set_new(result, "holds", json_boolean(holds));
    sentence_add(summary, "%s",
                 holds ? "The earlier measurement still holds."
                       : "The earlier measurement no longer holds.");
    json_array_extend(summary, say->findings);
    json_array_extend(summary, say->remarks);
}

Status compare_rises(const Matrix *before, const Matrix *after, int microphones, const Hurry *hurry,
                     Rises *rises, json_t **out, Error *err) {
    TRY(check_shapes(before, after, &microphones, err));
    AUTO(PathChanges) changes = NULL;
    AUTO(Matrix) uncrossed = NULL;
    Crossing crossing = {0};
    TRY(path_changes_new(before, after, microphones, &changes, err));
    TRY(uncross(before, after, microphones, &changes, &crossing, &uncrossed, err));
    after = uncrossed ? uncrossed : after;
    AUTO(json_t) result = json_pack("{s:b, s:[]}", "holds", false, "summary");
    AUTO(json_t) findings = json_array();
    AUTO(json_t) remarks = json_array();
    if (!result || !findings || !remarks)
        return FAIL_MEMORY(err);
    const Sentences say = {findings, remarks};
    transducers_describe(changes, microphones, before->loudspeakers, result, findings);
    if (crossing.any)
        crossing_describe(&crossing, result, findings);
    describe_times(changes, before->rate_hz, result, &say);

    const long latency_frames =
        isnan(changes->latency_frames) ? 0 : lround(changes->latency_frames);
    AUTO(SpectraPair) spectra = NULL;
    TRY(spectra_pair_new(before, after, microphones, latency_frames, path_changes_speed(changes),
                         hurry, &spectra, err));
    TRY(rises_find(spectra, hurry, rises, err));
    TRY(hurry ? describe_slope(before, after, microphones, latency_frames, hurry, &rises->rise,
                               result, findings, err)
              : describe_decay(before, after, microphones, result, findings, err));
    describe_rises(&rises->rise, microphones, before->loudspeakers, result, findings);
    if (crossing.any)
        forget_crossed(&crossing, &rises->rise);
    conclude(result, &say);
    *out = STEAL(result);
    return STATUS_OK;
}

Status compare_rooms(const Matrix *before, const Matrix *after, int microphones, json_t **result,
                     Error *err) {
    AUTO_FREE Rises *rises = NEW(Rises, 1);
    return rises ? compare_rises(before, after, microphones, NULL, rises, result, err)
                 : FAIL_MEMORY(err);
}
