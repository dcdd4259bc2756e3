#include "daemon/remote/http/metrics.h"

#include <string.h>

#include "core/text.h"

// A name that ends in _total is a counter.
static void describe(FILE *out, const char *name, const char *help) {
    fprintf(out, "# HELP aula_%s %s\n# TYPE aula_%s %s\n", name, help, name,
            strstr(name, "_total") ? "counter" : "gauge");
}

static void write_value(FILE *out, double value) {
    if (isfinite(value))
        fprintf(out, " %.12g\n", value);
    else
        fputs(" NaN\n", out);
}

static void write_label(FILE *out, const char *key, const char *text) {
    const bool utf8 = text_is_utf8(text);
    fprintf(out, "%s=\"", key);
    for (; *text; text++) {
        if (*text == '"' || *text == '\\' || *text == '\n')
            fputc('\\', out);
        fputc(*text == '\n' ? 'n' : !utf8 && *text & 0x80 ? '?' : *text, out);
    }
    fputc('"', out);
}

static void write_channels(FILE *out, const Snapshot *now, bool health) {
    const char *name = health ? "channel_healthy" : "channel_peak_dbfs";
    describe(out, name,
             health ? "0 if the channel seems dead, clipping or far off its level."
                    : "The channel's peak meter.");
    const int microphones = now->venue->microphone_count;
    for (int i = 0; i < microphones + now->venue->loudspeaker_count; i++) {
        const bool input = i < microphones;
        const int index = input ? i : i - microphones;
        const ChannelReport *heard =
            &(input ? now->view->heard.microphones : now->view->heard.loudspeakers)[index];
        fprintf(out, "aula_%s{kind=\"%s\",channel=\"%d\",", name,
                input ? "microphone" : "loudspeaker", index + 1);
        write_label(out, "name",
                    (input ? now->venue->microphones : now->venue->loudspeakers)[index].name);
        fputc('}', out);
        write_value(out, health ? heard->health == HEALTH_OK : fmax(heard->peak_db, OFF_DB));
    }
}

static void write_state(FILE *out, const Snapshot *now) {
    static const char *const states[] = {"no-jack",   "unmeasured", "loading",
                                         "measuring", "optimizing", "running",
                                         "muted",     "latched",    "fault"};
    describe(out, "info", "The venue and the version.");
    fputs("aula_info{", out);
    write_label(out, "venue", now->venue->name);
    fputs(",version=\"" AULA_VERSION "\"} 1\n", out);
    describe(out, "state", "1 for the state that the daemon is in.");
    for (size_t i = 0; i < COUNT_OF(states); i++)
        fprintf(out, "aula_state{state=\"%s\"} %d\n", states[i],
                strcmp(states[i], now->view->state) == 0);
}

void metrics_write(Remote *remote, FILE *out) {
    const Snapshot now = remote_snapshot(remote);
    const View *view = now.view;
    const Traffic *traffic = &remote->traffic;
    const struct {
        const char *name;
        double value;
        const char *help;
    } plain[] = {
        {"requested_gain_db", view->requested_db, "The master gain asked for."},
        {"gain_db", view->gain_db, "The master gain applied; -120 is silence."},
        {"gbi_db", view->gbi_db, "The gain before instability that the guard trusts."},
        {"ceiling_db", view->ceiling_db, "The highest gain allowed."},
        {"margin_db", view->margin_db, "How far the gain is below instability."},
        {"duck_db", view->heard.duck_db, "What the howl guard takes off the gain."},
        {"muted", now.show->muted, "1 when muted."},
        {"locked", now.show->locked, "1 under the show lock."},
        {"preset",
         view->preset < 0 ? 0 : controller_bank(remote->controller)->presets[view->preset].number,
         "The number of the preset last recalled, or 0."},
        {"alarms", view->alarm_count, "Alarms that stand."},
        {"job_running", view->job.running, "1 while a job runs."},
        {"job_progress_ratio", view->job.fraction, "How far the latest job is."},
        {"load_ratio", view->load, "The share of each period that the audio takes."},
        {"sample_rate_hertz", view->rate_hz, "JACK's sample rate."},
        {"period_frames", view->period_frames, "JACK's period."},
        {"xruns_total", (double)view->xruns, "JACK's dropouts."},
        {"howl_trips_total", (double)view->heard.trips, "Times that the howl guard has acted."},
        {"osc_messages_total", (double)traffic->messages, "OSC messages addressed to Aula."},
        {"osc_refused_total", (double)traffic->refused, "OSC messages that were refused."},
        {"osc_foreign_total", (double)traffic->foreign, "OSC messages for other devices."},
        {"osc_malformed_total", (double)traffic->malformed,
         "Packets and streams that are not OSC."},
        {"osc_denied_total", (double)traffic->denied,
         "Packets and connections from outside the allow-list."},
        {"osc_unanswered_total", (double)traffic->unanswered,
         "Replies left out under a flood or to a stalled client."},
    };
    write_state(out, &now);
    for (size_t i = 0; i < COUNT_OF(plain); i++) {
        describe(out, plain[i].name, plain[i].help);
        fprintf(out, "aula_%s", plain[i].name);
        write_value(out, plain[i].value);
    }
    write_channels(out, &now, true);
    write_channels(out, &now, false);
}
