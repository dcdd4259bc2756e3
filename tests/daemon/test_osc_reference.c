// Writes the address reference from the parameter table, and compares it with the one in docs/.
#include <stdio.h>

#include "core/io/files.h"
#include "daemon/remote/parameters.h"
#include "osc_reference_path.h"
#include "tests/support/check.h"

static const char opening[] =
    "# OSC addresses\n\n"
    "<!-- Generated: run the test daemon_osc_reference with AULA_UPDATE=1. -->\n\n"
    "Each follows `/aula/`; [OSC](osc.md) has the rules. `N` is a number or a name. `CHANNEL` is\n"
    "`microphone` or `loudspeaker`, and `HZ` an octave: 31, 63, 125 and so on. An address with no\n"
    "value is a trigger. Those marked † answer to no pattern.\n";

static void write_address(FILE *out, const Parameter *row) {
    const char *c = row->address + strlen("/aula/");
    if (row->family == FAMILY_MICROPHONE) {
        fputs("CHANNEL", out);
        c = strchr(c, '/');
    }
    for (; *c; c++)
        if (*c == '#')
            fputs(row->family == FAMILY_BAND ? "HZ" : "N", out);
        else
            fputc(*c, out);
}

static void write_value(FILE *out, const Parameter *row) {
    static const char *const names[] = {
        [TYPE_SWITCH] = "switch", [TYPE_TEXT] = "text", [TYPE_PRESET] = "preset"};
    if (row->type == TYPE_TRIGGER || (row->type == TYPE_MESSAGE && !row->signature[0]))
        return;
    fputs(" (", out);
    if (row->type == TYPE_MESSAGE)
        fprintf(out, "%s`%s`", row->talk == TALK_OUTGOING ? "sends " : "", row->signature);
    else if (!(row->flags & CAN_WRITE))
        fprintf(out, "reads%s%s", row->unit ? " " : "", row->unit ? row->unit : "");
    else if (row->type == TYPE_NUMBER || row->type == TYPE_INTEGER)
        fprintf(out, "%g to %g%s%s", row->low, row->high, row->unit ? " " : "",
                row->unit ? row->unit : "");
    else if (!row->choices)
        fputs(names[row->type], out);
    for (int i = 0; row->choices && row->choices[i]; i++)
        fprintf(out, "%s%s", i ? ", " : "", row->choices[i]);
    fputc(')', out);
}

// The reference gives a loudspeaker's row and a microphone's as one.
static void check_twin(const Parameter *row) {
    const Parameter *twin = row;
    while (twin > parameters &&
           (twin->family != FAMILY_MICROPHONE ||
            strcmp(strchr(twin->address, '#'), strchr(row->address, '#')) != 0))
        twin--;
    CHECK(strcmp(twin->help, row->help) == 0 && twin->low == row->low && twin->high == row->high,
          "%s has no twin", row->address);
}

static char *write_reference(void) {
    char *text = NULL;
    size_t bytes = 0;
    FILE *out = open_memstream(&text, &bytes);
    fputs(opening, out);
    for (const Parameter *row = parameters; row < parameters + parameter_count; row++) {
        if (row->section)
            fprintf(out, "\n## %s\n\n", row->section);
        if (row->family == FAMILY_LOUDSPEAKER) {
            check_twin(row);
            continue;
        }
        fputs("- `", out);
        write_address(out, row);
        fputs(row->flags & NO_PATTERN ? "`†" : "`", out);
        write_value(out, row);
        fprintf(out, ": %s\n", row->help);
    }
    fclose(out);
    return text;
}

TEST(the_reference_is_current) {
    const char *path = OSC_REFERENCE_PATH;
    char *expected = write_reference();
    if (getenv("AULA_UPDATE"))
        CHECK_OK(file_write(path, expected, strlen(expected), &test_error));
    AUTO_FREE char *stored = NULL;
    size_t bytes = 0;
    CHECK_OK(file_read(path, 1 << 20, &stored, &bytes, &test_error));
    const bool same = strcmp(stored, expected) == 0;
    free(expected);
    CHECK(same, "docs/reference/osc-reference.md is out of date; run this test with AULA_UPDATE=1");
}

// A node of OSCQuery is a method or a container, so no address may lie under another.
TEST(addresses_are_distinct_and_described) {
    for (const Parameter *a = parameters; a < parameters + parameter_count; a++) {
        const size_t length = strlen(a->address);
        assert_true(a->help && a->help[0]);
        assert_int_equal(strchr(a->address, '#') != NULL, a->family != FAMILY_NONE);
        for (const Parameter *b = parameters; b < parameters + parameter_count; b++)
            CHECK(a == b || strncmp(a->address, b->address, length) != 0 ||
                      (b->address[length] && b->address[length] != '/'),
                  "%s lies under %s", b->address, a->address);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_reference_is_current),
        cmocka_unit_test(addresses_are_distinct_and_described),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
