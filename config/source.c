#include "config/source.h"

#include <libconfig.h>
#include <string.h>

#include "config/source_text.h"
#include "core/capacity.h"
#include "core/text.h"

enum { NAME_BYTES = 256 };

typedef struct {
    const SourceText *text;
    json_t *places;
    Error *err;
} Converter;

static Status convert(const Converter *c, const config_setting_t *setting, const char *name,
                      json_t *value);

static const char *place_of(const Converter *c, const config_setting_t *setting) {
    return source_text_place(c->text, config_setting_source_line(setting));
}

// A group or a list is still empty.
static json_t *value_of(const config_setting_t *setting) {
    switch (config_setting_type(setting)) {
    case CONFIG_TYPE_INT:
    case CONFIG_TYPE_INT64:
        return json_integer(config_setting_get_int64(setting));
    case CONFIG_TYPE_FLOAT:
        return json_real(config_setting_get_float(setting));
    case CONFIG_TYPE_BOOL:
        return json_boolean(config_setting_get_bool(setting));
    case CONFIG_TYPE_STRING:
        return json_text(config_setting_get_string(setting));
    default:
        return config_setting_is_group(setting) ? json_object() : json_array();
    }
}

// Each part of a dotted key but the last is a group, which other settings may add to.
static Status add_member(const Converter *c, const config_setting_t *member, const char *outer,
                         json_t *group) {
    char key[NAME_BYTES];
    char name[NAME_BYTES];
    text_copy(key, sizeof key, config_setting_name(member));
    text_copy(name, sizeof name, outer);
    for (char *rest = key; rest;) {
        const char *part = strsep(&rest, SOURCE_DOT);
        text_append(name, sizeof name, "%s%s", name[0] ? "." : "", part);
        const json_t *earlier = json_object_get(group, part);
        if (earlier && !(json_is_object(earlier) && (rest || config_setting_is_group(member))))
            return FAIL(c->err, STATUS_INVALID, "%s: %s is already set at %s; give each key once",
                        place_of(c, member), name,
                        json_string_value(json_object_get(c->places, name)));
        if (!earlier &&
            (json_object_set_new(group, part, rest ? json_object() : value_of(member)) ||
             json_object_set_new(c->places, name, json_text(place_of(c, member)))))
            return FAIL_MEMORY(c->err);
        group = json_object_get(group, part);
    }
    return convert(c, member, name, group);
}

// Fills a group or a list.
static Status convert(const Converter *c, const config_setting_t *setting, const char *name,
                      json_t *value) {
    for (int i = 0; i < config_setting_length(setting); i++) {
        const config_setting_t *member = config_setting_get_elem(setting, (unsigned)i);
        if (config_setting_is_group(setting)) {
            TRY(add_member(c, member, name, value));
            continue;
        }
        char inner[NAME_BYTES] = "";
        text_append(inner, sizeof inner, "%s[%d]", name, i + 1);
        if (json_array_append_new(value, value_of(member)) ||
            json_object_set_new(c->places, inner, json_text(place_of(c, member))))
            return FAIL_MEMORY(c->err);
        TRY(convert(c, member, inner, json_array_get(value, (size_t)i)));
    }
    return STATUS_OK;
}

static Status parse(config_t *config, const SourceText *text, Source *source, Error *err) {
    if (!config_read_string(config, text->text)) {
        const char *fault = config_error_text(config);
        return FAIL(err, STATUS_INVALID, "%s: %s; %s",
                    source_text_place(text, (unsigned)config_error_line(config)), fault,
                    strstr(fault, "duplicate") ? "give each key once" : "write key = value;");
    }
    source->places = json_object();
    source->root = json_object();
    if (!source->places || !source->root)
        return FAIL_MEMORY(err);
    return convert(&(Converter){text, source->places, err}, config_root_setting(config), "",
                   source->root);
}

Status source_read(const char *path, Source **out, Error *err) {
    AUTO(SourceText) text = NULL;
    TRY(source_text_read(path, &text, err));
    AUTO(Source) source = NEW(Source, 1);
    if (!source)
        return FAIL_MEMORY(err);
    config_t config;
    config_init(&config);
    const Status status = parse(&config, text, source, err);
    config_destroy(&config);
    TRY(status);
    json_object_set_new(source->places, "", json_text(path));
    *out = STEAL(source);
    return STATUS_OK;
}

void source_free(Source *source) {
    if (!source)
        return;
    json_decref(source->root);
    json_decref(source->places);
    mem_free(source);
}
