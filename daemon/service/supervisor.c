#include "daemon/service/supervisor.h"

#include <errno.h>
#include <jack/jack.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/log.h"
#include "core/progress.h"

// Time is counted in rounds, so that a machine that stood still as a whole blames nobody.
#define ROUND_S 0.1
enum { START_ROUNDS = 300, STILL_ROUNDS = 50, END_ROUNDS = 20 };

static atomic_uint beats;
static atomic_bool freewheeling;

static void ignore_message(const char *message) { (void)message; }

static void on_freewheel(int starting, void *unused) {
    (void)unused;
    atomic_store(&freewheeling, starting != 0);
}

// This client has no process callback, so it adds nothing to the server's periods.
static void *watch_clock(void *unused) {
    jack_set_error_function(ignore_message);
    jack_set_info_function(ignore_message);
    jack_client_t *client = NULL;
    while (!(client = jack_client_open("aula-supervisor", JackNoStartServer, NULL)))
        clock_sleep_s(ROUND_S);
    jack_set_freewheel_callback(client, on_freewheel, NULL);
    jack_activate(client);
    for (jack_nframes_t before = jack_last_frame_time(client);; clock_sleep_s(ROUND_S)) {
        const jack_nframes_t now = jack_last_frame_time(client);
        if (now != before || atomic_load(&freewheeling))
            atomic_fetch_add(&beats, 1);
        before = now;
    }
    return unused;
}

static pid_t start(char **command, const sigset_t *usual) {
    const pid_t child = fork();
    if (child != 0)
        return child;
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    sigprocmask(SIG_SETMASK, usual, NULL);
    execvp(command[0], command);
    log_error("cannot run %s: %s; is jackd2 installed?", command[0], strerror(errno));
    _exit(EXIT_FAILURE);
}

static void end(pid_t child) {
    kill(child, SIGTERM);
    for (int round = 0; round < END_ROUNDS; round++) {
        if (waitpid(child, NULL, WNOHANG) == child)
            return;
        clock_sleep_s(ROUND_S);
    }
    kill(child, SIGKILL);
    waitpid(child, NULL, 0);
}

// True if it was asked to stop; otherwise the child has ended, or been ended.
static bool attend(pid_t child, const sigset_t *stops) {
    unsigned seen = 0;
    for (int left = START_ROUNDS; left > 0; left--) {
        if (sigtimedwait(stops, NULL, &(struct timespec){.tv_nsec = (long)(1e9 * ROUND_S)}) > 0) {
            end(child);
            return true;
        }
        if (waitpid(child, NULL, WNOHANG) == child) {
            log_error("the JACK server has ended; is its sound card there?");
            return false;
        }
        const unsigned now = atomic_load(&beats);
        left = now == seen ? left : STILL_ROUNDS;
        seen = now;
    }
    if (seen)
        log_error(
            "the JACK server gives no more periods, as when its sound card has gone; ending it");
    else
        log_error("the JACK server has given no period; ending it. If it has a name of its own, "
                  "set JACK_DEFAULT_SERVER");
    end(child);
    return false;
}

int supervise(char **command) {
    sigset_t stops, usual;
    sigemptyset(&stops);
    sigaddset(&stops, SIGINT);
    sigaddset(&stops, SIGTERM);
    sigprocmask(SIG_BLOCK, &stops, &usual);
    const pid_t child = start(command, &usual);
    if (child < 0) {
        log_error("cannot start %s: %s", command[0], strerror(errno));
        return EXIT_FAILURE;
    }
    log_in_background();
    pthread_t thread;
    bool asked = false;
    if (pthread_create(&thread, NULL, watch_clock, NULL) == 0) {
        asked = attend(child, &stops);
    } else {
        log_error("cannot start a thread to watch %s", command[0]);
        end(child);
    }
    log_flush();
    return asked ? EXIT_SUCCESS : EXIT_FAILURE;
}
