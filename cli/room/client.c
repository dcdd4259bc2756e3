#include "cli/room/client.h"

#include <jack/jack.h>
#include <stdio.h>
#include <string.h>

#include "core/cpu.h"
#include "core/progress.h"

#define POLL_S 0.02
#define SERVER_WAIT_S 3.0
#define ACTIVATION_S 0.2 // to connect a client in the moment of its activation stalls jackd

enum { PORT_NAME_BYTES = 320 };

struct RoomClient {
    jack_client_t *jack;
    const char *daemon;
    VirtualRoom *virtual_room;
    int loudspeakers, microphones;
    jack_port_t *inputs[MAX_LOUDSPEAKERS], *outputs[MAX_MICROPHONES];
    atomic_bool server_gone;
    atomic_bool ports_changed;
};

static void ignore_message(const char *message) { (void)message; }

static int on_process(jack_nframes_t frames, void *context) {
    RoomClient *client = context;
    const float *in[MAX_LOUDSPEAKERS];
    float *out[MAX_MICROPHONES];
    cpu_flush_denormals();
    for (int l = 0; l < client->loudspeakers; l++)
        in[l] = jack_port_get_buffer(client->inputs[l], frames);
    for (int m = 0; m < client->microphones; m++)
        out[m] = jack_port_get_buffer(client->outputs[m], frames);
    virtual_room_process(client->virtual_room, in, out, frames);
    return 0;
}

static void on_port(jack_port_id_t port, int registered, void *context) {
    (void)port;
    RoomClient *client = context;
    if (registered)
        client->ports_changed = true;
}

static void on_shutdown(void *context) { ((RoomClient *)context)->server_gone = true; }

Status room_client_open(const char *daemon, RoomClient **out, Error *err) {
    AUTO(RoomClient) client = NEW(RoomClient, 1);
    if (!client)
        return FAIL_MEMORY(err);
    jack_set_error_function(ignore_message);
    jack_set_info_function(ignore_message);
    client->daemon = daemon;
    // A script may have started the server only a moment ago.
    const double deadline_s = clock_now_s() + SERVER_WAIT_S;
    while (!(client->jack = jack_client_open("aula-room", JackNoStartServer, NULL)) &&
           clock_now_s() < deadline_s)
        clock_sleep_s(0.1);
    if (!client->jack)
        return FAIL(err, STATUS_IO,
                    "no JACK server answers; start one, such as 'jackd -d dummy', or set "
                    "JACK_DEFAULT_SERVER to its name");
    jack_on_shutdown(client->jack, on_shutdown, client);
    *out = STEAL(client);
    return STATUS_OK;
}

void room_client_close(RoomClient *client) {
    // Closing can hang for ever once the server is gone. JACK's threads then keep their memory.
    static RoomClient *volatile abandoned;
    if (!client || client->server_gone) {
        abandoned = client ? client : abandoned;
        return;
    }
    if (client->jack)
        jack_client_close(client->jack);
    virtual_room_free(client->virtual_room);
    mem_free(client);
}

int room_client_rate_hz(const RoomClient *client) {
    return (int)jack_get_sample_rate(client->jack);
}

static Status add_port(RoomClient *client, const char *kind, int number, unsigned long flags,
                       jack_port_t **port, Error *err) {
    char name[MAX_NAME];
    snprintf(name, sizeof name, "%s_%d", kind, number);
    *port = jack_port_register(client->jack, name, JACK_DEFAULT_AUDIO_TYPE, flags, 0);
    if (!*port)
        return FAIL(err, STATUS_IO, "JACK refused the port %s; raise jackd's --port-max", name);
    return STATUS_OK;
}

static Status add_ports(RoomClient *client, const ChannelList *performers, int system, Error *err) {
    for (int p = 0; p < performers->count; p++)
        TRY(add_port(client, "performer", p + 1, JackPortIsInput,
                     &client->inputs[performers->index[p]], err));
    for (int l = 0, number = 0; l < client->loudspeakers; l++)
        if (!client->inputs[l])
            TRY(add_port(client, "ls", ++number, JackPortIsInput, &client->inputs[l], err));
    for (int m = 0; m < client->microphones; m++)
        TRY(add_port(client, m < system ? "mic" : "audience", (m < system ? m : m - system) + 1,
                     JackPortIsOutput, &client->outputs[m], err));
    return STATUS_OK;
}

// Joins a port to the daemon's port of the same name. False if that must be tried again, as it
// must while the daemon has its ports but is not yet active.
static bool join(const RoomClient *client, jack_port_t *port, int *joined) {
    char theirs[PORT_NAME_BYTES];
    snprintf(theirs, sizeof theirs, "%s:%s", client->daemon, jack_port_short_name(port));
    if (!jack_port_by_name(client->jack, theirs) || jack_port_connected_to(port, theirs))
        return true;
    const char *ours = jack_port_name(port);
    const bool input = jack_port_flags(port) & JackPortIsInput;
    if (jack_connect(client->jack, input ? theirs : ours, input ? ours : theirs) != 0)
        return false;
    ++*joined;
    return true;
}

// Only after new ports have appeared, so that a cable that someone pulls stays out.
static void join_all(RoomClient *client) {
    if (!atomic_exchange(&client->ports_changed, false))
        return;
    int joined = 0;
    bool done = true;
    for (int m = 0; m < client->microphones && done; m++)
        done = join(client, client->outputs[m], &joined);
    for (int l = 0; l < client->loudspeakers && done; l++)
        done = join(client, client->inputs[l], &joined);
    if (!done) {
        clock_sleep_s(ACTIVATION_S);
        client->ports_changed = true;
    }
    if (joined > 0)
        fprintf(stderr, "connected %d ports to %s\n", joined, client->daemon);
}

static Status start(RoomClient *client, const Scene *scene, int audience, Error *err) {
    client->loudspeakers = scene->room->loudspeakers;
    client->microphones = scene->room->microphones;
    const int system = client->microphones - audience;
    TRY(virtual_room_new(scene, (int)jack_get_buffer_size(client->jack), &client->virtual_room,
                         err));
    TRY(add_ports(client, &scene->performers, system, err));
    client->ports_changed = true;
    if (jack_set_process_callback(client->jack, on_process, client) != 0 ||
        jack_set_port_registration_callback(client->jack, on_port, client) != 0 ||
        jack_activate(client->jack) != 0)
        return FAIL(err, STATUS_IO, "JACK would not start the room; see the server's log");
    fprintf(stderr, "the room is playing: %d microphones, %d in the audience, %d loudspeakers\n",
            system, audience, client->loudspeakers - scene->performers.count);
    return STATUS_OK;
}

static Status serve(RoomClient *client, const Scene *scene, Progress *progress, Error *err) {
    while (!progress_cancelled(progress) && !virtual_room_finished(client->virtual_room)) {
        if (client->server_gone)
            return FAIL(err, STATUS_IO, "the JACK server has gone; start it, and then the room");
        join_all(client);
        TRY(virtual_room_follow_period(client->virtual_room, err));
        if (scene->recorder)
            TRY(recorder_drain(scene->recorder, err));
        clock_sleep_s(POLL_S);
    }
    return STATUS_OK;
}

Status room_client_play(RoomClient *client, const Scene *scene, int audience, Progress *progress,
                        Error *err) {
    TRY(start(client, scene, audience, err));
    const Status served = serve(client, scene, progress, err);
    // The file comes first, since JACK may hang from here on.
    Error late;
    const Status finished = scene->recorder && (served == STATUS_OK || client->server_gone)
                                ? recorder_finish(scene->recorder, &late)
                                : STATUS_OK;
    if (!client->server_gone)
        jack_deactivate(client->jack);
    return finished == STATUS_OK ? served : FAIL(err, finished, "%s", late.message);
}
