#include "config/preset.h"

#include <string.h>
#include <strings.h>

#include "config/name.h"
#include "core/text.h"

static const char *const placements[] = {"none", "before", "after", NULL};

const Field preset_reverb_fields[] = {
    {FIELD(Preset, reverb.placement, "placement", FIELD_CHOICE), .choices = placements},
    {FIELD(Preset, design_path, "design", FIELD_TEXT)},
    {FIELD(Preset, reverb.t60_s, "t60_s", FIELD_NUMBER), RANGE(MIN_T60_S, MAX_T60_S)},
    {FIELD(Preset, reverb.bass_ratio, "bass_ratio", FIELD_NUMBER),
     RANGE(MIN_T60_RATIO, MAX_T60_RATIO)},
    {FIELD(Preset, reverb.treble_ratio, "treble_ratio", FIELD_NUMBER),
     RANGE(MIN_T60_RATIO, MAX_T60_RATIO)},
    {FIELD(Preset, reverb.t60_trim, "t60_trim", FIELD_BANDS), RANGE(0.01, 100)},
    {FIELD(Preset, reverb.level_db, "level_db", FIELD_NUMBER), RANGE(OFF_DB, MAX_REVERB_LEVEL_DB)},
    {FIELD(Preset, reverb.early_db, "early_db", FIELD_NUMBER), RANGE(OFF_DB, MAX_REVERB_LEVEL_DB)},
    {FIELD(Preset, reverb.predelay_ms, "predelay_ms", FIELD_NUMBER), RANGE(0, MAX_PREDELAY_MS)},
    {FIELD(Preset, reverb.modulation, "modulation", FIELD_NUMBER), RANGE(0, 1)},
    {0}};

static const Field target_fields[] = {
    {FIELD(PresetTarget, t60_s, "t60_s", FIELD_BANDS), RANGE(0, MAX_T60_S)},
    {FIELD(PresetTarget, added_db, "added_db", FIELD_NUMBER), RANGE(0, 20)},
    {FIELD(PresetTarget, edt_s, "edt_s", FIELD_NUMBER), RANGE(MIN_T60_S, MAX_T60_S)},
    {FIELD(PresetTarget, c80_db, "c80_db", FIELD_NUMBER), RANGE(-15, 20)},
    {FIELD(PresetTarget, support_db, "support_db", FIELD_NUMBER), RANGE(0, 20)},
    {FIELD(PresetTarget, lift, "lift", FIELD_SWITCH)},
    {0}};

static const Field early_fields[] = {
    {FIELD(Preset, early_db[EARLY_REFLECTIONS], "reflections_db", FIELD_NUMBER),
     RANGE(OFF_DB, MAX_EARLY_DB)},
    {FIELD(Preset, early_db[EARLY_SUPPORT], "support_db", FIELD_NUMBER),
     RANGE(OFF_DB, MAX_EARLY_DB)},
    {FIELD(Preset, early_db[EARLY_LIFT], "lift_db", FIELD_NUMBER), RANGE(OFF_DB, MAX_EARLY_DB)},
    {0}};

const Field preset_zone_fields[] = {
    {.key = "name", .kind = FIELD_OTHER},
    {FIELD(ZoneSettings, trim_db, "trim_db", FIELD_NUMBER), RANGE(OFF_DB, MAX_TRIM_DB)},
    {FIELD(ZoneSettings, muted, "muted", FIELD_SWITCH)},
    {0}};

const Field preset_line_fields[] = {
    {.key = "name", .kind = FIELD_OTHER},
    {FIELD(PresetLine, level_db, "level_db", FIELD_NUMBER), RANGE(OFF_DB, MAX_LINE_DB)},
    {FIELD(PresetLine, muted, "muted", FIELD_SWITCH)},
    {FIELD(PresetLine, hall_db, "hall_db", FIELD_NUMBER), RANGE(OFF_DB, MAX_LINE_DB)},
    {.key = "sends", .kind = FIELD_OTHER},
    {0}};

const Field setup_id_fields[] = {
    {FIELD(SetupId, measurement, "measurement", FIELD_INTEGER), RANGE(0, MAX_NUMBER)},
    {FIELD(SetupId, filters, "filters", FIELD_INTEGER), RANGE(0, MAX_NUMBER)},
    {0}};

#define FIGURE(name)                                                                               \
    { FIELD(Preset, tuning.name, #name, FIELD_NUMBER), RANGE(-INFINITY, INFINITY) }

// What the daemon knows about a preset, and no venue file can say.
static const Field record_fields[] = {
    {FIELD(Preset, number, "number", FIELD_INTEGER), RANGE(0, MAX_NUMBER)},
    {FIELD(Preset, tuning.tuned, "tuned", FIELD_SWITCH)},
    {FIELD(Preset, tuning.met, "met", FIELD_SWITCH)},
    FIGURE(t30_s),
    FIGURE(edt_s),
    FIGURE(c80_db),
    FIGURE(added_db),
    {FIELD(Preset, tuning.setup, "setup", FIELD_GROUP), .members = setup_id_fields},
    {FIELD(Preset, wording.sound, "sound_mark", FIELD_INTEGER), RANGE(0, INT32_MAX)},
    {FIELD(Preset, wording.target, "target_mark", FIELD_INTEGER), RANGE(0, INT32_MAX)},
    {0}};

const Field preset_fields[] = {
    {FIELD(Preset, name, "name", FIELD_TEXT)},
    {FIELD(Preset, gain_db, "gain_db", FIELD_NUMBER), RANGE(OFF_DB, MAX_GAIN_DB)},
    {FIELD(Preset, fade_s, "fade_s", FIELD_NUMBER), RANGE(0, MAX_FADE_S)},
    {.key = "reverb", .kind = FIELD_GROUP, .members = preset_reverb_fields},
    {FIELD(Preset, eq_db, "eq_db", FIELD_BANDS), RANGE(-MAX_EQ_DB, MAX_EQ_DB)},
    {FIELD(Preset, variation_hz, "variation_hz", FIELD_NUMBER), RANGE(0, MAX_VARIATION_HZ)},
    {.key = "early", .kind = FIELD_GROUP, .members = early_fields},
    {FIELD(Preset, target, "target", FIELD_GROUP), .members = target_fields},
    {.key = "zones", .kind = FIELD_OTHER},
    {.key = "lines", .kind = FIELD_OTHER},
    {0}};

PresetTarget preset_no_target(void) {
    return (PresetTarget){.added_db = NAN, .edt_s = NAN, .c80_db = NAN, .support_db = NAN};
}

PresetTuning preset_no_tuning(void) {
    return (PresetTuning){.t30_s = NAN, .edt_s = NAN, .c80_db = NAN, .added_db = NAN};
}

void preset_init(Preset *preset, const char *name) {
    ChainSettings neutral;
    chain_settings_neutral(&neutral);
    *preset = (Preset){.gain_db = OFF_DB,
                       .fade_s = 1.0,
                       .reverb = neutral.reverb,
                       .variation_hz = NAN,
                       .target = preset_no_target(),
                       .tuning = preset_no_tuning()};
    memcpy(preset->early_db, neutral.early_db, sizeof preset->early_db);
    for (PresetLine *line = preset->lines; line < preset->lines + MAX_LINES; line++)
        for (int zone = 0; zone < MAX_ZONES; zone++)
            line->sends_db[zone] = OFF_DB;
    text_copy(preset->name, sizeof preset->name, name);
    preset->reverb.placement = REVERB_BEFORE;
    preset->reverb.t60_s = 1.6;
    preset->reverb.bass_ratio = 1.1;
    preset->reverb.treble_ratio = 0.8;
}

// The decay of a good hall: `bass` times t60_s at 125 Hz, and `treble` times at 4 kHz.
static void set_target(PresetTarget *target, double t60_s, double bass, double treble) {
    const double ratios[OCTAVE_BANDS] = {0, 0, bass, cbrt(bass), 1, 1, cbrt(treble), treble, 0, 0};
    for (int band = 0; band < OCTAVE_BANDS; band++)
        target->t60_s[band] = round(100.0 * t60_s * ratios[band]) / 100.0;
}

// The early paths alone carry the voice, and the faster variation earns them more gain.
static void make_lift(const Preset *base, Preset *lift) {
    *lift = *base;
    text_copy(lift->name, sizeof lift->name, "lift");
    lift->number = LIFT_NUMBER;
    lift->gain_db = -4.0;
    lift->reverb.level_db = lift->reverb.early_db = OFF_DB;
    for (int kind = 0; kind < EARLY_KINDS; kind++)
        lift->early_db[kind] = kind == EARLY_LIFT ? 0.0 : OFF_DB;
    lift->variation_hz = 2.0;
    lift->target.lift = true;
}

int presets_built_in(const Preset *base, Preset *presets) {
    static const struct {
        const char *name;
        double gain_db, t60_s, bass, treble, level_db, early_db;
        double target_s; // speech asks for early sound, not for a decay
    } kinds[] = {{"off", OFF_DB, 0, 0, 0, 0, 0, 0},
                 // The sound passes the hall too, so the reverberator is shorter than the target.
                 {"speech", -4, 0.5, 0.9, 0.9, -15, -2, 0},
                 {"chamber", -4, 1.2, 1.1, 0.85, 0, OFF_DB, 1.4},
                 {"symphony", -4, 1.7, 1.15, 0.8, 0, OFF_DB, 2.0},
                 {"choir", -4, 2.2, 1.1, 0.75, 0, OFF_DB, 2.6}};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        Preset *preset = &presets[i];
        *preset = *base;
        text_copy(preset->name, sizeof preset->name, kinds[i].name);
        preset->number = (int)i + 1;
        if (kinds[i].gain_db <= OFF_DB)
            continue;
        preset->gain_db = kinds[i].gain_db;
        preset->reverb.t60_s = kinds[i].t60_s;
        preset->reverb.bass_ratio = kinds[i].bass;
        preset->reverb.treble_ratio = kinds[i].treble;
        preset->reverb.level_db = kinds[i].level_db;
        preset->reverb.early_db = kinds[i].early_db;
        if (kinds[i].target_s > 0.0)
            set_target(&preset->target, kinds[i].target_s, kinds[i].bass, kinds[i].treble);
    }
    make_lift(base, &presets[COUNT_OF(kinds)]);
    return (int)COUNT_OF(kinds) + 1;
}

int presets_find(const Preset *presets, int count, const char *name) {
    for (int i = 0; i < count; i++)
        if (strcasecmp(presets[i].name, name) == 0)
            return i;
    // Second, because older files may hold names that differ in no more than this.
    for (int i = 0; name[0] && i < count; i++)
        if (name_equal(presets[i].name, name))
            return i;
    return -1;
}

Status preset_check_name(const char *name, Error *err) {
    char printable[MAX_NAME];
    double number = 0.0;
    text_copy(printable, sizeof printable, name);
    text_make_printable(printable);
    if (!name[strspn(name, " ")] || strcmp(printable, name) != 0 || !text_is_utf8(name))
        return FAIL(err, STATUS_INVALID, "a preset needs a name of 1 to %d bytes of plain UTF-8",
                    MAX_NAME - 1);
    if (text_to_number(name, &number))
        return FAIL(err, STATUS_INVALID,
                    "the name '%s' would be taken for a preset's number; add a word to it", name);
    return STATUS_OK;
}

bool preset_has_target(const Preset *preset) {
    for (int band = 0; band < OCTAVE_BANDS; band++)
        if (preset->target.t60_s[band] > 0.0)
            return true;
    return preset->target.lift;
}

bool preset_rings_like(const Preset *a, const Preset *b) {
    ReverbSettings reverb = b->reverb;
    reverb.design = a->reverb.design; // one file may be loaded twice
    bool same =
        strcmp(a->design_path, b->design_path) == 0 && reverb_settings_equal(&a->reverb, &reverb);
    for (int band = 0; band < OCTAVE_BANDS; band++)
        same &= a->eq_db[band] == b->eq_db[band];
    same &= isnan(a->variation_hz) ? isnan(b->variation_hz) : a->variation_hz == b->variation_hz;
    for (int kind = 0; kind < EARLY_KINDS; kind++)
        same &= a->early_db[kind] == b->early_db[kind];
    for (int zone = 0; zone < MAX_ZONES; zone++)
        same &= a->zones[zone].trim_db == b->zones[zone].trim_db &&
                a->zones[zone].muted == b->zones[zone].muted;
    return same;
}

static bool same_line(const PresetLine *a, const PresetLine *b) {
    bool same = a->level_db == b->level_db && a->muted == b->muted && a->hall_db == b->hall_db;
    for (int zone = 0; zone < MAX_ZONES; zone++)
        same &= a->sends_db[zone] == b->sends_db[zone];
    return same;
}

bool preset_sounds_like(const Preset *a, const Preset *b) {
    for (int line = 0; line < MAX_LINES; line++)
        if (!same_line(&a->lines[line], &b->lines[line]))
            return false;
    return preset_rings_like(a, b);
}

// FNV-1a.
int preset_mark(const void *data, size_t bytes) {
    uint32_t hash = 0x811C9DC5U;
    for (size_t i = 0; i < bytes; i++)
        hash = (hash ^ ((const uint8_t *)data)[i]) * 0x01000193U;
    return (int)(hash % INT32_MAX) + 1;
}

// Lists of zones and lines end with the last entry that differs from a fresh preset's.
static json_t *lines_to_json(const Preset *preset) {
    Preset fresh;
    preset_init(&fresh, "");
    int used = MAX_LINES;
    while (used > 0 && same_line(&preset->lines[used - 1], &fresh.lines[0]))
        used--;
    json_t *lines = json_array();
    for (const PresetLine *line = preset->lines; line < preset->lines + used; line++) {
        json_t *object = fields_write(preset_line_fields, line);
        size_t sends = MAX_ZONES;
        while (sends > 0 && line->sends_db[sends - 1] <= OFF_DB)
            sends--;
        json_object_set_new(object, "sends", json_reals(line->sends_db, sends));
        json_array_append_new(lines, object);
    }
    return lines;
}

json_t *preset_to_json(const Preset *preset) {
    json_t *object = fields_write(preset_fields, preset);
    int used = MAX_ZONES;
    while (used > 0 && preset->zones[used - 1].trim_db == 0.0 && !preset->zones[used - 1].muted)
        used--;
    json_t *zones = json_array();
    for (int zone = 0; zone < used; zone++)
        json_array_append_new(zones, fields_write(preset_zone_fields, &preset->zones[zone]));
    json_object_set_new(object, "zones", zones);
    json_object_set_new(object, "lines", lines_to_json(preset));
    return object;
}

json_t *preset_to_stored_json(const Preset *preset) {
    json_t *object = preset_to_json(preset);
    json_object_set_new(object, "record", fields_write(record_fields, preset));
    return object;
}

static Status line_from_json(const Node *node, PresetLine *line, Error *err) {
    const Field level = {.kind = FIELD_NUMBER, RANGE(OFF_DB, MAX_LINE_DB)};
    const Node sends = node_member(node, "sends");
    int count = 0;
    TRY(fields_read(node, preset_line_fields, line, err));
    TRY(node_list(&sends, MAX_ZONES, &count, err));
    for (int zone = 0; zone < count; zone++) {
        const Node item = node_item(&sends, (size_t)zone);
        TRY(field_read(&item, &level, &line->sends_db[zone], err));
    }
    return STATUS_OK;
}

Status preset_from_json(const json_t *object, Preset *out, Error *err) {
    const Node record = {json_object_get(object, "record"), NULL, "preset.record"};
    AUTO(json_t) rest = json_copy((json_t *)object);
    json_object_del(rest, "record");
    const Node node = {rest, NULL, "preset"};
    preset_init(out, "");
    TRY(fields_read(&node, preset_fields, out, err));
    if (record.value)
        TRY(fields_read(&record, record_fields, out, err));
    const Node zones = node_member(&node, "zones"), lines = node_member(&node, "lines");
    int count = 0;
    TRY(node_list(&zones, MAX_ZONES, &count, err));
    for (int zone = 0; zone < count; zone++) {
        const Node item = node_item(&zones, (size_t)zone);
        TRY(fields_read(&item, preset_zone_fields, &out->zones[zone], err));
    }
    TRY(node_list(&lines, MAX_LINES, &count, err));
    for (int line = 0; line < count; line++) {
        const Node item = node_item(&lines, (size_t)line);
        TRY(line_from_json(&item, &out->lines[line], err));
    }
    return STATUS_OK;
}
