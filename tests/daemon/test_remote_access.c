// Who is let in. The addresses here are only compared: nothing is sent.
#include "daemon/remote/http/access.h"
#include "tests/support/check.h"

static NetAddress at(const char *text) {
    NetAddress address;
    assert_true(net_address_parse(text, 1234, &address));
    return address;
}

static bool admits(const AllowList *list, const char *sender) {
    const NetAddress address = at(sender);
    return allow_list_admits(list, &address);
}

TEST(the_allow_list_admits_loopback_and_what_it_names) {
    const VenueOsc osc = {.allowed_count = 3,
                          .allowed = {"192.0.2.7", "198.51.100.64/26", "2001:db8:8000::/33"}};
    AllowList list = {0};
    assert_true(admits(&list, "127.0.0.1") && admits(&list, "127.9.9.9") && admits(&list, "::1"));
    assert_false(admits(&list, "192.0.2.7"));
    CHECK_OK(allow_list_parse(&osc, &list, &test_error));
    static const char *const in[] = {"192.0.2.7",      "::ffff:192.0.2.7", "198.51.100.64",
                                     "198.51.100.127", "2001:db8:ffff::1", "::ffff:127.0.0.1"};
    static const char *const out[] = {"192.0.2.6",        "198.51.100.63", "198.51.100.128",
                                      "2001:db8:7fff::1", "::192.0.2.7",   "2001:db8::7f00:1"};
    for (size_t i = 0; i < COUNT_OF(in); i++)
        CHECK(admits(&list, in[i]) && !admits(&list, out[i]), "%s or %s", in[i], out[i]);
}

TEST(a_bad_entry_is_named_and_admits_nobody) {
    static const VenueOsc bad[] = {{.allowed_count = 1, .allowed = {"desk.example"}},
                                   {.allowed_count = 1, .allowed = {"192.0.2.0/33"}},
                                   {.allowed_count = 1, .allowed = {"192.0.2.0/"}},
                                   {.allowed_count = 1, .allowed = {"192.0.2.0/-1"}}};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        AllowList list;
        CHECK_FAILS(allow_list_parse(&bad[i], &list, &test_error), STATUS_INVALID,
                    bad[i].allowed[0]);
        assert_false(admits(&list, "192.0.2.1"));
    }
}

TEST(the_page_checks_host_origin_and_token) {
    VenueHttp http = {.token = "sesame", .host_count = 1, .hosts = {"aula.example"}};
    static const struct {
        const char *from, *host, *origin, *authorization;
        Access expected;
    } cases[] = {
        {"127.0.0.1", "localhost:8080", NULL, NULL, ACCESS_CHANGE},
        {"::1", "[::1]:8080", "http://[::1]:8080", NULL, ACCESS_CHANGE},
        {"127.0.0.1", "aula.example", "https://aula.example", NULL, ACCESS_READ}, // a proxy
        {"127.0.0.1", NULL, NULL, NULL, ACCESS_FOREIGN_HOST},
        {"127.0.0.1", "other.example:8080", NULL, NULL, ACCESS_FOREIGN_HOST},
        {"127.0.0.1", "localhost.other.example", NULL, NULL, ACCESS_FOREIGN_HOST},
        {"127.0.0.1", "localhost:80@other.example", NULL, NULL, ACCESS_FOREIGN_HOST},
        {"127.0.0.1", "[::1", NULL, NULL, ACCESS_FOREIGN_HOST},
        {"127.0.0.1", "localhost:8080", "http://localhost:3000", NULL, ACCESS_FOREIGN_ORIGIN},
        {"127.0.0.1", "localhost:8080", "null", "Bearer sesame", ACCESS_FOREIGN_ORIGIN},
        {"192.0.2.9", "192.0.2.1:8080", NULL, NULL, ACCESS_READ},
        {"192.0.2.9", "localhost", NULL, NULL, ACCESS_READ},
        {"192.0.2.9", "192.0.2.2:8080", NULL, "Bearer sesame", ACCESS_FOREIGN_HOST},
        {"192.0.2.9", "AULA.example", NULL, "Bearer sesame", ACCESS_CHANGE},
        {"192.0.2.9", "aula.example", NULL, "Bearer sesam", ACCESS_READ},
        {"192.0.2.9", "aula.example", NULL, "Bearer sesamesesame", ACCESS_READ},
        {"192.0.2.9", "aula.example", NULL, "Bearer Sesame", ACCESS_READ},
        {"192.0.2.9", "aula.example", NULL, "Bearer ", ACCESS_READ},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const Visitor visitor = {at(cases[i].from), at("192.0.2.1"),        cases[i].host,
                                 cases[i].origin,   cases[i].authorization, false};
        CHECK(http_access(&http, &visitor) == cases[i].expected, "case %zu", i);
    }
    http.token[0] = '\0';
    const Visitor proxied = {at("127.0.0.1"), at("127.0.0.1"), "localhost", NULL, "Bearer ", true};
    assert_int_equal(http_access(&http, &proxied), ACCESS_READ);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_allow_list_admits_loopback_and_what_it_names),
        cmocka_unit_test(a_bad_entry_is_named_and_admits_nobody),
        cmocka_unit_test(the_page_checks_host_origin_and_token),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
