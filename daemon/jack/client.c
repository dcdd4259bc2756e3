#include "daemon/jack/client.h"

#include <string.h>

#include "core/log.h"

#define STALLED_AFTER_S 2.0 // the longest period lasts about 1 s
#define WINDOW_S 1.0
#define PATCH_STEADY_S 1.0 // a patch bay makes its connections one by one

static const char stalled[] =
    "JACK has stopped giving periods, as when the sound card goes away; check the card and its "
    "clock. aula-jackd.service starts again by itself; any other server needs a restart";
static const char freewheeling[] =
    "JACK is freewheeling, so the sound card is not served; end the export in the other program, "
    "or run 'jack_freewheel n'";

void client_follow_venue(JackClient *client, const Venue *venue) {
    const float ceiling = (float)db_to_gain(venue->guard.ceiling_db);
    if (ceiling != client->audio.ceiling)
        client->audio.ceiling = ceiling;
    atomic_store(&client->audio.ducking, venue->guard.listen);
}

Status client_open(JackClient *client, const Venue *venue, double now_s, Error *err) {
    AudioPath *audio = &client->audio;
    audio->microphones = venue->microphone_count;
    audio->audience = venue->audience_count;
    audio->lines = venue->line_count;
    audio->performers = venue->performer_count;
    audio->loudspeakers = venue->loudspeaker_count;
    client_follow_venue(client, venue);
    client->advanced_s = now_s;
    client->status.up = false;
    return link_open(venue, audio, &client->status, &client->link, err);
}

bool client_close(JackClient *client) { return link_close(STEAL(client->link)); }

static bool same_peers(const VenueChannel *a, const VenueChannel *b, int count) {
    for (int i = 0; i < count; i++)
        if (strcmp(a[i].port, b[i].port) != 0)
            return false;
    return true;
}

bool client_same_ports(const Venue *a, const Venue *b) {
    return a->microphone_count == b->microphone_count && a->audience_count == b->audience_count &&
           a->line_count == b->line_count && a->performer_count == b->performer_count &&
           a->loudspeaker_count == b->loudspeaker_count &&
           strcmp(a->client_name, b->client_name) == 0 &&
           same_peers(a->microphones, b->microphones, a->microphone_count + a->audience_count) &&
           same_peers(a->lines, b->lines, a->line_count) &&
           same_peers(a->loudspeakers, b->loudspeakers, a->loudspeaker_count) &&
           same_peers(a->performers, b->performers, a->performer_count);
}

bool client_stalled(const JackClient *client) { return client->still_s > STALLED_AFTER_S; }

static void follow_server(JackClient *client, Alarms *alarms) {
    LinkStatus *status = &client->status;
    const unsigned session = status->session;
    const int period_frames = status->period_frames;
    if (client->link)
        link_status(client->link, status);
    if (status->up && (status->session != session || status->period_frames != period_frames))
        log_info("JACK runs at %d Hz with a period of %d", status->rate_hz, status->period_frames);
    if (status->up)
        alarms_clear(alarms, "jack", 0);
    else if (status->why.message[0])
        alarms_raise(alarms, "jack", 0, "%s", status->why.message);
}

void client_tick(JackClient *client, Alarms *alarms, double now_s) {
    const LinkStatus *status = &client->status;
    const unsigned patch_revision = status->patch_revision;
    follow_server(client, alarms);
    if (status->patch_revision != patch_revision) {
        link_patch(client->link, &client->patch);
        client->patched_s = now_s;
    }
    client->patch_steady = status->up && now_s - client->patched_s > PATCH_STEADY_S;
    const uint64_t periods = audio_periods(&client->audio);
    if (periods != client->periods || !status->up)
        client->advanced_s = now_s;
    client->periods = periods;
    client->still_s = now_s - client->advanced_s;

    client->fault = NULL;
    if (client_stalled(client))
        client->fault = stalled;
    else if (status->up && atomic_load(&client->audio.freewheeling))
        client->fault = freewheeling;
    alarms_set(alarms, "stalled", 0, client->fault == stalled ? stalled : NULL);
    alarms_set(alarms, "freewheel", 0, client->fault == freewheeling ? freewheeling : NULL);

    if (now_s - client->window_s < WINDOW_S)
        return;
    client->window_s = now_s;
    const LoadCounts counts = {atomic_load(&client->audio.frames),
                               atomic_load(&client->audio.busy_ns), status->xruns};
    load_add_window(&client->load, &counts, status->rate_hz, alarms);
}
