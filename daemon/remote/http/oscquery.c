#include "daemon/remote/http/oscquery.h"

#include <stdio.h>
#include <string.h>

static const char *const extensions[] = {"ACCESS", "VALUE",    "RANGE", "DESCRIPTION",
                                         "UNIT",   "CLIPMODE", "HTML"};

bool oscquery_knows(const char *attribute) {
    for (size_t i = 0; i < COUNT_OF(extensions); i++)
        if (strcmp(attribute, extensions[i]) == 0)
            return true;
    return strcmp(attribute, "FULL_PATH") == 0 || strcmp(attribute, "CONTENTS") == 0 ||
           strcmp(attribute, "TYPE") == 0;
}

json_t *oscquery_host_info(const Venue *venue) {
    json_t *supported = json_object();
    for (size_t i = 0; i < COUNT_OF(extensions); i++)
        json_object_set_new(supported, extensions[i], json_true());
    return json_pack("{so so si ss}", "NAME", json_text(venue->name), "EXTENSIONS", supported,
                     "OSC_PORT", venue->osc.port, "OSC_TRANSPORT", "UDP");
}

json_t *parameter_json(const Snapshot *now, Target target) {
    const Value value = parameter_get(now, target);
    if (value.kind != VALUE_NUMBER)
        return value.kind == VALUE_TEXT ? json_text(value.text) : json_null();
    if (target.parameter->type == TYPE_SWITCH)
        return json_boolean(value.number != 0);
    if (target.parameter->type == TYPE_INTEGER)
        return json_integer((json_int_t)value.number);
    return json_rounded(value.number, 4);
}

// Clients draw a toggle for T and a button for N, and both are among the forms that we take.
static const char *type_tags(const Parameter *row) {
    return row->type == TYPE_SWITCH    ? "T"
           : row->type == TYPE_TRIGGER ? "N"
                                       : parameter_osc_types(row);
}

static json_t *range_of(const Snapshot *now, const Parameter *row) {
    if (row->type == TYPE_CHOICE || row->type == TYPE_PRESET) {
        json_t *names = json_array();
        for (int i = 0; row->choices ? row->choices[i] != NULL : i < now->preset_count; i++)
            json_array_append_new(names,
                                  json_text(row->choices ? row->choices[i] : now->presets[i].name));
        return json_pack("[{so}]", "VALS", names);
    }
    if (row->type == TYPE_SWITCH || row->low == row->high)
        return NULL;
    if (row->type == TYPE_INTEGER) // only identify has a range
        return json_pack("[{si si}]", "MIN", 1, "MAX", now->venue->loudspeaker_count);
    return json_pack("[{sf sf}]", "MIN", row->low, "MAX", row->high);
}

static json_t *unit_of(const Parameter *row) {
    static const char *const names[][2] = {
        {"dB", "gain.db"}, {"dBFS", "gain.db"}, {"s", "time.second"}, {"ms", "time.ms"}};
    for (size_t i = 0; row->unit && i < COUNT_OF(names); i++)
        if (strcmp(row->unit, names[i][0]) == 0)
            return json_pack("[s]", names[i][1]);
    return NULL;
}

static json_t *method_node(const Snapshot *now, Target target, const char *address) {
    const Parameter *row = target.parameter;
    AUTO(json_t) value = row->flags & CAN_READ ? parameter_json(now, target) : json_null();
    return json_pack(
        "{so ss si ss so* so* so* so*}", "FULL_PATH", json_text(address), "TYPE", type_tags(row),
        "ACCESS", (int)(row->flags & (CAN_READ | CAN_WRITE)), "DESCRIPTION", row->help, "VALUE",
        json_is_null(value) ? NULL : json_pack("[O]", value), "RANGE", range_of(now, row), "UNIT",
        unit_of(row), "CLIPMODE", row->flags & CLAMPS ? json_pack("[s]", "both") : NULL);
}

static json_t *container_node(const char *address, size_t length) {
    char path[MAX_OSC_ADDRESS];
    snprintf(path, sizeof path, "%.*s", max_int((int)length, 1), address);
    return json_pack("{so si s{}}", "FULL_PATH", json_text(path), "ACCESS", 0, "CONTENTS");
}

// Hangs a method under the container of the first `depth` bytes of its address.
static void insert(json_t *container, const char *address, size_t depth, json_t *method) {
    json_t *contents = json_object_get(container, "CONTENTS");
    const char *name = address + depth + 1;
    const size_t length = strcspn(name, "/");
    char key[MAX_OSC_ADDRESS];
    snprintf(key, sizeof key, "%.*s", (int)length, name);
    if (!name[length]) {
        json_object_set_new(contents, key, method);
        return;
    }
    if (!json_object_get(contents, key))
        json_object_set_new(contents, key, container_node(address, depth + 1 + length));
    insert(json_object_get(contents, key), address, depth + 1 + length, method);
}

json_t *oscquery_node(Remote *remote, const char *path, int *methods) {
    const Snapshot now = remote_snapshot(remote);
    size_t depth = strlen(path);
    while (depth > 0 && path[depth - 1] == '/')
        depth--;
    AUTO(json_t) node = container_node(path, depth);
    *methods = 0;
    for (const Parameter *row = parameters; row < parameters + parameter_count; row++) {
        if (row->type == TYPE_MESSAGE ||
            strncmp(row->address, path, min_size(depth, strcspn(row->address, "#"))) != 0)
            continue;
        const int size = family_size(remote->controller, row->family);
        for (Target target = {row, 0}; target.member < size; target.member++) {
            char address[MAX_OSC_ADDRESS];
            target_address(remote->controller, target, address);
            if (strncmp(address, path, depth) != 0 || (address[depth] && address[depth] != '/'))
                continue;
            ++*methods;
            if (!address[depth])
                return method_node(&now, target, address);
            insert(node, address, depth, method_node(&now, target, address));
        }
    }
    return *methods ? STEAL(node) : NULL;
}
