#include "store/patch.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/io/files.h"
#include "core/json.h"
#include "core/text.h"

enum { PATCH_VERSION = 1 };

bool patch_merge(Patch *to, const Patch *from, bool replace) {
    bool changed = false;
    for (int i = 0; i < PATCH_POINTS; i++) {
        const uint64_t known = to->points[i].checksum, seen = from->points[i].checksum;
        if (seen && seen != known && (replace || !known)) {
            to->points[i] = from->points[i];
            changed = true;
        }
    }
    return changed;
}

void patches_choose(MeasuredPatches *patches, const char *measurement_folder) {
    MeasuredPatch chosen = {0};
    const char *slash = strrchr(measurement_folder, '/');
    text_copy(chosen.measurement, sizeof chosen.measurement,
              slash ? slash + 1 : measurement_folder);
    if (strcmp(chosen.measurement, patches->current.measurement) == 0)
        return;
    if (strcmp(chosen.measurement, patches->previous.measurement) == 0)
        chosen = patches->previous;
    patches->previous = patches->current;
    patches->current = chosen;
}

static json_t *points_to_json(const PatchPoint *points, int count) {
    while (count > 0 && !points[count - 1].checksum)
        count--;
    json_t *list = json_array();
    for (int i = 0; i < count; i++)
        json_array_append_new(list, json_pack("{s:o, s:o}", "peers", json_text(points[i].peers),
                                              "checksum",
                                              json_sprintf("%016" PRIx64, points[i].checksum)));
    return list;
}

static bool points_from_json(const json_t *list, PatchPoint *points, size_t count) {
    if (!json_is_array(list) || json_array_size(list) > count)
        return false;
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *point = json_array_get(list, i);
        const char *peers = json_string_value(json_object_get(point, "peers"));
        const char *checksum = json_string_value(json_object_get(point, "checksum"));
        if (!peers || !checksum)
            return false;
        char *end = NULL;
        points[i].checksum = strtoull(checksum, &end, 16);
        text_copy(points[i].peers, sizeof points[i].peers, peers);
        if (*end || end == checksum)
            return false;
    }
    return true;
}

static json_t *measured_to_json(const MeasuredPatch *measured) {
    const PatchPoint *points = measured->patch.points;
    return json_pack("{s:o, s:o, s:o}", "measurement", json_text(measured->measurement),
                     "microphones", points_to_json(points, MAX_MICROPHONES), "loudspeakers",
                     points_to_json(points + MAX_MICROPHONES, MAX_LOUDSPEAKERS));
}

static bool measured_from_json(const json_t *object, MeasuredPatch *out) {
    const char *name = json_string_value(json_object_get(object, "measurement"));
    PatchPoint *points = out->patch.points;
    text_copy(out->measurement, sizeof out->measurement, name ? name : "");
    return name &&
           points_from_json(json_object_get(object, "microphones"), points, MAX_MICROPHONES) &&
           points_from_json(json_object_get(object, "loudspeakers"), points + MAX_MICROPHONES,
                            MAX_LOUDSPEAKERS);
}

Status patches_read(const char *state_dir, MeasuredPatches *out, Error *err) {
    char path[MAX_PATH];
    memset(out, 0, sizeof *out);
    TRY(path_join(path, state_dir, "patch.json", err));
    if (!path_exists(path))
        return STATUS_OK;
    AUTO(json_t) root = NULL;
    TRY(json_open(path, "aula-patch", PATCH_VERSION, &root, err));
    if (measured_from_json(json_object_get(root, "current"), &out->current) &&
        measured_from_json(json_object_get(root, "previous"), &out->previous))
        return STATUS_OK;
    memset(out, 0, sizeof *out);
    return FAIL(err, STATUS_INVALID, "%s is damaged", path);
}

Status patches_write(const char *state_dir, const MeasuredPatches *patches, Error *err) {
    char path[MAX_PATH];
    TRY(path_join(path, state_dir, "patch.json", err));
    AUTO(json_t) root = json_pack("{s:o, s:o}", "current", measured_to_json(&patches->current),
                                  "previous", measured_to_json(&patches->previous));
    return root ? json_store(path, "aula-patch", PATCH_VERSION, root, err) : FAIL_MEMORY(err);
}
