#include <stdio.h>

#include "cli/room/client.h"
#include "cli/room/fault_options.h"
#include "core/io/matrix_folder.h"
#include "core/units.h"

#define MAX_TIME_S 1e6

static bool listed(const ChannelList *list, int channel) {
    for (int i = 0; i < list->count; i++)
        if (list->index[i] == channel)
            return true;
    return false;
}

// The system's microphones, then the audience's.
static Status choose_channels(const Args *args, int available, ChannelList *chosen, int *audience,
                              Error *err) {
    ChannelList system, seats = {0};
    TRY(channels_parse(args_text(args, "mics"), available, &system, err));
    if (args_has(args, "audience"))
        TRY(channels_parse(args_text(args, "audience"), available, &seats, err));
    chosen->count = 0;
    for (int i = 0; i < system.count; i++)
        if (args_has(args, "mics") || !listed(&seats, system.index[i]))
            chosen->index[chosen->count++] = system.index[i];
    if (chosen->count == 0)
        return FAIL(err, STATUS_USAGE, "--audience leaves no microphone for the system");
    for (int i = 0; i < seats.count; i++)
        chosen->index[chosen->count++] = seats.index[i];
    *audience = seats.count;
    return STATUS_OK;
}

static Status load_room(const Args *args, const char *folder, Matrix **out, int *audience,
                        int rate_hz, Error *err) {
    double warmer_c = 0.0;
    TRY(args_number(args, "warmer", -30.0, 30.0, &warmer_c, err));
    AUTO(Matrix) whole = NULL;
    AUTO(Matrix) room = NULL;
    ChannelList chosen;
    TRY(matrix_folder_read(folder, rate_hz, &whole, err));
    const Status status = choose_channels(args, whole->microphones, &chosen, audience, err);
    if (status != STATUS_OK) {
        error_prefix(err, "%s", folder);
        return status;
    }
    TRY(matrix_select(whole, &chosen, NULL, &room, err));
    if (warmer_c != 0.0)
        return faults_warm(room, warmer_c, out, err);
    *out = STEAL(room);
    return STATUS_OK;
}

static Status read_times(const Args *args, Scene *scene, Error *err) {
    if (args_has(args, "change-to") != args_has(args, "after"))
        return FAIL(err, STATUS_USAGE, "--change-to and --after go together");
    if (!args_has(args, "play") && (args_has(args, "loop") || args_has(args, "play-after")))
        return FAIL(err, STATUS_USAGE, "--loop and --play-after need --play FILE");
    scene->loop = args_has(args, "loop");
    TRY(args_number(args, "after", 0.0, MAX_TIME_S, &scene->change_s, err));
    TRY(args_number(args, "play-after", 0.0, MAX_TIME_S, &scene->play_s, err));
    return args_number(args, "duration", 0.001, MAX_TIME_S, &scene->duration_s, err);
}

static Status read_performers(const Args *args, int columns, ChannelList *out, Error *err) {
    const Status status = channels_parse(args_text(args, "performers"), columns, out, err);
    if (status != STATUS_OK) {
        error_prefix(err, "--performers");
        return status;
    }
    if (out->count == columns)
        return FAIL(err, STATUS_USAGE, "--performers leaves no loudspeaker for the system");
    return STATUS_OK;
}

// Mixed down into the first channel.
static Status load_programme(const char *path, int rate_hz, Audio **out, Error *err) {
    TRY(audio_read(path, out, err));
    Audio *audio = *out;
    for (size_t n = 0; n < audio->frames; n++) {
        for (int c = 1; c < audio->channels; c++)
            audio->samples[n] += audio_channel(audio, c)[n];
        audio->samples[n] /= (float)audio->channels;
    }
    audio->channels = 1;
    return audio_resample(out, rate_hz, RESAMPLE_SIGNAL, err);
}

static Status run(const Args *args, Error *err) {
    Scene scene = {0};
    TRY(read_times(args, &scene, err));
    Progress *progress = cli_progress();
    AUTO(Matrix) room = NULL;
    AUTO(Matrix) next_room = NULL;
    AUTO(Audio) programme = NULL;
    AUTO(Recorder) recorder = NULL;
    AUTO(RoomClient) client = NULL;
    // A wrong call or a bad file is named even when there is no server.
    Error no_server;
    const char *daemon = args_has(args, "client") ? args_text(args, "client") : "aula";
    const Status opened = room_client_open(daemon, &client, &no_server);
    const int rate_hz = opened == STATUS_OK ? room_client_rate_hz(client) : 0;

    int audience = 0;
    TRY(load_room(args, args_operand(args, 0), &room, &audience, rate_hz, err));
    if (args_has(args, "change-to")) {
        TRY(load_room(args, args_text(args, "change-to"), &next_room, &audience, rate_hz, err));
        if (next_room->microphones != room->microphones ||
            next_room->loudspeakers != room->loudspeakers)
            return FAIL(err, STATUS_INVALID,
                        "%s has %d microphones and %d loudspeakers; --change-to needs %d and %d",
                        args_text(args, "change-to"), next_room->microphones,
                        next_room->loudspeakers, room->microphones, room->loudspeakers);
    }
    if (args_has(args, "performers"))
        TRY(read_performers(args, room->loudspeakers, &scene.performers, err));
    int source =
        scene.performers.count > 0 ? scene.performers.index[0] + 1 : min_int(3, room->loudspeakers);
    TRY(args_int(args, "source", 1, room->loudspeakers, &source, err));
    TRY(fault_options_read(args, room->microphones, room->loudspeakers, &scene.faults, err));
    if (args_has(args, "play"))
        TRY(load_programme(args_text(args, "play"), room->rate_hz, &programme, err));
    if (opened != STATUS_OK)
        return FAIL(err, opened, "%s", no_server.message);
    if (args_has(args, "record"))
        TRY(recorder_new(args_text(args, "record"), room->microphones, rate_hz, &recorder, err));
    scene.room = room;
    scene.next_room = next_room;
    scene.programme = programme;
    scene.source = source - 1;
    scene.recorder = recorder;
    return room_client_play(client, &scene, audience, progress, err);
}

const Command cmd_room = {
    .name = "room",
    .operands = "ROOM",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Play the part of a room, as a JACK client",
    .details = "Connects to the daemon's ports whenever they appear, and runs until SIGINT, "
               "SIGTERM or the end of --duration. Times count from when the room starts to play. "
               "Faults count microphones as --record does: the system's, then the audience's.",
    .example = "aula room hall --mics 1-4 --audience 5 --play song.wav --record heard.wav",
    .options =
        (const Option[]){
            {"mics", "LIST", "the system's microphones (default: all but the audience's)"},
            {"audience", "LIST", "the microphones in the audience"},
            {"performers", "LIST", "the columns that are places on the stage, not loudspeakers"},
            {"client", "NAME", "the daemon's JACK client (default aula)"},
            {"play", "FILE", "a performer, heard through the paths of --source"},
            {"source", "N", "its column (default: the first of --performers, or 3, or the last)"},
            {"play-after", "S", "wait before playing"},
            {"loop", NULL, "play the file over and over"},
            {"record", "FILE", "record the microphones, then the audience"},
            {"duration", "S", "stop after this time"},
            {"change-to", "ROOM", "become another room of the same shape"},
            {"after", "S", "when to change"},
            {"noise", "DBFS", "white noise at every microphone, RMS"},
            {"hum", "DBFS", "mains hum at every microphone, RMS"},
            {"hum-hz", "HZ", "its frequency (default 50)"},
            {"distortion", "PERCENT", "second and third harmonics of the loudspeakers, up to 10"},
            {"distortion-at", "DBFS", "the peak level that is distorted so much (default -12)"},
            {"clip", "DBFS", "clip the microphones at this level"},
            {"drift", "PPM", "run the microphones' clock faster than the loudspeakers'"},
            {"jump", "FRAMES", "let the latency grow once"},
            {"jump-after", "S", "when it does"},
            {"bang-after", "S", "slam a door"},
            {"warmer", "C", "warm the air by some degrees; negative cools it"},
            {"dead-mics", "LIST", "microphones that give nothing"},
            {"dead-loudspeakers", "LIST", "loudspeakers that give nothing"},
            {"reversed-mics", "LIST", "microphones with the wrong polarity"},
            {"reversed-loudspeakers", "LIST", "loudspeakers with the wrong polarity"},
            {"weak-mics", "LIST", "microphones that are 20 dB down"},
            {"weak-loudspeakers", "LIST", "loudspeakers that are 20 dB down"},
            {"doubled-mics", "LIST", "microphones that all carry the first one's signal"},
            {"doubled-loudspeakers", "LIST", "outputs that all reach the first one's loudspeaker"},
            {"mic-gain", "DB", "turn all preamplifiers up or down"},
            {"wiring-after", "S", "when the nine faults above begin (default 0)"},
            {"seed", "N", "of the noise (default 1)"},
            {0},
        },
    .run = run,
};
