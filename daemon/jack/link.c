#include "daemon/jack/link.h"

#include <jack/jack.h>
#include <jack/thread.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "core/progress.h"
#include "core/text.h"
#include "daemon/jack/graph_scan.h"
#include "daemon/jack/link_ports.h"

#define ROUND_S 0.25
#define CLOSE_PATIENCE_S 3.0
#define ANSWER_PATIENCE_S 2.5

static const char no_answer[] = "the JACK server is there but does not answer, as when its sound "
                                "card has gone; check the card, and restart the server";

// JACK may tell of a connection before its graph shows it.
enum { SCANS_AFTER_A_CHANGE = 3 };

struct Link {
    AudioPath *audio;
    char client_name[MAX_NAME];
    LinkPorts ports;
    jack_client_t *client;
    pthread_t thread;
    sem_t wake;
    int scans_due;
    Patch scanned;

    // Set by JACK's callbacks, or by link_close.
    atomic_bool ready, lost, repatched, ending, ended;
    atomic_int rate_hz, period_frames;
    atomic_uint_fast64_t xruns;

    pthread_mutex_t lock; // for the three below; never held across a call to JACK
    LinkStatus status;
    Patch patch;
    double round_started_s;
};

static int on_process(jack_nframes_t frames, void *pointer) {
    Link *link = pointer;
    float *buffers[MAX_PORTS];
    if (!atomic_load(&link->ready))
        return 0;
    for (int i = 0; i < link->ports.count; i++)
        buffers[i] = jack_port_get_buffer(link->ports.ports[i].port, frames);
    atomic_store(&link->period_frames, (int)frames);
    // A server that is going away must not cancel this thread half-way through a period.
    int cancel_state = 0;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    audio_process(link->audio, (const float *const *)buffers, buffers + link->ports.inputs, frames);
    pthread_setcancelstate(cancel_state, &cancel_state);
    return 0;
}

static int on_rate(jack_nframes_t rate_hz, void *pointer) {
    atomic_store(&((Link *)pointer)->rate_hz, (int)rate_hz);
    return 0;
}

static int on_xrun(void *pointer) {
    atomic_fetch_add(&((Link *)pointer)->xruns, 1);
    return 0;
}

static void on_connection(jack_port_id_t a, jack_port_id_t b, int made, void *pointer) {
    (void)a, (void)b, (void)made;
    Link *link = pointer;
    atomic_store(&link->repatched, true);
    sem_post(&link->wake);
}

static void on_freewheel(int starting, void *pointer) {
    atomic_store(&((Link *)pointer)->audio->freewheeling, starting != 0);
}

static void on_shutdown(void *pointer) {
    Link *link = pointer;
    atomic_store(&link->lost, true);
    sem_post(&link->wake);
}

// JACK would print several lines for each try while the server is away.
static void ignore_message(const char *message) { (void)message; }

static void leave_server(Link *link) {
    atomic_store(&link->ready, false);
    if (link->client)
        jack_client_close(STEAL(link->client));
}

static Status join_server(Link *link, Error *err) {
    const char *server = getenv("JACK_DEFAULT_SERVER");
    jack_status_t status = 0;
    atomic_store(&link->lost, false);
    atomic_store(&link->audio->freewheeling, false);
    const double asked_s = clock_now_s();
    link->client =
        jack_client_open(link->client_name, JackNoStartServer | JackUseExactName, &status);
    if (!link->client && clock_now_s() - asked_s > ANSWER_PATIENCE_S)
        return FAIL(err, STATUS_IO, "%s", no_answer);
    if (!link->client && (status & JackServerFailed))
        return FAIL(err, STATUS_IO, "waiting for the JACK server '%s'; start it as this user",
                    server ? server : "default");
    if (!link->client)
        return FAIL(
            err, STATUS_IO,
            "JACK refuses a client named '%s'; if another has that name, set jack.client_name",
            link->client_name);
    TRY(link_ports_register(&link->ports, link->client, err));
    atomic_store(&link->rate_hz, (int)jack_get_sample_rate(link->client));
    atomic_store(&link->period_frames, (int)jack_get_buffer_size(link->client));
    jack_set_process_callback(link->client, on_process, link);
    jack_set_sample_rate_callback(link->client, on_rate, link);
    jack_set_xrun_callback(link->client, on_xrun, link);
    jack_set_port_connect_callback(link->client, on_connection, link);
    jack_set_freewheel_callback(link->client, on_freewheel, link);
    jack_on_shutdown(link->client, on_shutdown, link);
    atomic_store(&link->ready, true);
    atomic_store(&link->repatched, true);
    if (jack_activate(link->client) != 0)
        return FAIL(err, STATUS_IO, "JACK refuses to start the client; see the server's log");
    return STATUS_OK;
}

static void publish(Link *link, const LinkStatus *status) {
    pthread_mutex_lock(&link->lock);
    link->status = *status;
    link->round_started_s = clock_now_s();
    pthread_mutex_unlock(&link->lock);
}

static void scan_patch(Link *link, LinkStatus *status) {
    if (atomic_exchange(&link->repatched, false))
        link->scans_due = SCANS_AFTER_A_CHANGE;
    if (link->scans_due == 0 || graph_scan(link->client, &link->scanned, NULL) != STATUS_OK)
        return;
    link->scans_due--;
    bool changed = false;
    for (int i = 0; i < PATCH_POINTS; i++)
        changed |= link->scanned.points[i].checksum != link->patch.points[i].checksum;
    if (!changed)
        return;
    pthread_mutex_lock(&link->lock);
    link->patch = link->scanned;
    pthread_mutex_unlock(&link->lock);
    status->patch_revision++;
}

static void do_round(Link *link, LinkStatus *status) {
    if (status->up && atomic_load(&link->lost)) {
        link_status(link, status);
        publish(link, status);
        // JACK's own threads are still winding down, and closing under them is what hangs.
        clock_sleep_s(ROUND_S);
        leave_server(link);
        return;
    }
    if (!status->up && join_server(link, &status->why) != STATUS_OK) {
        leave_server(link);
        return;
    }
    status->session += !status->up;
    status->up = true;
    status->priority = max_int(jack_client_real_time_priority(link->client), 0);
    LinkPorts *ports = &link->ports;
    link_ports_tend(ports, link->client);
    for (int i = 0; i < ports->count; i++)
        *(i < ports->inputs ? &status->inputs[i] : &status->outputs[i - ports->inputs]) =
            ports->ports[i].connected;
    scan_patch(link, status);
}

static void rest(Link *link) {
    struct timespec until;
    // Not by the calendar clock: setting that back would look like a hang in JACK.
    clock_gettime(CLOCK_MONOTONIC, &until);
    until.tv_nsec += (long)(ROUND_S * 1e9);
    until.tv_sec += until.tv_nsec / 1000000000;
    until.tv_nsec %= 1000000000;
    // Connections come in bursts; one round serves them all.
    if (sem_clockwait(&link->wake, CLOCK_MONOTONIC, &until) == 0)
        clock_sleep_s(0.02);
    while (sem_trywait(&link->wake) == 0)
        continue;
}

static void *run(void *pointer) {
    Link *link = pointer;
    LinkStatus status = link->status;
    while (!atomic_load(&link->ending)) {
        do_round(link, &status);
        publish(link, &status);
        rest(link);
    }
    leave_server(link);
    atomic_store(&link->ended, true);
    return NULL;
}

Status link_open(const Venue *venue, AudioPath *audio, const LinkStatus *before, Link **out,
                 Error *err) {
    AUTO_FREE Link *link = NEW(Link, 1);
    if (!link)
        return FAIL_MEMORY(err);
    jack_set_error_function(ignore_message);
    jack_set_info_function(ignore_message);
    link->audio = audio;
    link->status.session = before->session;
    link->status.patch_revision = before->patch_revision + 1;
    link->xruns = before->xruns;
    link->round_started_s = clock_now_s();
    text_copy(link->client_name, sizeof link->client_name, venue->client_name);
    link_ports_init(&link->ports, venue);
    sem_init(&link->wake, 0, 0);
    pthread_mutex_init(&link->lock, NULL);
    const int failure = pthread_create(&link->thread, NULL, run, link);
    if (failure)
        return FAIL(err, STATUS_NO_MEMORY, "cannot start a thread: %s", strerror(failure));
    *out = STEAL(link);
    return STATUS_OK;
}

bool link_close(Link *link) {
    if (!link)
        return true;
    atomic_store(&link->ending, true);
    sem_post(&link->wake);
    for (const double until_s = clock_now_s() + CLOSE_PATIENCE_S; !atomic_load(&link->ended);) {
        if (clock_now_s() > until_s)
            return false;
        clock_sleep_s(0.005);
    }
    pthread_join(link->thread, NULL);
    mem_free(link);
    return true;
}

void link_status(Link *link, LinkStatus *out) {
    pthread_mutex_lock(&link->lock);
    *out = link->status;
    out->stuck_s = clock_now_s() - link->round_started_s;
    pthread_mutex_unlock(&link->lock);
    if (!out->up && !out->why.message[0] && out->stuck_s > ANSWER_PATIENCE_S)
        error_format(&out->why, "%s", no_answer);
    if (out->up && atomic_load(&link->lost)) {
        out->up = false;
        error_format(&out->why, "the JACK server has gone; waiting for it to come back");
    }
    out->rate_hz = out->up ? atomic_load(&link->rate_hz) : 0;
    out->period_frames = out->up ? atomic_load(&link->period_frames) : 0;
    out->xruns = atomic_load(&link->xruns);
}

void link_patch(Link *link, Patch *out) {
    pthread_mutex_lock(&link->lock);
    *out = link->patch;
    pthread_mutex_unlock(&link->lock);
}
