// aulad: the arguments, the signals and the main loop.
#include <malloc.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "core/log.h"
#include "core/text.h"
#include "daemon/control/lifecycle.h"
#include "daemon/control/task.h"
#include "daemon/remote/network.h"
#include "daemon/service/notify.h"
#include "daemon/service/supervisor.h"

enum { TICK_MS = 10, EXIT_WRONG_CALL = 2 };

#define START_PATIENCE_S 1.5
#define STOP_PATIENCE_S 8.0

typedef struct {
    char **argv;
    const char *venue_path;
    int signals;
    Service service;
    Controller *controller;
    Network *network;
    Venue *read; // by a reload's worker
} Daemon;

static const char usage[] =
    "Usage: aulad -c VENUE\n"
    "       aulad --supervise JACKD [ARGUMENT...]\n\n"
    "Runs an active-acoustics system as a JACK client, in the foreground.\n\n"
    "Options:\n"
    "  -c, --config VENUE  the venue file\n"
    "  --supervise ...     run a JACK server instead, and end it if its periods stop\n"
    "  -h, --help          show this text\n"
    "  --version           show the version\n\n"
    "SIGHUP reloads the venue file. SIGTERM and SIGINT fade out and stop.\n\n"
    "Example:\n"
    "  aulad -c /etc/aula/venue.cfg\n";

// Returns the exit status, or -1 to go on.
static int read_arguments(char **argv, const char **venue_path) {
    static const char *const options[] = {"--config", "--supervise", "--help", "--version"};
    for (char **word = argv + 1; *word; word++) {
        if (strcmp(*word, "-h") == 0 || strcmp(*word, "--help") == 0)
            return fputs(usage, stdout) < 0;
        if (strcmp(*word, "--version") == 0)
            return puts("aulad " AULA_VERSION) < 0;
        if (strcmp(*word, "--supervise") == 0) {
            if (word[1] && !*venue_path)
                _exit(supervise(word + 1));
            log_error("call it as aulad --supervise jackd [ARGUMENT...], without a venue file");
            return EXIT_WRONG_CALL;
        }
        if (strcmp(*word, "-c") == 0 || strcmp(*word, "--config") == 0) {
            *venue_path = word[1] ? *++word : NULL;
        } else if (strncmp(*word, "--config=", 9) == 0) {
            *venue_path = *word + 9;
        } else {
            const char *nearest = text_nearest(*word, options, COUNT_OF(options));
            log_error("unknown argument '%s'; %s%s%s", *word, nearest ? "did you mean " : "",
                      nearest ? nearest : "call it as aulad -c VENUE", nearest ? "?" : "");
            return EXIT_WRONG_CALL;
        }
    }
    if (*venue_path)
        return -1;
    log_error("name the venue file: aulad -c VENUE");
    return EXIT_WRONG_CALL;
}

static void prepare_memory(void) {
    // Jobs' large blocks go back to the system, and their threads do not each keep a heap.
    mallopt(M_MMAP_THRESHOLD, 1 << 20);
    mallopt(M_ARENA_MAX, 2);
    // Under a finite limit, locking would make a job's allocations fail.
    struct rlimit limit;
    if (getrlimit(RLIMIT_MEMLOCK, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY)
        mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT);
}

// Blocked before any thread starts, so that only the descriptor sees them.
static int open_signals(void) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGHUP);
    sigaddset(&set, SIGINT);
    sigaddset(&set, SIGTERM);
    sigprocmask(SIG_BLOCK, &set, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    return signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
}

static void tick(Daemon *daemon, bool serving) {
    const double now_s = clock_now_s();
    if (serving && daemon->network)
        network_service(daemon->network, now_s);
    controller_tick(daemon->controller, now_s);
    service_tick(&daemon->service, daemon->controller, now_s);
}

static void wait_and_tick(Daemon *daemon) {
    struct pollfd wait = {.fd = daemon->network ? network_fd(daemon->network) : -1,
                          .events = POLLIN};
    poll(&wait, 1, TICK_MS);
    tick(daemon, true);
}

// Where a thread hangs, ends the process. With `again`, starts it afresh.
static void shut_down(Daemon *daemon, bool again) {
    controller_stop(daemon->controller);
    const double until_s = clock_now_s() + STOP_PATIENCE_S;
    while (!controller_stopped(daemon->controller) && clock_now_s() < until_s)
        wait_and_tick(daemon);
    if (daemon->network)
        network_close(STEAL(daemon->network));
    const bool closed = controller_close(STEAL(daemon->controller));
    if (closed && !again)
        return;
    if (again)
        log_warning("JACK's library or a job does not let go; starting afresh");
    log_flush();
    if (!again)
        _exit(EXIT_SUCCESS);
    char program[MAX_PATH] = "";
    close_range(3, ~0U, CLOSE_RANGE_CLOEXEC);
    if (readlink("/proc/self/exe", program, sizeof program - 1) > 0)
        execv(program, daemon->argv);
    _exit(EXIT_FAILURE);
}

static Status start_up(Daemon *daemon, Error *err) {
    Venue *venue = NULL;
    TRY(venue_read(daemon->venue_path, &venue, err));
    TRY(controller_open(venue, &daemon->controller, err));
    const Status status = network_open(daemon->controller, &daemon->network, err);
    if (status != STATUS_OK) {
        shut_down(daemon, false);
        return status;
    }
    // The first command should meet a daemon that knows its state, if that is quickly had.
    for (const double until_s = clock_now_s() + START_PATIENCE_S; clock_now_s() < until_s;) {
        const View *view = controller_view(daemon->controller);
        if (view->settled && (view->rate_hz > 0 || view->alarm_count > 0))
            break;
        clock_sleep_s(TICK_MS * 1e-3);
        tick(daemon, view->gain_db > OFF_DB); // once it sounds, a panic must get through
    }
    log_info("%s: %d microphones, %d loudspeakers, OSC on %s port %d", venue->name,
             venue->microphone_count, venue->loudspeaker_count, venue->osc.address,
             venue->osc.port);
    return STATUS_OK;
}

static Status read_venue(void *context, Progress *progress, Error *err) {
    (void)progress;
    Daemon *daemon = context;
    return venue_read(daemon->venue_path, &daemon->read, err);
}

static Status take_venue(Daemon *daemon, Error *err) {
    // Designs take a while to read, and a panic must get through meanwhile.
    Task reading = {0};
    task_start(&reading, read_venue, daemon, TASK_URGENT);
    while (!task_collect(&reading))
        wait_and_tick(daemon);
    if (reading.status != STATUS_OK)
        return FAIL(err, reading.status, "%s", reading.error.message);
    AUTO(Venue) venue = STEAL(daemon->read);
    Status status = network_move(daemon->network, venue, err);
    if (status == STATUS_OK)
        status = controller_reload(daemon->controller, STEAL(venue), err);
    Error why;
    if (status != STATUS_OK &&
        network_move(daemon->network, controller_venue(daemon->controller), &why) != STATUS_OK)
        log_error("%s", why.message);
    return status;
}

static void reload(Daemon *daemon) {
    Error why;
    if (take_venue(daemon, &why) != STATUS_OK) {
        controller_refuse_reload(daemon->controller, &why);
        return;
    }
    while (controller_reloading(daemon->controller) && !controller_wedged(daemon->controller))
        wait_and_tick(daemon);
    log_info("reloaded %s", daemon->venue_path);
}

static void serve(Daemon *daemon) {
    for (;;) {
        wait_and_tick(daemon);
        if (controller_wedged(daemon->controller))
            shut_down(daemon, true);
        struct signalfd_siginfo caught;
        if (read(daemon->signals, &caught, sizeof caught) != sizeof caught)
            continue;
        if (caught.ssi_signo != SIGHUP)
            return;
        service_reloading(&daemon->service);
        reload(daemon);
        service_ready(&daemon->service);
    }
}

static Status run(Daemon *daemon, Error *err) {
    if (daemon->signals < 0)
        return FAIL(err, STATUS_IO, "cannot watch for signals; raise the limit on open files");
    TRY(start_up(daemon, err));
    service_ready(&daemon->service);
    serve(daemon);
    service_stopping(&daemon->service);
    log_info("fading out");
    shut_down(daemon, false);
    return STATUS_OK;
}

int main(int argc, char **argv) {
    (void)argc;
    Daemon daemon = {.argv = argv};
    const int code = read_arguments(argv, &daemon.venue_path);
    if (code >= 0)
        return code;
    daemon.signals = open_signals();
    prepare_memory();
    log_in_background();
    service_init(&daemon.service);
    Error err;
    const Status status = run(&daemon, &err);
    if (status != STATUS_OK)
        log_error("%s", err.message);
    log_flush();
    return status == STATUS_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}
