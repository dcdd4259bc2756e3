// Which changes of JACK's graph touch which channels.
#include "tests/support/check.h"

#include <string.h>

#include "core/text.h"
#include "daemon/jack/graph.h"

#define INPUTS "card:in1>aula:mic_1 card:in2>aula:mic_2 "
#define DIRECT INPUTS "aula:ls_1>card:out1 aula:ls_2>card:out2 "
#define TO_MIXER INPUTS "aula:ls_1>mix:in1 aula:ls_2>mix:in2 "
#define MIXED TO_MIXER "mix:out1>card:out1 mix:out2>card:out2 "
#define SIMULATED "room:m1>aula:mic_1 room:m2>aula:mic_2 aula:ls_1>room:l1 aula:ls_2>room:l2 "

static GraphPort port(const char *name) {
    return (GraphPort){name, strncmp(name, "card:", 5) == 0};
}

static void find(const char *text, Patch *out) {
    char copy[512];
    text_copy(copy, sizeof copy, text);
    Connection connections[16];
    int count = 0;
    for (char *rest = copy; rest && *rest; count++) {
        connections[count].source = port(strsep(&rest, ">"));
        connections[count].sink = port(strsep(&rest, " "));
    }
    CHECK_OK(graph_find_patch(connections, count, "aula", out, &test_error));
}

TEST(a_change_touches_the_channels_that_it_endangers_and_no_others) {
    static const struct {
        const char *measured, *now, *touched;
    } cases[] = {
        {DIRECT, "aula:ls_2>card:out2 aula:ls_1>card:out1 " INPUTS, ""},
        {DIRECT, DIRECT "aula:ls_1>rec:1 card:in1>rec:2", ""},
        {DIRECT "aula:ls_1>rec:1", DIRECT, ""},
        {DIRECT, DIRECT "player:1>aula:mic_1 player:1>card:out1", ""},
        {DIRECT, DIRECT "card:in9>aula:line_1 card:in1>aula:audience_1 aula:performer_1>card:out9",
         ""},
        {DIRECT, DIRECT "card:in9>card:out1 card:in1>card:out9 aula-room:1>aula:mic_1", ""},
        {DIRECT, INPUTS "aula:ls_1>card:out1", ""},
        {DIRECT, DIRECT "aula:ls_1>card:out2", "L1"},
        {DIRECT, DIRECT "card:in1>aula:mic_2", "M2"},
        {DIRECT, INPUTS "aula:ls_1>card:out2 aula:ls_2>card:out1", "L1L2"},
        {DIRECT, DIRECT "aula:ls_2>aula:mic_1", "M1L2"},
        {DIRECT, DIRECT "aula:ls_2>aula:line_1", "L2"},
        {DIRECT, DIRECT "card:in2>card:out1", "M2L1"},
        {DIRECT, DIRECT "aula:ls_1>daw:in daw:out>eq:in eq:out>card:out2", "L1"},
        {DIRECT, DIRECT "card:in2>daw:in daw:out>daw:in daw:out>aula:mic_1", "M1"},
        {DIRECT "aula:ls_1>card:out3", DIRECT, "L1"},
        {MIXED, MIXED "mix:out1>rec:1 player:1>mix:in3", ""},
        {MIXED, TO_MIXER "mix:out1>card:out2 mix:out2>card:out1", "L1L2"},
        {SIMULATED, SIMULATED "room:seat>card:out1 room:m1>rec:1 player:1>room:source", ""},
        {SIMULATED, SIMULATED "aula:ls_1>room:l2", "L1"},
    };
    static Patch measured, now;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        find(cases[i].measured, &measured);
        find(cases[i].now, &now);
        char touched[32] = "";
        for (int point = 0; point < PATCH_POINTS; point++)
            if (patch_points_differ(&measured.points[point], &now.points[point]))
                text_append(touched, sizeof touched, "%c%d", point < MAX_MICROPHONES ? 'M' : 'L',
                            point % MAX_MICROPHONES + 1);
        if (strcmp(touched, cases[i].touched) != 0)
            fail_msg("%s touches '%s', not '%s'", cases[i].now, touched, cases[i].touched);
    }
}

TEST(a_rollback_finds_the_patch_of_its_measurement) {
    static MeasuredPatches patches;
    patches_choose(&patches, "/state/measurements/000001");
    find(DIRECT, &patches.current.patch);
    patches_choose(&patches, "/state/measurements/000002");
    assert_int_equal(patches.current.patch.points[0].checksum, 0);
    find(SIMULATED, &patches.current.patch);
    patches_choose(&patches, "/moved/measurements/000001");
    assert_string_equal(patches.current.patch.points[0].peers, "card:in1");
    assert_string_equal(patches.previous.patch.points[0].peers, "room:m1");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_change_touches_the_channels_that_it_endangers_and_no_others),
        cmocka_unit_test(a_rollback_finds_the_patch_of_its_measurement)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
