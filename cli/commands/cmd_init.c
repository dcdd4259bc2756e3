#include <stdlib.h>
#include <string.h>

#include "cli/command.h"
#include "cli/setup/jack_probe.h"
#include "config/venue.h"
#include "core/io/files.h"
#include "core/text.h"

static void put_quoted(FILE *file, const char *text) {
    char printable[MAX_PATH];
    text_copy(printable, sizeof printable, text);
    text_make_printable(printable);
    fputc('"', file);
    for (const char *at = printable; *at; at++)
        fprintf(file, "%s%c", strchr("\"\\", *at) ? "\\" : "", *at);
    fputc('"', file);
}

// A list of channels in the venue file, and the option that chooses its ports.
typedef struct {
    const char *key, *noun;
    bool capture;
    const char *apart; // an option whose ports this list leaves alone
} Section;

static bool listed(const ChannelList *list, int channel) {
    for (int i = 0; i < list->count; i++)
        if (list->index[i] == channel)
            return true;
    return false;
}

static Status read_ports(const Args *args, const char *key, int available, ChannelList *out,
                         Error *err) {
    out->count = 0;
    const Status status = key && args_has(args, key)
                              ? channels_parse(args_text(args, key), available, out, err)
                              : STATUS_OK;
    if (status != STATUS_OK)
        error_prefix(err, "--%s", key);
    return status;
}

static Status choose_ports(const Args *args, const Section *section, int available,
                           ChannelList *chosen, Error *err) {
    ChannelList taken;
    TRY(read_ports(args, section->apart, available, &taken, err));
    TRY(read_ports(args, section->key, available, chosen, err));
    for (int i = 0; i < chosen->count; i++)
        if (listed(&taken, chosen->index[i]))
            return FAIL(err, STATUS_USAGE, "port %d is in both --%s and --%s", chosen->index[i] + 1,
                        section->key, section->apart);
    for (int port = 0; port < available && !args_has(args, section->key); port++)
        if (!listed(&taken, port))
            chosen->index[chosen->count++] = port;
    if (!section->capture && !section->apart && chosen->count > MAX_PERFORMERS)
        return FAIL(err, STATUS_USAGE, "--performers takes at most %d ports", MAX_PERFORMERS);
    return chosen->count > 0 ? STATUS_OK
                             : FAIL(err, STATUS_USAGE, "no port is left for the %s", section->key);
}

static Status put_channels(FILE *file, jack_client_t *client, const Args *args,
                           const Section *section, Error *err) {
    const bool capture = section->capture;
    const int most = capture ? MAX_MICROPHONES : MAX_LOUDSPEAKERS;
    int found = 0;
    const char **ports = jack_probe_ports(client, capture, &found);
    ChannelList chosen, stage = {0};
    Status status = choose_ports(args, section, min_int(found, most), &chosen, err);
    if (status == STATUS_OK && capture && section->apart)
        status = read_ports(args, "stage-mics", min_int(found, most), &stage, err);
    for (int i = 0; status == STATUS_OK && i < stage.count; i++)
        if (!listed(&chosen, stage.index[i]))
            status = FAIL(err, STATUS_USAGE, "--stage-mics: port %d is not one of the microphones",
                          stage.index[i] + 1);
    if (!ports || found == 0)
        status =
            FAIL(err, STATUS_FAILED, "JACK has no %s ports; start it on the venue's sound card",
                 capture ? "capture" : "playback");
    fprintf(file, "%s = (\n", section->key);
    for (int i = 0; status == STATUS_OK && i < chosen.count; i++) {
        fprintf(file, "    { name = \"%s %d\"; port = ", section->noun, i + 1);
        put_quoted(file, ports[chosen.index[i]]);
        fprintf(file, ";%s }%s\n", listed(&stage, chosen.index[i]) ? " role = \"stage\";" : "",
                i + 1 < chosen.count ? "," : "");
    }
    fputs(");\n", file);
    jack_free((void *)ports);
    return status;
}

static Status put_venue(FILE *file, jack_client_t *client, const Args *args, Error *err) {
    const char *name = args_text(args, "name");
    const char *state_dir = args_text(args, "state-dir");
    if (name && (strlen(name) >= MAX_NAME || !text_is_utf8(name)))
        return FAIL(err, STATUS_USAGE, "--name takes at most %d bytes of UTF-8", MAX_NAME - 1);
    fputs("# A venue for Aula. 'aula check' validates it; 'man 5 aula-venue' lists every key.\n\n"
          "name = ",
          file);
    put_quoted(file, name ? name : "My hall");
    fputs(";\n\n# Measurements, filters and the show. A relative path starts at this file.\n"
          "state_dir = ",
          file);
    put_quoted(file, state_dir ? state_dir : "state");
    fputs(";\n\n# Remove the channels that are not wired, and name the others by their place.\n"
          "# Each may have position = [x, y, height] in metres, trim_db, delay_ms and muted too.\n"
          "# Give role = \"stage\" to the microphones that are aimed at the performers.\n",
          file);
    TRY(put_channels(file, client, args, &(Section){"microphones", "microphone", true, "audience"},
                     err));
    fputs("\n# Microphones among the seats, for commissioning only; they never feed the loop.\n",
          file);
    if (args_has(args, "audience"))
        TRY(put_channels(file, client, args, &(Section){"audience", "seat", true, NULL}, err));
    else
        fputs("# audience = ( { name = \"row 8\"; port = \"system:capture_16\"; } );\n", file);
    fputc('\n', file);
    TRY(put_channels(file, client, args,
                     &(Section){"loudspeakers", "loudspeaker", false, "performers"}, err));
    fputs("\n# Places on the stage where a measuring loudspeaker stands during commissioning. "
          "Places\n"
          "# with the same port share one loudspeaker, and you are told when to move it.\n",
          file);
    if (args_has(args, "performers"))
        TRY(put_channels(file, client, args, &(Section){"performers", "place", false, NULL}, err));
    else
        fputs("# performers = ( { name = \"centre\"; port = \"system:playback_32\"; },\n"
              "#                { name = \"left\"; port = \"system:playback_32\"; } );\n",
              file);
    fprintf(
        file,
        "\n# The daemon stays muted at any other sample rate.\njack = { rate_hz = %u; };\n\n"
        "guard = {\n"
        "    trust = \"change\";  # the limit allows for an audience; or \"drift\", \"measured\"\n"
        "    margin_db = 3;     # kept under that limit\n"
        "    ceiling_db = -3;   # the limiter on each output, in dBFS\n};\n\n"
        "# Sweeps start soft and never pass this level, in dBFS.\n"
        "measure = { ceiling_db = -12; };\n\n"
        "# Only this machine may send commands. For a desk, add this machine's address and the\n"
        "# desk's: address = \"192.0.2.10\"; allow = [\"192.0.2.20\"];\n"
        "osc = { port = 7770; };\n\n"
        "# The page for a tablet.\n# http = { port = 7780; };\n\n"
        "# Built in: off, speech, chamber, symphony, choir and lift. 'aula commission' tunes each\n"
        "# preset that has a target.\n"
        "# presets = ( { name = \"opera\"; target = { t60_s = 1.3; }; } );\n",
        jack_get_sample_rate(client));
    return STATUS_OK;
}

static Status run(const Args *args, Error *err) {
    const char *path = args_has(args, "output") ? args_text(args, "output") : args_operand(args, 0);
    if (path && path_exists(path) && !args_has(args, "force"))
        return FAIL(err, STATUS_IO, "%s exists; name another file, or add --force to replace it",
                    path);
    AUTO(jack_client_t) client = NULL;
    TRY(jack_probe_open(&client, err));
    char *text = NULL;
    size_t length = 0;
    FILE *file = open_memstream(&text, &length);
    if (!file)
        return FAIL_MEMORY(err);
    Status status = put_venue(file, client, args, err);
    if (fclose(file) != 0)
        status = FAIL_MEMORY(err);
    if (status == STATUS_OK && path)
        status = file_write(path, text, length, err);
    else if (status == STATUS_OK)
        fputs(text, stdout);
    free(text);
    if (status == STATUS_OK && path)
        fprintf(stderr, "Wrote %s. Edit its channels, then run: aula check %s\n", path, path);
    return status;
}

const Command cmd_init = {
    .name = "init",
    .operands = "[VENUE]",
    .max_operands = 1,
    .summary = "Write a commented venue file from the JACK ports that are there",
    .details = "Without a file name it prints the venue file.",
    .example = "aula init -o venue.cfg --name \"Town hall\" --microphones 1-8 --loudspeakers 1-24",
    .options =
        (const Option[]){
            {"output", "VENUE", "the file to write"},
            {"name", "TEXT", "the venue's name"},
            {"microphones", "LIST", "the capture ports to use (default: all)"},
            {"loudspeakers", "LIST", "the playback ports to use (default: all)"},
            {"stage-mics", "LIST", "the capture ports of those microphones that face the stage"},
            {"audience", "LIST", "the capture ports of microphones among the seats"},
            {"performers", "LIST", "the playback ports of measuring loudspeakers on the stage"},
            {"state-dir", "DIR", "the state folder (default: state)"},
            {"force", NULL, "replace a file that exists"},
            {0}},
    .run = run};
