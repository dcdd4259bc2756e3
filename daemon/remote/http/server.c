#include "daemon/remote/http/server.h"

#include <microhttpd.h>
#include <string.h>
#include <sys/epoll.h>

#include "daemon/remote/http/routes.h"

enum { MAX_CONNECTIONS = 128, MAX_CONNECTIONS_PER_HOST = 32, IDLE_TIMEOUT_S = 10 };

struct HttpServer {
    struct MHD_Daemon *daemon;
    Routes routes;
};

typedef struct {
    size_t bytes;
    char data[MAX_HTTP_BODY];
} Body;

static const char *header(struct MHD_Connection *connection, const char *name) {
    return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

static enum MHD_Result take_first_key(void *out, enum MHD_ValueKind kind, const char *key,
                                      const char *value) {
    (void)kind, (void)value;
    *(const char **)out = key[0] ? key : NULL;
    return MHD_NO;
}

static Visitor visitor_of(struct MHD_Connection *connection) {
    Visitor visitor = {
        .from = net_address_from(
            MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr),
        .host = header(connection, "Host"),
        .origin = header(connection, "Origin"),
        .authorization = header(connection, "Authorization"),
        .forwarded = header(connection, "Forwarded") || header(connection, "X-Forwarded-For") ||
                     header(connection, "X-Real-IP") || header(connection, "Via")};
    getsockname(MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd,
                &visitor.to.any, &(socklen_t){sizeof visitor.to});
    return visitor;
}

static enum MHD_Result send_answer(struct MHD_Connection *connection, HttpAnswer answer) {
    const char *const headers[][2] = {
        {"Content-Type", answer.type},
        {"Cache-Control", "no-store"},
        {"X-Content-Type-Options", "nosniff"},
        {"Cross-Origin-Resource-Policy", "same-origin"},
        {"Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; "
                                    "connect-src 'self'; img-src data:; base-uri 'none'; "
                                    "form-action 'none'; frame-ancestors 'none'"},
        {"WWW-Authenticate", answer.code == 401 ? "Bearer" : NULL},
        {"Allow", answer.code == 405 ? "GET, HEAD, POST" : NULL},
        {"Aula-Access", answer.may_change ? "change" : "read"},
    };
    struct MHD_Response *response =
        MHD_create_response_from_buffer(answer.bytes, (void *)answer.data, MHD_RESPMEM_MUST_COPY);
    free(answer.owned);
    if (!response)
        return MHD_NO;
    for (size_t i = 0; i < COUNT_OF(headers); i++)
        if (headers[i][1])
            MHD_add_response_header(response, headers[i][0], headers[i][1]);
    const enum MHD_Result result = MHD_queue_response(connection, answer.code, response);
    MHD_destroy_response(response);
    return result;
}

// Called for the headers, for each part of the body, and once more at its end.
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *part, size_t *part_bytes, void **state) {
    (void)version;
    HttpServer *server = context;
    Body *body = *state;
    if (!body) {
        *state = NEW(Body, 1);
        return *state ? MHD_YES : MHD_NO;
    }
    if (*part_bytes) {
        if (body->bytes + *part_bytes <= sizeof body->data)
            memcpy(body->data + body->bytes, part, *part_bytes);
        body->bytes += *part_bytes;
        *part_bytes = 0;
        return body->bytes <= 64 * sizeof body->data ? MHD_YES : MHD_NO; // or it may never end
    }
    const char *accept = header(connection, "Accept");
    HttpRequest request = {.visitor = visitor_of(connection),
                           .method = method,
                           .path = path,
                           .pin = header(connection, "Aula-PIN"),
                           .wants_html = accept && strncmp(accept, "text/html", 9) == 0,
                           .body = body->data,
                           .body_bytes = body->bytes};
    MHD_get_connection_values(connection, MHD_GET_ARGUMENT_KIND, take_first_key,
                              &request.attribute);
    return send_answer(connection, routes_answer(&server->routes, &request));
}

static void on_completed(void *context, struct MHD_Connection *connection, void **state,
                         enum MHD_RequestTerminationCode reason) {
    (void)context, (void)connection, (void)reason;
    mem_free(STEAL(*state));
}

Status http_open(Remote *remote, const NetAddress *address, int poller, HttpServer **out,
                 Error *err) {
    AUTO_FREE HttpServer *server = NEW(HttpServer, 1);
    if (!server)
        return FAIL_MEMORY(err);
    server->routes.remote = remote;
    int fd;
    TRY(net_bind(address, SOCK_STREAM, false, "http", &fd, err));
    // clang-format off
    server->daemon = MHD_start_daemon(MHD_USE_EPOLL, 0, NULL, NULL, on_request, server,
                                      MHD_OPTION_LISTEN_SOCKET, fd,
                                      MHD_OPTION_CONNECTION_LIMIT, MAX_CONNECTIONS,
                                      MHD_OPTION_PER_IP_CONNECTION_LIMIT, MAX_CONNECTIONS_PER_HOST,
                                      MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT_S,
                                      MHD_OPTION_NOTIFY_COMPLETED, on_completed, NULL,
                                      MHD_OPTION_END);
    // clang-format on
    const union MHD_DaemonInfo *info =
        server->daemon ? MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD) : NULL;
    if (!info || epoll_ctl(poller, EPOLL_CTL_ADD, info->epoll_fd,
                           &(struct epoll_event){.events = EPOLLIN}) != 0) {
        http_close(STEAL(server));
        return FAIL(err, STATUS_IO,
                    "http: libmicrohttpd did not start; set the port to 0 to do without the page");
    }
    *out = STEAL(server);
    return STATUS_OK;
}

void http_close(HttpServer *server) {
    if (!server)
        return;
    if (server->daemon)
        MHD_stop_daemon(server->daemon);
    routes_release(&server->routes);
    mem_free(server);
}

void http_service(HttpServer *server, double deadline_s) {
    MHD_UNSIGNED_LONG_LONG wait_ms;
    do
        MHD_run(server->daemon);
    while (MHD_get_timeout(server->daemon, &wait_ms) == MHD_YES && wait_ms == 0 &&
           clock_now_s() < deadline_s);
}
