#include "measure/compare/transducers.h"

#include "core/units.h"
#include "measure/align.h"
#include "measure/sentences.h"

#define SILENCED_DB 30.0
#define LEVEL_DB 1.0
#define TREBLE_DB 3.0
#define SAME_ROOM 0.9
#define MOVED 0.2 // below the similarity of the others

typedef enum { LEVEL, TREBLE, QUANTITIES } Quantity;

typedef struct {
    bool heard[2]; // before and after
    double db[QUANTITIES];
    double similarity; // whatever the polarity
    bool reversed;
} Transducer;

// The microphones or the loudspeakers.
typedef struct Side {
    bool microphones;
    int count;
    const PathChange *paths;
    const struct Side *opposite;
    Transducer all[MAX_LOUDSPEAKERS];
} Side;

static const PathChange *path_of(const Side *side, int own, int other) {
    return side->microphones ? &side->paths[other * side->count + own]
                             : &side->paths[own * side->opposite->count + other];
}

static bool comparable(const Transducer *transducer) {
    return transducer->heard[0] && transducer->heard[1];
}

// Null where the path cannot be compared.
static const PathChange *usable(const Side *side, int own, int other) {
    const PathChange *path = path_of(side, own, other);
    return comparable(&side->all[own]) && comparable(&side->opposite->all[other]) &&
                   path->energy[0] > 0.0 && path->energy[1] > 0.0
               ? path
               : NULL;
}

static void find_silent(Side *side) {
    for (int own = 0; own < side->count; own++) {
        double energy[2] = {0};
        for (int other = 0; other < side->opposite->count; other++)
            for (int when = 0; when < 2; when++)
                energy[when] += path_of(side, own, other)->energy[when];
        side->all[own].heard[0] = energy[0] > 0.0;
        side->all[own].heard[1] = energy[1] > energy[0] * db_to_gain(-2 * SILENCED_DB);
    }
}

// Of two middle values the one nearer 0: where one of two channels changed, the other did not.
static double modest_median(double *values, size_t count) {
    if (isnan(median_of(values, count)))
        return 0.0;
    const double low = values[(count - 1) / 2], high = values[count / 2];
    return fabs(low) < fabs(high) ? low : high;
}

// One half of Tukey's median polish. Returns what all on this side have in common.
static double polish(Side *side, Quantity quantity) {
    double values[MAX_LOUDSPEAKERS], own_db[MAX_LOUDSPEAKERS];
    size_t channels = 0;
    for (int own = 0; own < side->count; own++) {
        size_t count = 0;
        for (int other = 0; other < side->opposite->count; other++) {
            const PathChange *path = usable(side, own, other);
            if (!path)
                continue;
            const double *pair = quantity == LEVEL ? path->energy : path->treble;
            values[count++] = power_to_db(pair[1]) - power_to_db(pair[0]) -
                              side->opposite->all[other].db[quantity];
        }
        side->all[own].db[quantity] = modest_median(values, count);
        if (count > 0)
            own_db[channels++] = side->all[own].db[quantity];
    }
    const double common = modest_median(own_db, channels);
    for (int own = 0; own < side->count; own++)
        side->all[own].db[quantity] -= common;
    return common;
}

// The upper median, so that one moved channel of two does not blame the whole other side.
static double upper_median(double *values, size_t count) {
    return isnan(median_of(values, count)) ? NAN : values[count / 2];
}

static double find_likeness(Side *side) {
    double values[MAX_LOUDSPEAKERS], all[MAX_LOUDSPEAKERS];
    size_t channels = 0;
    for (int own = 0; own < side->count; own++) {
        size_t count = 0, mirrored = 0;
        for (int other = 0; other < side->opposite->count; other++) {
            const PathChange *path = usable(side, own, other);
            if (!path)
                continue;
            values[count++] = fabs(path->similarity);
            mirrored += path->similarity * (side->opposite->all[other].reversed ? -1 : 1) < -0.5;
        }
        side->all[own].similarity = upper_median(values, count);
        side->all[own].reversed = 2 * mirrored > count;
        if (count > 0)
            all[channels++] = side->all[own].similarity;
    }
    return upper_median(all, channels);
}

// Null if nothing has happened to it.
static const char *tell(const Transducer *t, const char *name, double usual, json_t *findings) {
    const double treble_db = t->db[TREBLE] - t->db[LEVEL];
    if (t->heard[0] != t->heard[1]) {
        sentence_add(findings, t->heard[0] ? "%s has gone silent." : "%s was silent, and is back.",
                     name);
        return t->heard[0] ? "silent" : "back";
    }
    if (!t->heard[0])
        return NULL;
    if (t->similarity < usual - MOVED && usual >= SAME_ROOM - MOVED) {
        sentence_add(findings, "%s has been moved, turned, covered or swapped with another.", name);
        return "moved";
    }
    if (t->reversed)
        sentence_add(findings, "%s has changed its polarity.", name);
    if (fabs(t->db[LEVEL]) >= LEVEL_DB)
        sentence_add(findings, "%s is %.1f dB %s.", name, fabs(t->db[LEVEL]),
                     t->db[LEVEL] > 0.0 ? "louder" : "quieter");
    if (fabs(treble_db) >= TREBLE_DB)
        sentence_add(findings, "%s has %.0f dB %s treble.", name, fabs(treble_db),
                     treble_db > 0.0 ? "more" : "less");
    if (t->reversed)
        return "reversed";
    return fabs(t->db[LEVEL]) >= LEVEL_DB ? "level"
           : fabs(treble_db) >= TREBLE_DB ? "treble"
                                          : NULL;
}

static json_t *describe(const Side *side, double usual, json_t *findings) {
    json_t *entries = json_array();
    for (int own = 0; own < side->count; own++) {
        const Transducer *t = &side->all[own];
        const ChannelName name =
            side->microphones ? microphone_name(own, side->count) : loudspeaker_name(own);
        const double known = comparable(t) ? 0.0 : NAN;
        json_array_append_new(entries,
                              json_pack("{s:s?, s:o, s:o, s:o}", "change",
                                        tell(t, name.text, usual, findings), "level_db",
                                        json_rounded(known + t->db[LEVEL], 2), "treble_db",
                                        json_rounded(known + t->db[TREBLE] - t->db[LEVEL], 2),
                                        "similarity", json_rounded(t->similarity, 3)));
    }
    return entries;
}

void transducers_describe(const PathChanges *changes, int microphones, int loudspeakers,
                          json_t *result, json_t *findings) {
    Side inputs = {.microphones = true, .count = microphones, .paths = changes->paths};
    Side outputs = {.count = loudspeakers, .paths = changes->paths, .opposite = &inputs};
    inputs.opposite = &outputs;
    find_silent(&inputs);
    find_silent(&outputs);
    double common_db[QUANTITIES] = {0};
    for (Quantity quantity = 0; quantity < QUANTITIES; quantity++)
        for (int round = 0; round < 3; round++) {
            polish(&inputs, quantity);
            common_db[quantity] = polish(&outputs, quantity);
        }
    const double usual = fmax(find_likeness(&inputs), find_likeness(&outputs));
    const double treble_db = common_db[TREBLE] - common_db[LEVEL];
    json_t *each = json_array();
    json_object_set_new(result, "level_db", json_rounded(isnan(usual) ? NAN : common_db[LEVEL], 2));
    json_object_set_new(result, "treble_db", json_rounded(isnan(usual) ? NAN : treble_db, 2));
    json_object_set_new(result, "similarity", json_rounded(usual, 3));
    json_object_set_new(result, "microphones", describe(&inputs, usual, each));
    json_object_set_new(result, "loudspeakers", describe(&outputs, usual, each));
    if (isnan(usual))
        sentence_add(findings,
                     "No path is heard in both; check the amplifiers and the connections.");
    else
        json_array_extend(findings, each);
    json_decref(each);
    if (fabs(common_db[LEVEL]) >= LEVEL_DB)
        sentence_add(findings, "All paths are %.1f dB %s.", fabs(common_db[LEVEL]),
                     common_db[LEVEL] > 0.0 ? "louder" : "quieter");
    if (fabs(treble_db) >= TREBLE_DB)
        sentence_add(findings, "All paths have %.0f dB %s treble.", fabs(treble_db),
                     treble_db > 0.0 ? "more" : "less");
    if (usual < SAME_ROOM)
        sentence_add(findings,
                     "The reflections have changed all over the room: its paths are only %.0f %% "
                     "alike. Seats, curtains, scenery or an audience do this.",
                     100.0 * usual);
}
