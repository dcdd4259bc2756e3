#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/design_file.h"
#include "config/name.h"
#include "config/venue_parts.h"
#include "core/text.h"
#include "render/reverb/design/decay_curve.h"

// A design brings its own decay, which the keys beside it may then change.
static Status read_reverb(const Node *node, Venue *venue, Preset *preset, Error *err) {
    if (!node->value)
        return STATUS_OK;
    TRY(fields_read(node, preset_reverb_fields, preset, err));
    const Node named = node_member(node, "design");
    if (!named.value)
        return STATUS_OK;
    preset->reverb.design = NULL;
    if (!preset->design_path[0])
        return STATUS_OK;
    char path[MAX_PATH];
    text_copy(path, sizeof path, preset->design_path);
    TRY(venue_resolve(venue, path, err));
    FdnDesign **design = &venue->designs[venue->design_count];
    Error why;
    if (design_file_read(path, design, &why) != STATUS_OK)
        return NODE_FAIL(&named, err, "%s", why.message);
    venue->design_count++;
    preset->reverb.design = *design;
    fdn_design_decay(*design, &preset->reverb);
    TRY(fields_read(node, preset_reverb_fields, preset, err));
    text_copy(preset->design_path, sizeof preset->design_path, path);
    return STATUS_OK;
}

// The zones or the lines of a venue.
typedef struct {
    const char *noun;
    int count;
    const char *names[MAX_ZONES + 1];
} Members;

_Static_assert((int)MAX_LINES <= (int)MAX_ZONES, "the lines' names fit too");

static Members zones_of(const Venue *venue) {
    Members members = {"zone", venue->zone_count, {NULL}};
    for (int i = 0; i < members.count; i++)
        members.names[i] = venue->zones[i].name;
    return members;
}

static Members lines_of(const Venue *venue) {
    Members members = {"line", venue->line_count, {NULL}};
    for (int i = 0; i < members.count; i++)
        members.names[i] = venue->lines[i].name;
    return members;
}

// The member that a group names under `key`.
static Status read_member(const Node *item, const char *key, const Members *members, int *out,
                          Error *err) {
    if (members->count == 0)
        return NODE_FAIL(item, err, "the venue has no %ss; declare them with a top-level %ss list",
                         members->noun, members->noun);
    const Node name = node_member(item, key);
    if (!json_is_string(name.value))
        return NODE_FAIL(item, err, "name the %s, as in { %s = \"%s\"; }", members->noun, key,
                         members->names[0]);
    *out = 0;
    while (*out < members->count &&
           !name_equal(members->names[*out], json_string_value(name.value)))
        ++*out;
    // An exact name goes first, and a wrong one is told the choices.
    const Field choice = {.kind = FIELD_CHOICE, .choices = members->names};
    int exact = *out;
    const Status status = field_read(&name, &choice, &exact, err);
    if (status == STATUS_OK)
        *out = exact;
    return *out < members->count ? STATUS_OK : status;
}

static Status read_zones(const Node *list, const Venue *venue, Preset *preset, Error *err) {
    const Members zones = zones_of(venue);
    int count = 0, zone = 0;
    TRY(node_list(list, MAX_ZONES, &count, err));
    for (int i = 0; i < count; i++) {
        const Node item = node_item(list, (size_t)i);
        TRY(read_member(&item, "name", &zones, &zone, err));
        TRY(fields_read(&item, preset_zone_fields, &preset->zones[zone], err));
    }
    return STATUS_OK;
}

static Status read_sends(const Node *list, const Venue *venue, PresetLine *line, Error *err) {
    static const Field fields[] = {{.key = "zone", .kind = FIELD_OTHER},
                                   {"level_db", FIELD_NUMBER, RANGE(OFF_DB, MAX_LINE_DB)},
                                   {0}};
    const Members zones = zones_of(venue);
    int count = 0, zone = 0;
    TRY(node_list(list, MAX_ZONES, &count, err));
    for (int i = 0; i < count; i++) {
        const Node item = node_item(list, (size_t)i);
        TRY(read_member(&item, "zone", &zones, &zone, err));
        line->sends_db[zone] = 0.0;
        TRY(fields_read(&item, fields, &line->sends_db[zone], err));
    }
    return STATUS_OK;
}

static Status read_lines(const Node *list, const Venue *venue, Preset *preset, Error *err) {
    const Members lines = lines_of(venue);
    int count = 0, line = 0;
    TRY(node_list(list, MAX_LINES, &count, err));
    for (int i = 0; i < count; i++) {
        const Node item = node_item(list, (size_t)i), sends = node_member(&item, "sends");
        TRY(read_member(&item, "name", &lines, &line, err));
        TRY(fields_read(&item, preset_line_fields, &preset->lines[line], err));
        TRY(read_sends(&sends, venue, &preset->lines[line], err));
    }
    return STATUS_OK;
}

// Takes the value. Neither the order of keys nor the file's layout counts.
static int mark_of(json_t *value) {
    char *text = json_dumps(value, JSON_COMPACT | JSON_SORT_KEYS);
    const int mark = preset_mark(text, text ? strlen(text) : 0);
    free(text);
    json_decref(value);
    return mark;
}

// `group` is null for a built-in preset that the file leaves alone.
static PresetWording wording_of(const Node *root, const json_t *group) {
    json_t *sound = group ? json_copy((json_t *)group) : json_object();
    json_object_del(sound, "name");
    json_object_del(sound, "target");
    return (PresetWording){
        mark_of(json_pack("[O? o]", json_object_get(root->value, "reverb"), sound)),
        mark_of(json_pack("[O?]", json_object_get(group, "target")))};
}

// A preset that borrows a hall is tuned to that hall's decay, unless it says otherwise.
static void aim_at_design(Preset *preset) {
    const FdnDesign *design = preset->reverb.design;
    double t60_s[THIRD_BANDS];
    if (design->networks == 1) {
        decay_stretch(&preset->reverb, design, t60_s);
        for (int third = 0; third < THIRD_BANDS; third++)
            t60_s[third] *= design->network[0].t60_s[third];
    } else {
        decay_curve(&preset->reverb, t60_s); // several slopes have only a mean
    }
    for (int band = 0; band < OCTAVE_BANDS; band++) {
        const double hz = octave_hz(band);
        preset->target.t60_s[band] =
            hz < 100.0 || hz > 5000.0 ? 0.0 : fmin(third_curve_at(t60_s, hz), MAX_T60_S);
    }
}

// The file may have a hall of its own that it calls lift.
static bool amends_lift(const Node *node) {
    const json_t *target = json_object_get(node->value, "target");
    return json_is_true(json_object_get(target, "lift")) ||
           !(json_object_get(node->value, "reverb") || json_object_get(target, "t60_s"));
}

typedef struct {
    const Node *root;
    Preset lift; // the built-in one, which comes last unless the file names it
    bool declared[MAX_VENUE_PRESETS];
} Reading;

static Status place_preset(const Node *node, const char *name, Reading *reading, Venue *venue,
                           Preset **out, Error *err) {
    int index = presets_find(venue->presets, venue->preset_count, name);
    if (index >= 0 && reading->declared[index]) {
        if (strcasecmp(venue->presets[index].name, name) == 0)
            return NODE_FAIL(node, err, "two presets are named %s; rename one", name);
        index = -1; // each answers to its own spelling
    }
    if (index < 0) {
        const bool lift = name_equal(name, reading->lift.name);
        const bool has_lift = presets_find(venue->presets, venue->preset_count, "lift") >= 0;
        if (venue->preset_count + !(lift || has_lift) >= MAX_VENUE_PRESETS)
            return NODE_FAIL(node, err,
                             "a venue file has at most %d presets, the built-in ones included",
                             MAX_VENUE_PRESETS);
        index = venue->preset_count++;
        venue->presets[index] = venue->base;
        venue->presets[index].gain_db = -6.0;
        if (lift && amends_lift(node))
            venue->presets[index] = reading->lift;
        venue->presets[index].number = index + 1;
    }
    reading->declared[index] = true;
    *out = &venue->presets[index];
    return STATUS_OK;
}

static Status read_preset(const Node *node, Reading *reading, Venue *venue, Error *err) {
    Preset named = venue->base, *preset = NULL;
    TRY(fields_read(node, preset_fields, &named, err));
    Error why;
    if (preset_check_name(named.name, &why) != STATUS_OK)
        return NODE_FAIL(node, err, "%s", why.message);
    TRY(place_preset(node, named.name, reading, venue, &preset, err));
    TRY(fields_read(node, preset_fields, preset, err));
    preset->wording = wording_of(reading->root, node->value);
    const Node reverb = node_member(node, "reverb");
    TRY(read_reverb(&reverb, venue, preset, err));
    if (preset->reverb.design && json_object_get(reverb.value, "design") &&
        !json_object_get(json_object_get(node->value, "target"), "t60_s"))
        aim_at_design(preset);
    const Node zones = node_member(node, "zones"), lines = node_member(node, "lines");
    TRY(read_zones(&zones, venue, preset, err));
    return read_lines(&lines, venue, preset, err);
}

Status venue_read_presets(const Node *root, Venue *venue, Error *err) {
    const Node reverb = node_member(root, "reverb");
    TRY(read_reverb(&reverb, venue, &venue->base, err));
    venue->base.wording = wording_of(root, NULL);
    venue->preset_count = presets_built_in(&venue->base, venue->presets) - 1;
    Reading reading = {root, .lift = venue->presets[venue->preset_count]};
    const Node list = node_member(root, "presets");
    int count = 0;
    TRY(node_list(&list, MAX_VENUE_PRESETS, &count, err));
    for (int i = 0; i < count; i++) {
        const Node item = node_item(&list, (size_t)i);
        TRY(read_preset(&item, &reading, venue, err));
    }
    if (presets_find(venue->presets, venue->preset_count, reading.lift.name) < 0)
        venue->presets[venue->preset_count++] = reading.lift;
    return STATUS_OK;
}
