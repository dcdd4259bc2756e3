#include "core/json.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/io/encoding.h"
#include "core/io/files.h"
#include "core/text.h"

enum { MAX_STORED_BYTES = 64 << 20 };

json_t *json_rounded(double value, int decimals) {
    const double scale = pow(10.0, decimals);
    const double rounded = round(value * scale) / scale + 0.0; // the sum turns -0 into 0
    return isfinite(rounded) ? json_real(rounded) : json_null();
}

json_t *json_reals(const double *values, size_t count) {
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(array, isfinite(values[i]) ? json_real(values[i]) : json_null());
    return array;
}

json_t *json_text(const char *text) {
    if (text_is_utf8(text))
        return json_string(text);
    AUTO_FREE char *plain = mem_copy(text, strlen(text) + 1);
    for (char *at = plain; at && *at; at++)
        if (*at & 0x80)
            *at = '?';
    return json_string(plain);
}

bool json_get_reals(const json_t *array, double *values, size_t count) {
    if (!json_is_array(array) || json_array_size(array) != count)
        return false;
    for (size_t i = 0; i < count; i++) {
        if (!json_is_number(json_array_get(array, i)))
            return false;
        values[i] = json_number_value(json_array_get(array, i));
    }
    return true;
}

double json_get_number(const json_t *object, const char *key, double fallback) {
    const json_t *value = json_object_get(object, key);
    return json_is_number(value) ? json_number_value(value) : fallback;
}

void json_print(const json_t *value, FILE *stream) {
    json_dumpf(value, stream, JSON_INDENT(2) | JSON_REAL_PRECISION(15) | JSON_ENCODE_ANY);
    fputc('\n', stream);
}

Status json_store(const char *path, const char *format, int version, json_t *object, Error *err) {
    AUTO(json_t) whole = json_pack("{s:s, s:i}", "format", format, "version", version);
    if (!whole || json_object_update_missing(whole, object) != 0)
        return FAIL_MEMORY(err);
    char *text = json_dumps(whole, JSON_INDENT(1));
    if (!text)
        return FAIL_MEMORY(err);
    const size_t length = strlen(text);
    text[length] = '\n';
    const Status status = file_write(path, text, length + 1, err);
    free(text);
    return status;
}

Status json_open(const char *path, const char *format, int version, json_t **out, Error *err) {
    AUTO_FREE char *text = NULL;
    TRY(text_file_read(path, MAX_STORED_BYTES, &text, err));
    json_error_t fault;
    AUTO(json_t) root = json_loads(text, JSON_REJECT_DUPLICATES, &fault);
    if (!root)
        return FAIL(err, STATUS_INVALID,
                    "%s:%d: %s; the file is damaged or is not an %s file, so restore or remake it",
                    path, fault.line, fault.text, format);
    const char *found = json_string_value(json_object_get(root, "format"));
    const json_int_t stored = json_integer_value(json_object_get(root, "version"));
    if (!found || strcmp(found, format) != 0 || stored < 1)
        return FAIL(err, STATUS_INVALID,
                    "%s is not an %s file: its \"format\" or \"version\" is wrong", path, format);
    if (stored > version)
        return FAIL(err, STATUS_INVALID,
                    "%s has version %lld, and this release reads up to %d; upgrade Aula", path,
                    (long long)stored, version);
    *out = STEAL(root);
    return STATUS_OK;
}
