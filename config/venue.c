#include "config/venue.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "config/source.h"
#include "config/venue_parts.h"
#include "core/io/files.h"
#include "core/text.h"
#include "render/reverb/design/fdn_design.h"

enum { MIN_TOKEN = 8, MIN_PIN = 4, MAX_PIN = 12 };

const char *const venue_trust_names[] = {"measured", "drift", "change", NULL};
const char *const venue_robust_names[] = {"none", "drift", "change", NULL};
const char *const venue_bound_names[] = {"eigen", "singular", NULL};
const char *const venue_loss_names[] = {"headroom",  "even",       "mse-magn",   "mase-magn",
                                        "mse-evmax", "mase-evmax", "mse-allevs", "mase-allevs",
                                        "audience",  NULL};

_Static_assert(COUNT_OF(venue_loss_names) == VENUE_LOSS_AUDIENCE + 2, "audience is the last loss");

static const Field jack_fields[] = {
    {FIELD(Venue, client_name, "client_name", FIELD_TEXT)},
    {FIELD(Venue, rate_hz, "rate_hz", FIELD_INTEGER), RANGE(MIN_RATE_HZ, MAX_RATE_HZ)},
    {FIELD(Venue, threads, "threads", FIELD_INTEGER), RANGE(0, 16)},
    {0}};

static const Field guard_fields[] = {
    {FIELD(Venue, guard.trust, "trust", FIELD_CHOICE), .choices = venue_trust_names},
    {FIELD(Venue, guard.margin_db, "margin_db", FIELD_NUMBER), RANGE(0.5, 40)},
    {FIELD(Venue, guard.ceiling_db, "ceiling_db", FIELD_NUMBER), RANGE(-60, 0)},
    {FIELD(Venue, guard.listen, "listen", FIELD_SWITCH)},
    {0}};

static const Field evacuation_fields[] = {
    {FIELD(Venue, evacuation.heartbeat_s, "heartbeat_s", FIELD_NUMBER), RANGE(0, 3600)}, {0}};

static const Field measure_fields[] = {
    {FIELD(Venue, measure.ceiling_db, "ceiling_db", FIELD_NUMBER), RANGE(-60, 0)},
    {FIELD(Venue, measure.sweep_s, "sweep_s", FIELD_NUMBER), RANGE(0, 30)},
    {FIELD(Venue, measure.repeats, "repeats", FIELD_INTEGER), RANGE(0, 16)},
    {FIELD(Venue, measure.overlap, "overlap", FIELD_SWITCH)},
    {FIELD(Venue, measure.history, "history", FIELD_INTEGER), RANGE(2, 100)},
    {FIELD(Venue, measure.stage_loudspeaker, "stage_loudspeaker", FIELD_INTEGER),
     RANGE(1, MAX_LOUDSPEAKERS)},
    {0}};

static const Field optimize_fields[] = {
    {FIELD(Venue, optimize.taps, "taps", FIELD_INTEGER), RANGE(16, 32768)},
    {FIELD(Venue, optimize.loss, "loss", FIELD_CHOICE), .choices = venue_loss_names},
    {FIELD(Venue, optimize.robust, "robust", FIELD_CHOICE), .choices = venue_robust_names},
    {FIELD(Venue, optimize.bound, "bound", FIELD_CHOICE), .choices = venue_bound_names},
    {FIELD(Venue, optimize.seed, "seed", FIELD_INTEGER), RANGE(0, 2147483647)},
    {FIELD(Venue, optimize.low_hz, "low_hz", FIELD_NUMBER), RANGE(20, 2000)},
    {FIELD(Venue, optimize.high_hz, "high_hz", FIELD_NUMBER), RANGE(200, 20000)},
    {FIELD(Venue, optimize.target_db, "target_db", FIELD_BANDS), RANGE(-24, 24)},
    {FIELD(Venue, optimize.budget_s, "budget_s", FIELD_NUMBER), RANGE(0, 86400)},
    {FIELD(Venue, optimize.filters, "filters", FIELD_TEXT)},
    {0}};

static const Field osc_fields[] = {
    {FIELD(VenueOsc, port, "port", FIELD_INTEGER), RANGE(1, 65535)},
    {FIELD(VenueOsc, address, "address", FIELD_TEXT)},
    {FIELD(VenueOsc, reply_port, "reply_port", FIELD_INTEGER), RANGE(0, 65535)},
    {.key = "allow", .kind = FIELD_OTHER},
    {0}};

static const Field http_fields[] = {
    {FIELD(VenueHttp, port, "port", FIELD_INTEGER), RANGE(0, 65535)},
    {FIELD(VenueHttp, address, "address", FIELD_TEXT)},
    {FIELD(VenueHttp, token, "token", FIELD_TEXT)},
    {FIELD(VenueHttp, pin, "pin", FIELD_TEXT)},
    {.key = "hosts", .kind = FIELD_OTHER},
    {0}};

static const Field venue_fields[] = {
    {FIELD(Venue, name, "name", FIELD_TEXT)},
    {.key = "microphones", .kind = FIELD_OTHER},
    {.key = "loudspeakers", .kind = FIELD_OTHER},
    {.key = "audience", .kind = FIELD_OTHER},
    {.key = "performers", .kind = FIELD_OTHER},
    {.key = "lines", .kind = FIELD_OTHER},
    {.key = "zones", .kind = FIELD_OTHER},
    {FIELD(Venue, state_dir, "state_dir", FIELD_TEXT)},
    {FIELD(Venue, highpass_hz, "highpass_hz", FIELD_NUMBER), RANGE(0, MAX_HIGHPASS_HZ)},
    {FIELD(Venue, osc, "osc", FIELD_GROUP), .members = osc_fields},
    {FIELD(Venue, http, "http", FIELD_GROUP), .members = http_fields},
    {.key = "jack", .kind = FIELD_GROUP, .members = jack_fields},
    {.key = "guard", .kind = FIELD_GROUP, .members = guard_fields},
    {.key = "evacuation", .kind = FIELD_GROUP, .members = evacuation_fields},
    {.key = "measure", .kind = FIELD_GROUP, .members = measure_fields},
    {.key = "optimize", .kind = FIELD_GROUP, .members = optimize_fields},
    {.key = "reverb", .kind = FIELD_OTHER, .members = preset_reverb_fields},
    {.key = "presets", .kind = FIELD_OTHER},
    {0}};

Status venue_new(Venue **out, Error *err) {
    Venue *venue = NEW(Venue, 1);
    if (!venue)
        return FAIL_MEMORY(err);
    text_copy(venue->name, MAX_NAME, "Aula");
    text_copy(venue->state_dir, MAX_PATH, "state");
    text_copy(venue->client_name, MAX_NAME, "aula");
    venue->highpass_hz = 40.0;
    venue->guard.trust = 2; // change
    venue->guard.margin_db = 3.0;
    venue->guard.ceiling_db = -3.0;
    venue->guard.listen = true;
    venue->measure.ceiling_db = -12.0;
    venue->measure.history = 10;
    venue->measure.stage_loudspeaker = -1;
    venue->optimize.robust = 2; // change
    venue->optimize.loss = venue->optimize.bound = -1;
    venue->optimize.seed = 1;
    venue->osc = (VenueOsc){.address = "127.0.0.1", .port = 7770};
    venue->http = (VenueHttp){.address = "127.0.0.1"};
    preset_init(&venue->base, "");
    venue->preset_count = presets_built_in(&venue->base, venue->presets);
    *out = venue;
    return STATUS_OK;
}

void venue_free(Venue *venue) {
    for (int i = 0; venue && i < venue->design_count; i++)
        fdn_design_free(venue->designs[i]);
    mem_free(venue);
}

Status venue_resolve(const Venue *venue, char path[MAX_PATH], Error *err) {
    char folder[MAX_PATH];
    path_folder(folder, venue->path);
    return path_join(path, folder, path, err);
}

// A numeric address, with "/bits" after it if `network` allows that.
static Status check_address(const Node *node, const char *text, bool network, Error *err) {
    char address[MAX_ADDRESS];
    text_copy(address, sizeof address, text);
    char *slash = network ? strchr(address, '/') : NULL;
    double bits = 0.0;
    if (slash)
        *slash = '\0';
    struct in6_addr parsed;
    const bool six = strchr(address, ':') != NULL;
    if (inet_pton(six ? AF_INET6 : AF_INET, address, &parsed) == 1 &&
        (!slash || (text_to_number(slash + 1, &bits) && bits >= 0.0 && bits == floor(bits) &&
                    bits <= (six ? 128.0 : 32.0))))
        return STATUS_OK;
    return NODE_FAIL(node, err, "'%s' is not a numeric address; write one such as %s", text,
                     network ? "192.0.2.7 or 192.0.2.0/24" : "127.0.0.1");
}

static Status read_texts(const Node *list, char (*texts)[MAX_ADDRESS], int *count, Error *err) {
    const Field text = {.kind = FIELD_TEXT, .size = MAX_ADDRESS};
    TRY(node_list(list, MAX_ALLOWED_SENDERS, count, err));
    for (int i = 0; i < *count; i++) {
        const Node item = node_item(list, (size_t)i);
        TRY(field_read(&item, &text, texts[i], err));
    }
    return STATUS_OK;
}

static Node inner_node(const Node *root, const char *group, const char *key) {
    const Node outer = node_member(root, group);
    return node_member(&outer, key);
}

static Status read_network(const Node *root, Venue *venue, Error *err) {
    VenueOsc *osc = &venue->osc;
    VenueHttp *http = &venue->http;
    Node node = inner_node(root, "osc", "address");
    TRY(check_address(&node, osc->address, false, err));
    node = inner_node(root, "osc", "allow");
    TRY(read_texts(&node, osc->allowed, &osc->allowed_count, err));
    for (int i = 0; i < osc->allowed_count; i++)
        TRY(check_address(&node, osc->allowed[i], true, err));
    node = inner_node(root, "http", "address");
    TRY(check_address(&node, http->address, false, err));
    node = inner_node(root, "http", "hosts");
    TRY(read_texts(&node, http->hosts, &http->host_count, err));
    node = inner_node(root, "http", "token");
    if (http->token[0] && strlen(http->token) < MIN_TOKEN)
        return NODE_FAIL(&node, err, "is easy to guess; use at least %d characters", MIN_TOKEN);
    node = inner_node(root, "http", "pin");
    const size_t digits = strspn(http->pin, "0123456789");
    if (http->pin[0] && (http->pin[digits] || digits < MIN_PIN || digits > MAX_PIN))
        return NODE_FAIL(&node, err, "a PIN has %d to %d digits, in quotes", MIN_PIN, MAX_PIN);
    node = inner_node(root, "http", "port");
    if (http->port == osc->port)
        return NODE_FAIL(&node, err, "OSC takes port %d for TCP too; choose another", osc->port);
    return STATUS_OK;
}

// What no single key's range can say.
static Status check_together(const Node *root, Venue *venue, Error *err) {
    Node node = inner_node(root, "measure", "stage_loudspeaker");
    if (venue->measure.stage_loudspeaker > venue->loudspeaker_count)
        return NODE_FAIL(&node, err, "there are only %d loudspeakers", venue->loudspeaker_count);
    venue->measure.stage_loudspeaker -= node.value != NULL;
    node = inner_node(root, "optimize", "high_hz");
    if (venue->optimize.high_hz > 0.0 && venue->optimize.high_hz < 2.0 * venue->optimize.low_hz)
        return NODE_FAIL(&node, err, "must be at least an octave above low_hz");
    node = inner_node(root, "jack", "client_name");
    if (!venue->client_name[0] || strchr(venue->client_name, ':'))
        return NODE_FAIL(&node, err, "needs a name without a colon");
    node = node_member(root, "state_dir");
    if (!venue->state_dir[0])
        return NODE_FAIL(&node, err, "is empty; name a folder");
    // Sweeps do not pass the limiter, and must not be louder than it would allow.
    venue->measure.ceiling_db = fmin(venue->measure.ceiling_db, venue->guard.ceiling_db);
    TRY(venue_resolve(venue, venue->state_dir, err));
    return venue->optimize.filters[0] ? venue_resolve(venue, venue->optimize.filters, err)
                                      : STATUS_OK;
}

// Follows links in the folder, but not a link that is the file: a reload must see where it points
// by then.
static Status locate(const char *path, char out[MAX_PATH], Error *err) {
    char folder[MAX_PATH];
    path_folder(folder, path);
    if (!realpath(folder, out))
        return FAIL(err, STATUS_IO, "%s: %s", path, strerror(errno));
    const char *slash = strrchr(path, '/');
    return path_join(out, out, slash ? slash + 1 : path, err);
}

Status venue_read(const char *path, Venue **out, Error *err) {
    AUTO(Source) source = NULL;
    TRY(source_read(path, &source, err));
    AUTO(Venue) venue = NULL;
    TRY(venue_new(&venue, err));
    TRY(locate(path, venue->path, err));
    const Node root = {source->root, source->places, ""};
    TRY(fields_read(&root, venue_fields, venue, err));
    TRY(venue_read_channels(&root, venue, err));
    TRY(venue_read_presets(&root, venue, err));
    TRY(read_network(&root, venue, err));
    TRY(check_together(&root, venue, err));
    *out = STEAL(venue);
    return STATUS_OK;
}
