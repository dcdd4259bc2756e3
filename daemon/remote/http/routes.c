#include "daemon/remote/http/routes.h"

#include <string.h>

#include "daemon/remote/http/metrics.h"
#include "daemon/remote/http/oscquery.h"
#include "daemon/remote/http/page.h"

#define JSON_TYPE "application/json"
#define FRESH_S 0.1
#define READ_CREDITS 20.0

static char *compact(json_t *given) {
    AUTO(json_t) value = given;
    return json_dumps(value, JSON_COMPACT | JSON_REAL_PRECISION(10));
}

static HttpAnswer with_text(unsigned code, const char *type, char *text) {
    if (!text)
        return (HttpAnswer){.code = 500};
    return (HttpAnswer){code, type, text, strlen(text), .owned = text};
}

// Takes the value.
static HttpAnswer with_json(unsigned code, json_t *value) {
    return with_text(code, JSON_TYPE, compact(value));
}

static HttpAnswer refusal(unsigned code, const char *reason) {
    return with_json(code, json_pack("{so}", "error", json_text(reason)));
}

static HttpAnswer get_shared(Routes *routes, SharedAnswer *shared, json_t *make(Remote *)) {
    if (!shared->text || routes->remote->now_s - shared->made_s > FRESH_S) {
        free(shared->text);
        *shared = (SharedAnswer){compact(make(routes->remote)), routes->remote->now_s};
    }
    HttpAnswer answer = with_text(200, JSON_TYPE, shared->text);
    answer.owned = NULL;
    return answer;
}

static HttpAnswer get_metrics(Routes *routes) {
    char *text = NULL;
    size_t bytes = 0;
    FILE *stream = open_memstream(&text, &bytes);
    if (stream) {
        metrics_write(routes->remote, stream);
        fclose(stream);
    }
    routes->rate_limit.spent += (double)bytes / 256;
    return with_text(200, "text/plain; version=0.0.4; charset=utf-8", text);
}

static HttpAnswer get_node(Routes *routes, const char *path, const char *attribute) {
    if (attribute && strcmp(attribute, "HOST_INFO") == 0)
        return with_json(200, oscquery_host_info(controller_venue(routes->remote->controller)));
    if (attribute && !oscquery_knows(attribute))
        return refusal(400, "the query names no OSCQuery attribute that is served here");
    int methods = 0;
    AUTO(json_t) node = path[0] == '/' ? oscquery_node(routes->remote, path, &methods) : NULL;
    routes->rate_limit.spent += methods;
    if (!node)
        return refusal(404, "no such address; / lists them all");
    if (!attribute)
        return with_json(200, STEAL(node));
    const bool readable = json_integer_value(json_object_get(node, "ACCESS")) & CAN_READ;
    if (strcmp(attribute, "VALUE") == 0 && !readable)
        return (HttpAnswer){.code = 204};
    return with_json(200, json_pack("{sO*}", attribute, json_object_get(node, attribute)));
}

static HttpAnswer get(Routes *routes, const HttpRequest *request) {
    const bool page = request->attribute ? strcmp(request->attribute, "HTML") == 0
                                         : request->wants_html && strcmp(request->path, "/") == 0;
    const PageFile *file = page_file(page ? "/index.html" : request->path);
    if (file)
        return (HttpAnswer){200, file->type, file->data, .bytes = file->bytes};
    if (strcmp(request->path, "/view") == 0)
        return get_shared(routes, &routes->view, page_view);
    if (strcmp(request->path, "/layout") == 0)
        return get_shared(routes, &routes->layout, page_layout);
    if (!rate_limit_take(&routes->rate_limit, READ_CREDITS, routes->remote->now_s))
        return refusal(429, "too many requests; try again in a second");
    if (strcmp(request->path, "/metrics") == 0)
        return get_metrics(routes);
    return get_node(routes, request->path, request->attribute);
}

static Value to_value(const json_t *item) {
    if (json_is_number(item))
        return value_number(json_number_value(item));
    if (json_is_boolean(item))
        return value_number(json_is_true(item));
    if (json_is_string(item))
        return value_text(json_string_value(item));
    return (Value){.kind = json_is_null(item) ? VALUE_NONE : VALUE_OTHER};
}

static void sender_of(const HttpRequest *http, char sender[MAX_SENDER]) {
    net_address_text(&http->visitor.from, sender);
    text_append(sender, MAX_SENDER, " by HTTP");
}

// A refusal that also goes into the history.
static HttpAnswer turn_down(Routes *routes, const HttpRequest *http, unsigned code,
                            const char *reason) {
    char sender[MAX_SENDER];
    sender_of(http, sender);
    if (code == 404)
        remote_note_unknown(routes->remote, sender, http->path);
    else
        remote_note_refusal(routes->remote, sender, http->path, reason);
    return refusal(code, reason);
}

// 200, or the status of a refusal with its reason in `why`.
static unsigned check_pin(Routes *routes, const HttpRequest *http, Error *why) {
    const double now_s = routes->remote->now_s;
    const PinVerdict verdict = pin_check(&controller_venue(routes->remote->controller)->http,
                                         http->pin, now_s, &routes->guesses);
    if (verdict == PIN_WAIT) {
        snprintf(why->message, sizeof why->message, "too many wrong PINs; try again in %.0f s",
                 ceil(pin_wait_s(&routes->guesses, now_s)));
        return 429;
    }
    snprintf(why->message, sizeof why->message, "%s",
             verdict == PIN_WRONG ? "that is not the PIN in the venue file"
                                  : "this needs the venue file's http.pin, in the header Aula-PIN");
    return verdict == PIN_RIGHT ? 200 : 403;
}

static bool any_guarded(const Targets *targets) {
    for (int i = 0; i < targets->count; i++) {
        const Parameter *row = targets->items[i].parameter;
        if (row->flags & CAN_WRITE && pin_guards(row->address))
            return true;
    }
    return false;
}

static HttpAnswer post_pin(Routes *routes, const HttpRequest *http) {
    Error why;
    const unsigned code = check_pin(routes, http, &why);
    return code == 200 ? with_json(200, json_object()) : turn_down(routes, http, code, why.message);
}

static HttpAnswer post(Routes *routes, const HttpRequest *http) {
    Remote *remote = routes->remote;
    if (http->body_bytes > MAX_HTTP_BODY || strlen(http->path) >= MAX_OSC_ADDRESS)
        return turn_down(routes, http, 413, "the body has at most 1024 bytes, and the address 255");
    Error err;
    targets_find(remote->controller, http->path, &remote->found);
    if (remote->found.count == 0 || remote->found.items[0].parameter->type == TYPE_MESSAGE)
        return turn_down(routes, http, 404, "no such address; / lists them all");
    const unsigned code = any_guarded(&remote->found) ? check_pin(routes, http, &err) : 200;
    if (code != 200)
        return turn_down(routes, http, code, err.message);
    AUTO(json_t) list =
        http->body_bytes ? json_loadb(http->body, http->body_bytes, 0, NULL) : json_array();
    if (!json_is_array(list) && !(remote->found.items[0].parameter->flags & ALWAYS))
        return turn_down(routes, http, 400,
                         "the body is a JSON list of the arguments, such as [-6], or empty");
    char sender[MAX_SENDER];
    sender_of(http, sender);
    Request request = {http->path, .count = (int)json_array_size(list), .sender = sender};
    for (int i = 0; i < min_int(request.count, MAX_VALUES); i++)
        request.values[i] = to_value(json_array_get(list, (size_t)i));
    const Status status = remote_write(remote, &remote->found, &request, &err);
    if (status != STATUS_OK)
        return refusal(status == STATUS_INVALID || status == STATUS_USAGE ? 400 : 409, err.message);
    routes_release(routes); // the page's next look shows the change
    return with_json(200, remote->started_job
                              ? json_pack("{sI}", "job", (json_int_t)remote->started_job)
                              : json_object());
}

static HttpAnswer route(Routes *routes, const HttpRequest *request, Access access) {
    if (access == ACCESS_FOREIGN_HOST)
        return refusal(403, "unknown Host; use the daemon's address, or add the name to http.hosts "
                            "in the venue file");
    if (access == ACCESS_FOREIGN_ORIGIN)
        return refusal(403, "requests from another site's page are refused");
    if (strcmp(request->method, "GET") == 0 || strcmp(request->method, "HEAD") == 0)
        return get(routes, request);
    if (strcmp(request->method, "POST") != 0)
        return refusal(405, "use GET or POST");
    if (access != ACCESS_CHANGE)
        return turn_down(routes, request, 401,
                         "a change from another computer needs the venue file's http.token");
    return strcmp(request->path, "/pin") == 0 ? post_pin(routes, request) : post(routes, request);
}

HttpAnswer routes_answer(Routes *routes, const HttpRequest *request) {
    const Access access =
        http_access(&controller_venue(routes->remote->controller)->http, &request->visitor);
    HttpAnswer answer = route(routes, request, access);
    answer.may_change = access == ACCESS_CHANGE;
    return answer;
}

void routes_release(Routes *routes) {
    free(STEAL(routes->view.text));
    free(STEAL(routes->layout.text));
}
