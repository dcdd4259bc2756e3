#include "cli/setup/doctor.h"

#include <pthread.h>
#include <stdarg.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "cli/setup/jack_probe.h"
#include "core/io/files.h"
#include "core/text.h"
#include "store/venue_load.h"

enum { NEEDED_PRIORITY = 70, LEAST_FREE_MB = 200 };

void doctor_note(json_t *findings, const char *subject, const char *verdict, const char *remedy,
                 const char *format, ...) {
    char finding[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(finding, sizeof finding, format, arguments);
    va_end(arguments);
    text_make_printable(finding);
    json_array_append_new(findings,
                          json_pack("{s:s, s:s, s:o, s:s?}", "subject", subject, "verdict", verdict,
                                    "finding", json_text(finding), "remedy", remedy));
}

// Trying is the only test that covers limits, capabilities and control groups together.
static bool may_run_in_real_time(void) {
    struct sched_param usual;
    int policy = 0;
    pthread_getschedparam(pthread_self(), &policy, &usual);
    const struct sched_param wanted = {.sched_priority = NEEDED_PRIORITY};
    const bool allowed = pthread_setschedparam(pthread_self(), SCHED_FIFO, &wanted) == 0;
    pthread_setschedparam(pthread_self(), policy, &usual);
    return allowed;
}

void doctor_limits(json_t *findings) {
    if (may_run_in_real_time())
        doctor_note(findings, "real time", "ok", NULL, "real-time priority is allowed");
    else
        doctor_note(
            findings, "real time", "warning",
            "Aula's systemd units set it themselves. To run by hand, put '@audio - rtprio 95' "
            "in /etc/security/limits.d/audio.conf, join the group audio and log in again.",
            "this user may not use real-time priority, so audio can drop out under load");
    struct rlimit locked = {0};
    getrlimit(RLIMIT_MEMLOCK, &locked);
    if (locked.rlim_cur == RLIM_INFINITY)
        doctor_note(findings, "memory", "ok", NULL, "memory may be locked");
    else
        doctor_note(findings, "memory", "warning",
                    "Aula's systemd units set it themselves. To run by hand, put '@audio - memlock "
                    "unlimited' in /etc/security/limits.d/audio.conf and log in again.",
                    "only %llu kB may be locked, so the daemon's memory can be swapped out",
                    (unsigned long long)locked.rlim_cur >> 10);
}

typedef struct {
    jack_client_t *client;
    json_t *findings;
    int faults, unnamed;
} PortCheck;

// JACK knows a port by its name and by up to two aliases, which the venue file cannot tell apart.
static const VenueChannel *earlier_user(jack_client_t *client, const VenueChannel *channels,
                                        const VenueChannel *channel, const jack_port_t *port) {
    for (const VenueChannel *other = channels; other < channel; other++) {
        const jack_port_t *its = other->port[0] ? jack_port_by_name(client, other->port) : NULL;
        if (its && strcmp(jack_port_name(its), jack_port_name(port)) == 0)
            return other;
    }
    return NULL;
}

// The system cannot play without the first `needed` channels.
static void check_ports(PortCheck *check, const VenueChannel *channels, int count, int needed,
                        bool capture) {
    for (const VenueChannel *channel = channels; channel < channels + count; channel++) {
        const bool system = channel - channels < needed;
        check->unnamed += system && !channel->port[0];
        if (!channel->port[0])
            continue;
        const jack_port_t *port = jack_port_by_name(check->client, channel->port);
        const VenueChannel *twin =
            port ? earlier_user(check->client, channels, channel, port) : NULL;
        if (!port)
            doctor_note(
                check->findings, "ports", system ? "fault" : "warning",
                "Plug the device in, or correct the venue file; 'aula init' lists the ports.",
                "%s: JACK has no port %s", channel->name, channel->port);
        else if (!(jack_port_flags(port) & (capture ? JackPortIsOutput : JackPortIsInput)))
            doctor_note(
                check->findings, "ports", "fault",
                "Give microphones and lines capture ports, and loudspeakers playback ports.",
                "%s: the port %s points the wrong way", channel->name, channel->port);
        else if (twin)
            doctor_note(check->findings, "ports", "fault",
                        "Give each channel a port of its own; 'jack_lsp -A' lists the aliases.",
                        "%s and %s: %s and %s are the same port", twin->name, channel->name,
                        twin->port, channel->port);
        else
            continue;
        check->faults++;
    }
}

static void check_venue_on_server(json_t *findings, jack_client_t *client, const Venue *venue,
                                  int rate_hz, int period_frames) {
    PortCheck check = {client, findings, 0, 0};
    check_ports(&check, venue->microphones, venue->microphone_count + venue->audience_count,
                venue->microphone_count, true);
    check_ports(&check, venue->lines, venue->line_count, 0, true);
    check_ports(&check, venue->loudspeakers, venue->loudspeaker_count, venue->loudspeaker_count,
                false);
    // One measuring loudspeaker may be carried from place to place on the same port.
    for (int p = 0; p < venue->performer_count; p++)
        check_ports(&check, &venue->performers[p], 1, 0, false);
    if (check.unnamed)
        doctor_note(findings, "ports", "warning",
                    "Name each channel's port in the venue file, unless 'aula room' or a patch bay "
                    "connects them.",
                    "%d channels name no port, so the daemon will not connect them", check.unnamed);
    else if (!check.faults)
        doctor_note(findings, "ports", "ok", NULL, "every port of the venue is there");
    if (venue->rate_hz && venue->rate_hz != rate_hz)
        doctor_note(findings, "server", "fault",
                    "Restart JACK at that rate, or change jack.rate_hz.",
                    "the venue file asks for %d Hz", venue->rate_hz);
    VenueLoad load;
    Error why;
    if (venue_estimate_load(venue, rate_hz, period_frames, &load, &why) != STATUS_OK)
        doctor_note(findings, "load", "fault", "Use a usual sample rate and period.", "%s",
                    why.message);
    else
        doctor_note(findings, "load", load.fits ? "ok" : "fault",
                    load.fits ? NULL : "Use a longer period, fewer taps or a faster machine.",
                    "the engine needs about %.1f %% of each period", 100.0 * load.share);
}

void doctor_jack(json_t *findings, const Venue *venue) {
    AUTO(jack_client_t) client = NULL;
    Error why;
    const Status status = jack_probe_open(&client, &why);
    if (status != STATUS_OK) {
        doctor_note(
            findings, "server", "fault",
            status == STATUS_BUSY
                ? "Check the card's power, cable and clock ('cat /proc/asound/cards' lists "
                  "it), and then restart the server: systemctl restart aula-jackd. Freewheeling "
                  "ends with 'jack_freewheel n'."
                : "If it does not start, 'journalctl -u aula-jackd' says why; its sound card is "
                  "named in /etc/default/aula.",
            "%s", why.message);
        return;
    }
    const int rate_hz = (int)jack_get_sample_rate(client);
    const int period_frames = (int)jack_get_buffer_size(client);
    doctor_note(findings, "server", "ok", NULL, "JACK runs at %d Hz with a period of %d", rate_hz,
                period_frames);
    if (!jack_is_realtime(client))
        doctor_note(findings, "server", "warning", "Start jackd with --realtime.",
                    "JACK does not run in real time, so audio can drop out under load");
    if (venue)
        check_venue_on_server(findings, client, venue, rate_hz, period_frames);
}

static void check_folder(json_t *findings, const char *state_dir) {
    char existing[MAX_PATH];
    text_copy(existing, sizeof existing, state_dir);
    while (!path_exists(existing) && strlen(existing) > 1)
        path_folder(existing, existing);
    struct statvfs disk;
    if (!path_is_folder(existing) || access(existing, W_OK | X_OK) != 0)
        doctor_note(findings, "state", "fault",
                    "Run this as the daemon's user, give that user the folder (chown), or change "
                    "state_dir.",
                    "this user cannot write in %s", existing);
    else if (statvfs(existing, &disk) == 0 && disk.f_bavail * disk.f_frsize >> 20 < LEAST_FREE_MB)
        doctor_note(findings, "state", "fault", "Free some space, or lower measure.history.",
                    "only %lu MB are free for %s",
                    (unsigned long)(disk.f_bavail * disk.f_frsize >> 20), state_dir);
    else
        doctor_note(findings, "state", "ok", NULL, "%s can be written", state_dir);
}

static Status read_stored(const Venue *venue, bool *measured, Error *err) {
    StoredSetups setups;
    Show show;
    AUTO_FREE PresetBank *bank = NEW(PresetBank, 1);
    if (!bank)
        return FAIL_MEMORY(err);
    TRY(state_read_show(venue, NULL, &show, NULL, err));
    TRY(state_read_presets(venue, bank, err));
    TRY(state_read_setups(venue->state_dir, &setups, err));
    *measured = setups.current.measurement.folder[0] != '\0';
    AUTO(Matrix) room = NULL;
    AUTO(Matrix) filters = NULL;
    return *measured ? setup_read_pair(venue, &setups.current, &room, &filters, err) : STATUS_OK;
}

void doctor_state(json_t *findings, const Venue *venue) {
    check_folder(findings, venue->state_dir);
    bool measured = false;
    Error why;
    if (read_stored(venue, &measured, &why) != STATUS_OK)
        doctor_note(findings, "state", "fault",
                    "The daemon will start muted. Restore the file, or run 'aula ctl rollback' or "
                    "'aula commission'.",
                    "%s", why.message);
    else if (!measured)
        doctor_note(findings, "state", "warning", "Start the daemon, and run 'aula commission'.",
                    "the room is not measured yet, so the daemon stays silent");
    else
        doctor_note(findings, "state", "ok", NULL, "the measurement, filters and show are intact");
}
