#include "cli/output/status_text.h"

#include <string.h>
#include <time.h>

#include "core/text.h"
#include "core/units.h"

static void print_scalar(const json_t *value) {
    char text[8192];
    if (json_is_string(value))
        text_copy(text, sizeof text, json_string_value(value));
    else if (json_is_number(value))
        snprintf(text, sizeof text, "%.10g", json_number_value(value));
    else
        text_copy(text, sizeof text,
                  json_is_boolean(value) ? json_is_true(value) ? "yes" : "no" : "unknown");
    text_make_printable(text);
    fputs(text, stdout);
}

void print_status_line(const json_t *status) {
    const double gain_db = json_get_number(status, "gain_db", OFF_DB);
    const double margin_db = json_get_number(status, "margin_db", NAN);
    const json_t *reason = json_object_get(status, "reason");
    print_scalar(json_object_get(status, "state"));
    if (gain_db <= OFF_DB)
        printf(", silent");
    else
        printf(", gain %.1f dB", gain_db);
    if (gain_db > OFF_DB && isfinite(margin_db))
        printf(", margin %.1f dB", margin_db);
    if (json_string_length(reason) > 0) {
        printf(": ");
        print_scalar(reason);
    }
    putchar('\n');
}

static void print_unhealthy(const json_t *channels, const char *noun) {
    for (size_t i = 0; i < json_array_size(channels); i++) {
        const json_t *health = json_object_get(json_array_get(channels, i), "health");
        if (!json_is_string(health) || strcmp(json_string_value(health), "ok") == 0)
            continue;
        printf("%s %zu is ", noun, i + 1);
        print_scalar(health);
        putchar('\n');
    }
}

void print_status(const json_t *status) {
    print_status_line(status);
    const char *key;
    const json_t *value;
    json_object_foreach((json_t *)status, key, value) {
        const bool empty = json_is_string(value) && json_string_length(value) == 0;
        if (json_is_object(value) || json_is_array(value) || json_is_null(value) || empty)
            continue;
        printf("  %-20s ", key);
        print_scalar(value);
        putchar('\n');
    }
    print_unhealthy(json_object_get(status, "microphones"), "microphone");
    print_unhealthy(json_object_get(status, "loudspeakers"), "loudspeaker");
    const json_t *alarms = json_object_get(status, "alarms");
    for (size_t i = 0; i < json_array_size(alarms); i++) {
        printf("alarm: ");
        print_scalar(json_object_get(json_array_get(alarms, i), "message"));
        putchar('\n');
    }
}

static int characters(const char *text) {
    int count = 0;
    for (; text && *text; text++)
        count += (*text & 0xC0) != 0x80;
    return count;
}

static void print_seconds(const json_t *preset, const char *key) {
    const double value = json_get_number(preset, key, NAN);
    if (isfinite(value))
        printf("  %5.2f s", value);
    else
        printf("  %7s", "-");
}

static void print_marks(const json_t *preset) {
    static const struct {
        const char *key, *words;
        bool when;
    } marks[] = {{"tuned", "tuned", true},
                 {"met", "misses its target", false},
                 {"stale", "stale", true},
                 {"predicted", "decay predicted", true},
                 {"pending", "decay not predicted yet", true},
                 {"protected", "protected", true},
                 {"overrides", "overrides an edit to the venue file", true}};
    char text[160] = "";
    if (json_is_true(json_object_get(preset, "stored")) &&
        !json_is_true(json_object_get(preset, "tuned")))
        text_copy(text, sizeof text, "  stored");
    for (size_t i = 0; i < COUNT_OF(marks); i++)
        if (json_object_get(preset, marks[i].key) == json_boolean(marks[i].when))
            text_append(text, sizeof text, "%s%s", text[0] ? ", " : "  ", marks[i].words);
    puts(text);
}

void print_presets(const json_t *answer) {
    const json_t *list = json_object_get(answer, "presets"), *preset;
    size_t i;
    int width = 4;
    json_array_foreach(list, i, preset) {
        width = max_int(width, characters(json_string_value(json_object_get(preset, "name"))));
    }
    printf("number  %-*s  %7s  %7s\n", width, "name", "decay", "target");
    json_array_foreach(list, i, preset) {
        const json_t *name = json_object_get(preset, "name");
        printf("%6.0f  ", json_get_number(preset, "number", 0));
        print_scalar(name);
        printf("%*s", width - characters(json_string_value(name)), "");
        print_seconds(preset, "decay_s");
        print_seconds(preset, "target_s");
        print_marks(preset);
    }
}

void print_history(const json_t *answer) {
    const json_t *list = json_object_get(answer, "history");
    for (size_t i = json_array_size(list); i-- > 0;) {
        const json_t *event = json_array_get(list, i);
        const time_t time = (time_t)clamp(json_get_number(event, "time", 0), 0, 1e11);
        char when[32] = "";
        struct tm parts;
        strftime(when, sizeof when, "%Y-%m-%d %H:%M:%S", localtime_r(&time, &parts));
        printf("%s.%03.0f ", when, json_get_number(event, "ms", 0));
        print_scalar(json_object_get(event, "kind"));
        printf(" from ");
        print_scalar(json_object_get(event, "sender"));
        printf(": ");
        print_scalar(json_object_get(event, "text"));
        if (json_get_number(event, "count", 1) > 1)
            printf(" (the last of %.0f)", json_get_number(event, "count", 1));
        putchar('\n');
    }
}

void print_sentences(const json_t *list) {
    for (size_t i = 0; i < json_array_size(list); i++) {
        print_scalar(json_array_get(list, i));
        putchar('\n');
    }
}

void print_values(const json_t *by_address, bool with_addresses) {
    const char *address;
    const json_t *value;
    json_object_foreach((json_t *)by_address, address, value) {
        if (with_addresses)
            printf("%s ", address);
        print_scalar(value);
        putchar('\n');
    }
}
