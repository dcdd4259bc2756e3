#include "cli/daemon_link.h"

#include <poll.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "cli/output/status_text.h"
#include "core/text.h"
#include "daemon/remote/parameters.h"

#define FIRST_PATIENCE_S 5.0
#define LATER_PATIENCE_S 60.0 // a daemon that has answered once is busy rather than absent
#define POLL_JOB_S 0.1
#define POLL_SETTLED_S 0.02
#define FORECAST_PATIENCE_S 20.0
#define LATEST_JOB 0

typedef struct {
    OscClient *client;
    double timeout_s, deadline_s;
    bool pauses;
    char prompt[256]; // the one last shown
} Link;

static void link_close(Link *link) { osc_client_close(link->client); }
#define AUTO_LINK __attribute__((cleanup(link_close))) Link

static Status link_open(const Args *args, Link *link, Error *err) {
    int port = 7770;
    link->timeout_s = INFINITY;
    link->pauses = args_has(args, "pause");
    TRY(args_int(args, "port", 1, 65535, &port, err));
    TRY(args_number(args, "timeout", 0.01, 1e6, &link->timeout_s, err));
    link->deadline_s = clock_now_s() + link->timeout_s;
    const char *host = args_has(args, "host") ? args_text(args, "host") : "127.0.0.1";
    return osc_client_open(host, port, fmin(link->timeout_s, FIRST_PATIENCE_S), &link->client, err);
}

static void collect(void *values, const Request *answer) {
    const Value value = answer->values[0];
    json_t *item = value.kind == VALUE_TEXT     ? json_text(value.text)
                   : value.kind != VALUE_NUMBER ? json_null()
                   : fabs(value.number) < 1e15 && value.number == floor(value.number)
                       ? json_integer((json_int_t)value.number)
                       : json_rounded(value.number, 4);
    json_object_set_new(values, answer->address, item);
}

// *answers becomes an object with the first value of each answer under its address.
static Status call(Link *link, const char *address, const char *types, const Value *values,
                   json_t **answers, Error *err) {
    *answers = json_object();
    TRY(osc_client_call(link->client, address, types, values, collect, *answers, err));
    osc_client_set_patience(link->client, fmin(link->timeout_s, LATER_PATIENCE_S));
    return STATUS_OK;
}

static Status call_for_json(Link *link, const char *address, const char *types, const Value *values,
                            json_t **out, Error *err) {
    AUTO(json_t) answers = NULL;
    TRY(call(link, address, types, values, &answers, err));
    const char *text = json_string_value(json_object_get(answers, address));
    *out = text ? json_loads(text, 0, NULL) : NULL;
    if (!json_is_object(*out))
        return FAIL(err, STATUS_INVALID, "the daemon gave no JSON for %s; check its version",
                    address);
    return STATUS_OK;
}

static const char *text_of(const json_t *object, const char *key) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static bool enter_pressed(void) {
    char line[256];
    return poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, 0) > 0 &&
           read(STDIN_FILENO, line, sizeof line) > 0;
}

// Anyone may answer a prompt, so the terminal is only looked at, never waited for. A script is not
// asked: the job leaves out a place that the loudspeaker was not moved to.
static void pass_on_prompt(Link *link, const char *prompt) {
    const bool terminal = isatty(STDIN_FILENO);
    char line[sizeof link->prompt];
    text_copy(line, sizeof line, prompt);
    text_make_printable(line);
    if (line[0] && strcmp(line, link->prompt) != 0) {
        cli_progress_end();
        if (terminal)
            tcflush(STDIN_FILENO, TCIFLUSH); // a key pressed earlier is no answer
        fprintf(stderr, "%s %s\n", line,
                terminal       ? "Then press Enter."
                : link->pauses ? "Then run `aula ctl continue`."
                               : "(Not waiting, without a terminal or --pause.)");
    }
    text_copy(link->prompt, sizeof link->prompt, line);
    // It is refused if someone else has just answered; a lost daemon shows at the next call.
    if (line[0] && (terminal ? enter_pressed() : !link->pauses) &&
        osc_client_call(link->client, "/aula/continue", "", NULL, NULL, NULL, NULL) == STATUS_OK)
        link->prompt[0] = '\0';
}

static Status await_job(Link *link, double id, json_t **out, Error *err) {
    Progress *progress = cli_progress();
    for (bool cancel_sent = false;; clock_sleep_s(POLL_JOB_S)) {
        AUTO(json_t) job = NULL;
        TRY(call_for_json(link, "/aula/job/report", "i", (Value[]){value_number(id)}, &job, err));
        if (strcmp(text_of(job, "state"), "running") != 0) {
            *out = STEAL(job);
            return STATUS_OK;
        }
        if (clock_now_s() > link->deadline_s)
            return FAIL(err, STATUS_FAILED,
                        "%s is not done after %g s and goes on; `aula ctl cancel` stops it",
                        text_of(job, "kind"), link->timeout_s);
        const double fraction = json_get_number(job, "fraction", 0);
        if (id != LATEST_JOB)
            pass_on_prompt(link, text_of(job, "prompt"));
        const bool interrupted = link->prompt[0] ? progress_cancelled(progress)
                                                 : progress_step(progress, text_of(job, "stage"),
                                                                 fraction, NULL) != STATUS_OK;
        if (interrupted && !cancel_sent) {
            TRY(osc_client_call(link->client, "/aula/cancel", "", NULL, NULL, NULL, err));
            cancel_sent = true;
        }
    }
}

static Status await_settled(Link *link, Error *err) {
    for (;; clock_sleep_s(POLL_SETTLED_S)) {
        AUTO(json_t) answers = NULL;
        TRY(call(link, "/aula/settled", "", NULL, &answers, err));
        if (json_get_number(answers, "/aula/settled", 0) != 0)
            return STATUS_OK;
        if (progress_cancelled(cli_progress()))
            return FAIL(err, STATUS_CANCELLED, "stopped waiting; the daemon carries on");
        if (clock_now_s() > link->deadline_s)
            return FAIL(err, STATUS_FAILED,
                        "the daemon took the command, but has not settled after %g s",
                        link->timeout_s);
    }
}

static Status finish_job(const Args *args, Link *link, double id, Error *err) {
    AUTO(json_t) job = NULL;
    const Status status = await_job(link, id, &job, err);
    cli_progress_end();
    TRY(status);
    const bool done = strcmp(text_of(job, "state"), "done") == 0;
    if (done)
        TRY(await_settled(link, err));
    const json_t *result = json_object_get(job, "result");
    if (args_has(args, "json"))
        json_print(job, stdout);
    else
        print_sentences(json_object_get(result, "summary"));
    if (!done)
        return FAIL(err, STATUS_FAILED, "%s: %s", text_of(job, "kind"), text_of(job, "error"));
    if (json_is_false(json_object_get(result, "holds")))
        return FAIL(err, STATUS_FAILED,
                    "the measurement no longer holds; run `aula ctl remeasure`");
    return STATUS_OK;
}

static Status print_answer(const Args *args, Link *link, const char *address,
                           void (*print)(const json_t *), Error *err) {
    AUTO(json_t) status = NULL;
    TRY(call_for_json(link, address, "", NULL, &status, err));
    if (args_has(args, "json"))
        json_print(status, stdout);
    else
        print(status);
    return STATUS_OK;
}

Status daemon_command(const Args *args, const char *address, const char *types, const Value *values,
                      Error *err) {
    AUTO_LINK link = {0};
    AUTO(json_t) answers = NULL;
    TRY(link_open(args, &link, err));
    TRY(call(&link, address, types, values, &answers, err));
    const double job = json_get_number(answers, ADDRESS_JOB_STARTED, 0);
    if (job > 0)
        return finish_job(args, &link, job, err);
    // Neither may wait for a fade or a job.
    if (strcmp(address, ADDRESS_HEARTBEAT) == 0 || strcmp(address, "/aula/continue") == 0)
        return args_has(args, "json") ? print_answer(args, &link, "/aula/status", print_status, err)
                                      : STATUS_OK;
    if (strcmp(address, "/aula/cancel") == 0 || strcmp(address, ADDRESS_EVACUATE) == 0 ||
        strcmp(address, ADDRESS_PANIC) == 0) {
        AUTO(json_t) stopped = NULL;
        const Status status = await_job(&link, LATEST_JOB, &stopped, err);
        cli_progress_end();
        TRY(status);
    }
    TRY(await_settled(&link, err));
    return print_answer(args, &link, "/aula/status", print_status_line, err);
}

// The daemon begins to predict the presets' decays when it is first asked for them.
static Status await_forecast(Link *link, Error *err) {
    const double until_s = fmin(link->deadline_s, clock_now_s() + FORECAST_PATIENCE_S);
    for (;; clock_sleep_s(POLL_JOB_S)) {
        AUTO(json_t) answer = NULL;
        TRY(call_for_json(link, ADDRESS_PRESETS, "", NULL, &answer, err));
        const json_t *list = json_object_get(answer, "presets");
        size_t known = 0;
        for (size_t i = 0; i < json_array_size(list); i++)
            known += !json_is_true(json_object_get(json_array_get(list, i), "pending"));
        if (known == json_array_size(list) || clock_now_s() > until_s ||
            progress_step(cli_progress(), "predicting the decays",
                          (double)known / (double)json_array_size(list), NULL) != STATUS_OK) {
            cli_progress_end();
            return STATUS_OK;
        }
    }
}

Status daemon_print(const Args *args, const char *address, void (*print)(const json_t *),
                    Error *err) {
    AUTO_LINK link = {0};
    TRY(link_open(args, &link, err));
    if (strcmp(address, ADDRESS_PRESETS) == 0)
        TRY(await_forecast(&link, err));
    return print_answer(args, &link, address, print, err);
}

Status daemon_print_values(const Args *args, const char *address, Error *err) {
    AUTO_LINK link = {0};
    AUTO(json_t) values = NULL;
    TRY(link_open(args, &link, err));
    TRY(call(&link, "/aula/get", "s", (Value[]){value_text(address)}, &values, err));
    if (args_has(args, "json"))
        json_print(values, stdout);
    else
        print_values(values, strpbrk(address, "*?[{") != NULL);
    return STATUS_OK;
}

Status daemon_check_name(const char *name, Error *err) {
    double number;
    if (text_to_number(name, &number) && number == 0)
        return FAIL(err, STATUS_USAGE, "'%s' names nothing; numbers count from 1", name);
    return STATUS_OK;
}
