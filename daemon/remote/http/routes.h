// What each HTTP request is answered with. It knows nothing of sockets. For the control thread.
#pragma once

#include "daemon/remote/http/access.h"
#include "daemon/remote/remote.h"

enum { MAX_HTTP_BODY = 1024 };

typedef struct {
    Visitor visitor;
    const char *method, *path;
    const char *attribute; // the query's first key, or null
    const char *pin;       // the Aula-PIN header, or null
    bool wants_html;
    const char *body;
    size_t body_bytes; // above MAX_HTTP_BODY, `body` holds only a part
} HttpRequest;

typedef struct {
    unsigned code;
    const char *type;
    const void *data;
    size_t bytes;
    char *owned; // for free(), once `data` has been copied
    bool may_change;
} HttpAnswer;

// Serves all open pages for a moment, so that more pages cost no more.
typedef struct {
    char *text;
    double made_s;
} SharedAnswer;

// Starts zeroed, but for `remote`.
typedef struct {
    Remote *remote;
    RateLimit rate_limit;
    PinGuesses guesses;
    SharedAnswer view, layout;
} Routes;

// The answer's data is valid until the next call.
HttpAnswer routes_answer(Routes *routes, const HttpRequest *request);
void routes_release(Routes *routes);
