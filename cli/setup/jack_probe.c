#include "cli/setup/jack_probe.h"

#include <pthread.h>
#include <stdlib.h>

#include "core/progress.h"

// jackd takes 5 s to turn a client away once its driver has ended.
#define ROUND_S 0.01
enum { PATIENCE_ROUNDS = 400 };

// A server that stands still keeps its caller for ever, so the visitor is a thread that can be
// left behind.
static _Atomic(jack_client_t *) visitor;
static atomic_bool visited;

static void ignore_message(const char *message) { (void)message; }

static void *visit(void *unused) {
    jack_client_t *client = jack_client_open("aula-probe", JackNoStartServer, NULL);
    if (client && jack_activate(client) == 0)
        for (const jack_nframes_t first = jack_last_frame_time(client);
             jack_last_frame_time(client) == first;)
            clock_sleep_s(ROUND_S);
    atomic_store(&visitor, client);
    atomic_store(&visited, true);
    return unused;
}

Status jack_probe_open(jack_client_t **out, Error *err) {
    const char *named = getenv("JACK_DEFAULT_SERVER");
    const char *server = named ? named : "default";
    jack_set_error_function(ignore_message);
    jack_set_info_function(ignore_message);
    atomic_store(&visited, false);
    pthread_t thread;
    if (pthread_create(&thread, NULL, visit, NULL) != 0)
        return FAIL_MEMORY(err);
    for (int round = 0; round < PATIENCE_ROUNDS && !atomic_load(&visited); round++)
        clock_sleep_s(ROUND_S);
    if (!atomic_load(&visited)) {
        pthread_detach(thread);
        return FAIL(err, STATUS_BUSY,
                    "the JACK server '%s' is there but gives no periods: its sound card has gone "
                    "or lost its clock, or it is freewheeling",
                    server);
    }
    pthread_join(thread, NULL);
    *out = atomic_load(&visitor);
    if (*out)
        return STATUS_OK;
    return FAIL(
        err, STATUS_IO,
        "the JACK server '%s' does not answer. A server is visible to its own user only: "
        "start it (systemctl start aula-jackd), and run this as its user (sudo -u aula ...)",
        server);
}

const char **jack_probe_ports(jack_client_t *client, int capture, int *count) {
    const unsigned long flags = JackPortIsPhysical | (capture ? JackPortIsOutput : JackPortIsInput);
    const char **ports = jack_get_ports(client, NULL, JACK_DEFAULT_AUDIO_TYPE, flags);
    for (*count = 0; ports && ports[*count];)
        ++*count;
    return ports;
}
