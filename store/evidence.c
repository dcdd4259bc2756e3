#include "store/evidence.h"

#include "core/io/files.h"
#include "core/log.h"

enum { SUSPECTS_VERSION = 1 };

void evidence_rise(const RoomEvidence *evidence, RoomRise *out) {
    const Suspects *suspects = &evidence->suspects;
    for (int band = 0; band < GAIN_BANDS; band++) {
        for (int m = 0; m < MAX_MICROPHONES; m++)
            out->microphones_db[band][m] =
                fmaxf(evidence->found.microphones_db[band][m], (float)suspects->microphones_db[m]);
        for (int l = 0; l < MAX_LOUDSPEAKERS; l++)
            out->loudspeakers_db[band][l] = fmaxf(evidence->found.loudspeakers_db[band][l],
                                                  (float)suspects->loudspeakers_db[l]);
    }
}

static bool take_opinions(double *kept_db, const double *now_db, int count) {
    bool moved = false;
    for (int i = 0; i < count; i++) {
        const double db = isnan(now_db[i]) ? kept_db[i] : clamp(now_db[i], OFF_DB, -OFF_DB);
        moved |= db != kept_db[i];
        kept_db[i] = db;
    }
    return moved;
}

bool evidence_suspect(RoomEvidence *evidence, const Suspects *now) {
    Suspects *kept = &evidence->suspects;
    const bool moved = take_opinions(kept->microphones_db, now->microphones_db, MAX_MICROPHONES);
    return take_opinions(kept->loudspeakers_db, now->loudspeakers_db, MAX_LOUDSPEAKERS) || moved;
}

// A list of decibels by channel, without the zeros at its end. An unknown rise is null.
static json_t *levels_to_json(const double *db, size_t count) {
    while (count > 0 && db[count - 1] == 0.0)
        count--;
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, json_rounded(db[i], 2));
    return list;
}

static bool levels_from_json(const json_t *list, double lowest_db, double *db, size_t count) {
    bool valid = json_is_array(list) && json_array_size(list) <= count;
    for (size_t i = 0; valid && i < count; i++) {
        const json_t *item = json_array_get(list, i);
        db[i] = json_is_null(item) ? INFINITY : json_number_value(item);
        valid = (!item || json_is_null(item) || json_is_number(item)) && db[i] >= lowest_db;
    }
    return valid;
}

Status evidence_write_suspects(const char *state_dir, int hearing, const Suspects *suspects,
                               Error *err) {
    char path[MAX_PATH];
    TRY(path_join(path, state_dir, "suspects.json", err));
    AUTO(json_t) root =
        json_pack("{s:i, s:o, s:o}", "hearing", hearing, "microphones_db",
                  levels_to_json(suspects->microphones_db, MAX_MICROPHONES), "loudspeakers_db",
                  levels_to_json(suspects->loudspeakers_db, MAX_LOUDSPEAKERS));
    return json_store(path, "aula-suspects", SUSPECTS_VERSION, root, err);
}

void evidence_read_suspects(const char *state_dir, RoomEvidence *evidence) {
    char path[MAX_PATH];
    if (path_join(path, state_dir, "suspects.json", NULL) != STATUS_OK || !path_exists(path))
        return;
    AUTO(json_t) root = NULL;
    Suspects saved;
    if (json_open(path, "aula-suspects", SUSPECTS_VERSION, &root, NULL) != STATUS_OK ||
        !levels_from_json(json_object_get(root, "microphones_db"), OFF_DB, saved.microphones_db,
                          MAX_MICROPHONES) ||
        !levels_from_json(json_object_get(root, "loudspeakers_db"), OFF_DB, saved.loudspeakers_db,
                          MAX_LOUDSPEAKERS))
        log_warning("%s cannot be read, so suspect channels are forgotten; run a verify", path);
    else if (json_get_number(root, "hearing", NAN) == evidence->hearing)
        evidence->suspects = saved;
}

// One band of one side: a single number if all channels have it, or else a list.
static json_t *row_to_json(const float *row, size_t count) {
    double db[MAX_LOUDSPEAKERS];
    bool alike = true;
    for (size_t i = 0; i < count; i++) {
        db[i] = row[i];
        alike &= row[i] == row[0];
    }
    return alike ? json_rounded(db[0], 2) : levels_to_json(db, count);
}

static bool row_from_json(const json_t *value, float *row, size_t count) {
    double db[MAX_LOUDSPEAKERS];
    if (json_is_array(value) && !levels_from_json(value, 0.0, db, count))
        return false;
    for (size_t i = 0; i < count; i++)
        row[i] = (float)(json_is_array(value)  ? db[i]
                         : json_is_null(value) ? INFINITY
                                               : json_number_value(value));
    return json_is_array(value) || json_is_null(value) || (json_is_number(value) && row[0] >= 0.0F);
}

json_t *evidence_to_json(const RoomEvidence *evidence) {
    const RoomRise *found = &evidence->found;
    json_t *bands = json_array();
    for (int band = 0; band < GAIN_BANDS; band++)
        if (room_rise_band_db(found, band) > 0.0)
            json_array_append_new(
                bands, json_pack("{s:i, s:o, s:o}", "hz", (int)lround(gain_band_hz(band)),
                                 "microphones_db",
                                 row_to_json(found->microphones_db[band], MAX_MICROPHONES),
                                 "loudspeakers_db",
                                 row_to_json(found->loudspeakers_db[band], MAX_LOUDSPEAKERS)));
    return json_pack("{s:i, s:b, s:o}", "hearing", evidence->hearing, "changed", evidence->changed,
                     "rises", bands);
}

bool evidence_from_json(const json_t *object, RoomEvidence *out) {
    const json_t *bands = json_object_get(object, "rises");
    const double hearing = json_get_number(object, "hearing", -1.0);
    if (!json_is_array(bands) || hearing < 0.0 || hearing > 2e9 ||
        !json_is_boolean(json_object_get(object, "changed")))
        return false;
    *out = (RoomEvidence){.hearing = (int)hearing,
                          .changed = json_is_true(json_object_get(object, "changed"))};
    for (size_t i = 0; i < json_array_size(bands); i++) {
        const json_t *entry = json_array_get(bands, i);
        const double hz = json_get_number(entry, "hz", 0.0);
        const int band = gain_band_of(hz);
        if (hz <= 0.0 ||
            !row_from_json(json_object_get(entry, "microphones_db"),
                           out->found.microphones_db[band], MAX_MICROPHONES) ||
            !row_from_json(json_object_get(entry, "loudspeakers_db"),
                           out->found.loudspeakers_db[band], MAX_LOUDSPEAKERS))
            return false;
    }
    return true;
}
