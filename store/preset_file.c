// presets.json. Version 1 held the stored presets alone, and numbered presets and zones by order.
#include <string.h>
#include <strings.h>

#include "config/name.h"
#include "core/io/files.h"
#include "store/designs.h"
#include "store/preset_parts.h"
#include "store/state.h"

#define FORMAT "aula-presets"
enum { VERSION = 2 };

Status state_preset_usable(Preset *preset, Error *err) {
    const Status status = designs_attach(preset, err);
    if (status != STATUS_OK)
        error_prefix(err, "the design of the preset '%s'", preset->name);
    return status;
}

// One lost design must not cost the other presets; recalling this one will say why not.
static Status read_preset(const json_t *object, Preset *out, Error *err) {
    TRY(preset_from_json(object, out, err));
    if (designs_attach(out, NULL) != STATUS_OK)
        out->reverb.design = NULL;
    return STATUS_OK;
}

static Status check_number(const PresetBank *bank, const Node *node, const Preset *preset,
                           Error *err) {
    if (preset->number <= 1 || roster_find(&bank->names, preset->number) < 0)
        return NODE_FAIL(node, err, "has a number that is not among the names");
    return STATUS_OK;
}

static Status read_stored(const Node *root, PresetBank *bank, Error *err) {
    const Node list = node_member(root, "presets");
    if (!json_is_array(list.value))
        return FAIL(err, STATUS_INVALID, "it has no list of presets");
    TRY(node_list(&list, MAX_STORED_PRESETS, &bank->count, err));
    for (int i = 0; i < bank->count; i++) {
        TRY(read_preset(json_array_get(list.value, (size_t)i), &bank->presets[i], err));
        bank->stored[i] = true;
    }
    return STATUS_OK;
}

static Status read_versions(const Node *list, const PresetBank *bank, int most,
                            PresetVersion *versions, int *count, Error *err) {
    TRY(node_list(list, most, count, err));
    for (int i = 0; i < *count; i++) {
        const Node item = node_item(list, (size_t)i);
        versions[i].stored = json_is_true(json_object_get(item.value, "stored"));
        TRY(read_preset(json_object_get(item.value, "preset"), &versions[i].preset, err));
        TRY(check_number(bank, &item, &versions[i].preset, err));
    }
    return STATUS_OK;
}

static Status read_records(const Node *root, PresetBank *bank, Error *err) {
    const Node names = node_member(root, "names"), zones = node_member(root, "zones");
    const Node shelf = node_member(root, "shelf"), undo = node_member(root, "undo");
    const Node setups = node_member(root, "setups"), presets = node_member(root, "presets");
    int count = 0;
    TRY(roster_from_json(&names, MAX_ROSTER, &bank->names, err));
    TRY(roster_from_json(&zones, MAX_ZONES, &bank->zones, err));
    for (int i = 0; i < bank->count; i++) {
        const Node item = node_item(&presets, (size_t)i);
        TRY(check_number(bank, &item, &bank->presets[i], err));
        if (i > 0 && bank->presets[i].number <= bank->presets[i - 1].number)
            return NODE_FAIL(&item, err, "is out of the order of the numbers");
    }
    TRY(node_list(&setups, KNOWN_SETUPS, &count, err));
    for (int i = 0; i < count; i++) {
        const Node item = node_item(&setups, (size_t)i);
        TRY(fields_read(&item, setup_id_fields, &bank->setups[i], err));
    }
    TRY(read_versions(&shelf, bank, MAX_PRESETS, bank->shelf, &bank->shelf_count, err));
    return read_versions(&undo, bank, MAX_UNDO, bank->undo, &bank->undo_count, err);
}

static int by_number(const void *a, const void *b) {
    return ((const Preset *)a)->number - ((const Preset *)b)->number;
}

// Gives what version 1 stored the numbers and zones that it had. Only the tuner stored a preset of
// the venue file as a matter of course, so one with a target counts as tuned with the present
// setup.
static void number_by_order(const Venue *venue, PresetBank *bank) {
    int from[MAX_ZONES], declared = 0;
    StoredSetups setups;
    if (state_read_setups(venue->state_dir, &setups, NULL) == STATUS_OK)
        bank->setups[0] =
            setup_id(setups.current.measurement.folder, setups.current.filters.folder);
    zones_follow(&bank->zones, venue, from);
    for (; declared < venue->preset_count && venue->presets[declared].number != LIFT_NUMBER;
         declared++)
        roster_add(&bank->names, venue->presets[declared].name);
    for (Preset *preset = bank->presets; preset < bank->presets + bank->count; preset++) {
        int place = 0;
        while (place < bank->names.count &&
               strcasecmp(bank->names.entries[place].name, preset->name) != 0)
            place++;
        preset->number = place < bank->names.count ? bank->names.entries[place].number
                                                   : roster_add(&bank->names, preset->name);
        preset->tuning.setup = bank->setups[0];
        preset->tuning.tuned = preset_has_target(preset);
        if (place < declared)
            preset->wording = venue->presets[place].wording;
        // It now lies over the built-in lift, which the tuner would put in its place.
        if (declared < venue->preset_count && name_equal(preset->name, "lift")) {
            preset->wording = venue->presets[declared].wording;
            bank->names.entries[place].protected = true;
        }
    }
    qsort(bank->presets, (size_t)bank->count, sizeof(Preset), by_number);
}

static Status parse(const json_t *object, const Venue *venue, PresetBank *bank, Error *err) {
    const Node root = {.value = object};
    memset(bank, 0, sizeof *bank);
    TRY(read_stored(&root, bank, err));
    if (json_get_number(object, "version", VERSION) == 1)
        number_by_order(venue, bank);
    else
        TRY(read_records(&root, bank, err));
    preset_bank_lay_out(bank, venue, NULL);
    return STATUS_OK;
}

Status state_read_presets(const Venue *venue, PresetBank *out, Error *err) {
    char path[MAX_PATH];
    AUTO(json_t) root = NULL;
    preset_bank_init(out, venue);
    TRY(path_join(path, venue->state_dir, "presets.json", err));
    if (!path_exists(path))
        return STATUS_OK;
    TRY(json_open(path, FORMAT, VERSION, &root, err));
    if (parse(root, venue, out, err) == STATUS_OK)
        return STATUS_OK;
    error_prefix(err, "%s cannot be used", path);
    preset_bank_init(out, venue);
    return STATUS_INVALID;
}

static json_t *write_versions(const PresetVersion *versions, int count) {
    json_t *list = json_array();
    for (const PresetVersion *version = versions; version < versions + count; version++)
        json_array_append_new(list, json_pack("{sb so}", "stored", version->stored, "preset",
                                              preset_to_stored_json(&version->preset)));
    return list;
}

Status state_write_presets(const char *state_dir, const PresetBank *bank, Error *err) {
    char path[MAX_PATH];
    TRY(path_join(path, state_dir, "presets.json", err));
    json_t *presets = json_array(), *setups = json_array();
    for (int i = 0; i < bank->count; i++)
        if (bank->stored[i])
            json_array_append_new(presets, preset_to_stored_json(&bank->presets[i]));
    for (int i = 0; i < KNOWN_SETUPS && bank->setups[i].measurement; i++)
        json_array_append_new(setups, fields_write(setup_id_fields, &bank->setups[i]));
    AUTO(json_t)
    root = json_pack("{so so so so so so}", "presets", presets, "names",
                     roster_to_json(&bank->names), "zones", roster_to_json(&bank->zones), "setups",
                     setups, "shelf", write_versions(bank->shelf, bank->shelf_count), "undo",
                     write_versions(bank->undo, bank->undo_count));
    return root ? json_store(path, FORMAT, VERSION, root, err) : FAIL_MEMORY(err);
}
