#include "cli/chain_options.h"
#include "cli/preview.h"
#include "core/io/files.h"
#include "core/io/matrix_folder.h"
#include "render/chain/block.h"
#include "render/offline/closed_loop.h"
#include "render/reverb/design/fdn_design.h"

#define NORMAL_PEAK_DB (-1.0)
enum { DEFAULT_PERIOD_FRAMES = 1024 };

typedef struct {
    OfflineResult result;
    double requested_db, gain_db;
    double gbi_db, margin_db; // NAN for an open loop
    double peak_db, scaled_db;
} Rendering;

static Status read_levels(const Args *args, OfflineChain *chain, double *gain_db, Error *err) {
    TRY(args_number(args, "gain", OFF_DB, 200.0, gain_db, err));
    TRY(args_number(args, "ceiling", OFF_DB, 0.0, &chain->ceiling_db, err));
    return args_int(args, "period", 1, MAX_PERIOD_FRAMES, &chain->period_frames, err);
}

static Status render_filters(const Args *args, Rendering *out, Error *err) {
    static const char *const loop_options[] = {"preset", "mics", "audience", "source"};
    for (size_t i = 0; i < COUNT_OF(loop_options); i++)
        if (args_has(args, loop_options[i]))
            return FAIL(err, STATUS_USAGE, "--%s needs --venue%s", loop_options[i],
                        i ? " or --room" : "");
    const char *folder;
    TRY(args_required(args, "filters", &folder, err));
    ChainSettings settings;
    chain_settings_neutral(&settings);
    OfflineChain chain = {
        .settings = &settings, .ceiling_db = INFINITY, .period_frames = DEFAULT_PERIOD_FRAMES};
    AUTO(FdnDesign) design = NULL;
    TRY(read_levels(args, &chain, &out->requested_db, err));
    TRY(chain_options_read(args, &settings, &design, err));

    AUTO(Audio) input = NULL;
    AUTO(Matrix) filters = NULL;
    TRY(audio_read(args_operand(args, 0), &input, err));
    TRY(matrix_folder_read(folder, input->rate_hz, &filters, err));
    if (input->channels != filters->microphones)
        return FAIL(err, STATUS_INVALID,
                    "%s has %d channel%s, but %s takes %d; give one for each microphone, or add "
                    "--room to play it as a performer",
                    args_operand(args, 0), input->channels, input->channels == 1 ? "" : "s", folder,
                    filters->microphones);
    out->gain_db = out->requested_db;
    chain.filters = filters;
    chain.gain = level_to_gain(out->gain_db);
    return offline_render(&chain, input, cli_progress(), &out->result, err);
}

static Status render_loop(const Args *args, Rendering *out, Error *err) {
    AUTO(Preview) preview = NULL;
    AUTO(FdnDesign) design = NULL;
    TRY(preview_read(args, &preview, err));
    TRY(chain_options_read(args, &preview->settings, &design, err));
    OfflineChain chain = {.filters = preview->filters,
                          .settings = &preview->settings,
                          .ceiling_db =
                              args_has(args, "venue") ? preview->venue->guard.ceiling_db : INFINITY,
                          .period_frames = closed_loop_period(preview->room)};
    out->requested_db = preview->gain_db;
    TRY(read_levels(args, &chain, &out->requested_db, err));
    AUTO(Audio) input = NULL;
    TRY(audio_read(args_operand(args, 0), &input, err));
    TRY(audio_resample(&input, preview->room->rate_hz, RESAMPLE_SIGNAL, err));

    out->gain_db = out->requested_db;
    if (out->requested_db > OFF_DB) {
        TRY(preview_limit_db(preview, &out->gbi_db, err));
        out->gain_db = fmin(out->requested_db, out->gbi_db - preview->venue->guard.margin_db);
        out->margin_db = out->gbi_db - out->gain_db;
    }
    chain.gain = level_to_gain(out->gain_db);
    return offline_render_loop(&chain, &preview->scene, input, cli_progress(), &out->result, err);
}

static void set_level(Rendering *rendering, bool normalize) {
    Audio *audio = rendering->result.audio;
    const size_t samples = (size_t)audio->channels * audio->frames;
    const float peak = block_kernels()->peak(audio->samples, samples);
    rendering->peak_db = peak > 0.0F ? gain_to_db(peak) : -INFINITY;
    if (!normalize || peak == 0.0F)
        return;
    rendering->scaled_db = NORMAL_PEAK_DB - rendering->peak_db;
    rendering->peak_db = NORMAL_PEAK_DB;
    block_kernels()->scale(audio->samples, audio->samples, (float)db_to_gain(rendering->scaled_db),
                           samples);
}

static Status print_json(const Rendering *rendering, const char *path, Error *err) {
    const Audio *audio = rendering->result.audio;
    AUTO(json_t) json =
        json_pack("{s:o, s:i, s:I, s:i, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:I}", "output",
                  json_text(path), "channels", audio->channels, "frames", (json_int_t)audio->frames,
                  "rate_hz", audio->rate_hz, "peak_db", json_rounded(rendering->peak_db, 2),
                  "normalized_db", json_rounded(rendering->scaled_db, 2), "requested_db",
                  json_rounded(rendering->requested_db, 2), "gain_db",
                  json_rounded(rendering->gain_db, 2), "gbi_db", json_rounded(rendering->gbi_db, 2),
                  "margin_db", json_rounded(rendering->margin_db, 2), "limited_s",
                  json_rounded(rendering->result.limited_s, 3), "added_delay_frames",
                  (json_int_t)rendering->result.added_frames);
    if (!json)
        return FAIL_MEMORY(err);
    json_print(json, stdout);
    return STATUS_OK;
}

static void print_text(const Rendering *rendering, const char *path) {
    const Audio *audio = rendering->result.audio;
    printf("%s: %d channel%s, %.2f s at %d Hz, ", path, audio->channels,
           audio->channels == 1 ? "" : "s", (double)audio->frames / audio->rate_hz, audio->rate_hz);
    if (isfinite(rendering->peak_db))
        printf("peak %.1f dBFS\n", rendering->peak_db);
    else
        printf("silent\n");
    if (isfinite(rendering->gbi_db))
        printf("Gain %.1f dB, %.1f dB under the gain before instability.\n", rendering->gain_db,
               rendering->margin_db);
    if (rendering->gain_db < rendering->requested_db && isfinite(rendering->requested_db))
        printf("The margin does not allow the %.1f dB that was asked for.\n",
               rendering->requested_db);
    if (rendering->result.limited_s > 0.0)
        printf("The limiter acted for %.2f s.\n", rendering->result.limited_s);
    if (rendering->result.added_frames > 0)
        printf("The room begins with less than a period of silence, so it comes %zu frames late.\n",
               rendering->result.added_frames);
    if (rendering->peak_db > 0.0)
        printf(
            "The file holds this peak, but a virtual_room will clip it; --normalize lowers it.\n");
}

static Status run(const Args *args, Error *err) {
    const char *path;
    TRY(args_required(args, "output", &path, err));
    char folder[MAX_PATH];
    path_folder(folder, path);
    if (!path_is_folder(folder))
        return FAIL(err, STATUS_IO, "%s: the folder %s does not exist; create it", path, folder);

    Rendering rendering = {.gbi_db = NAN, .margin_db = NAN};
    const bool closed = args_has(args, "room") || args_has(args, "venue");
    const Status status = (closed ? render_loop : render_filters)(args, &rendering, err);
    cli_progress_end();
    TRY(status);
    AUTO(Audio) audio = rendering.result.audio;
    set_level(&rendering, args_has(args, "normalize"));
    TRY(audio_write(path, audio, err));
    if (args_has(args, "json"))
        return print_json(&rendering, path, err);
    print_text(&rendering, path);
    return STATUS_OK;
}

const Command cmd_render = {
    .name = "render",
    .operands = "INPUT",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Play a recording through the engine, or through a room with the system on",
    .details = "With --filters alone, INPUT has a channel for each microphone, and the output has\n"
               "one for each loudspeaker, tail included.\n"
               "With --room or --venue, INPUT is a dry performer, the loop is closed, and the\n"
               "output is what the audience hears. The gain is held under the gain before\n"
               "instability less the margin. What is not given comes from the venue and its state\n"
               "folder, in place of the defaults below.",
    .example = "aula render --venue hall.cfg --preset choir dry.wav -o choir.wav",
    .options =
        (const Option[]){
            {"output", "FILE", "the WAV file to write"},
            {"filters", "DIR", "the matrix folder of the filters"},
            {"venue", "FILE", "close the loop in this venue, as it was last measured"},
            {"preset", "NAME", "one of its presets (default: the sound last in use)"},
            {"room", "ROOM", "close the loop in this matrix folder"},
            {"mics", "LIST", "the system's microphones (default: the first)"},
            {"audience", "LIST", "the microphones to record (default: the others, or else all)"},
            {"source", "N", "the loudspeaker at the performer's place (default 3, or the last)"},
            {"gain", "DB", "the master gain (default 0; in a room, as much as is safe)"},
            {"ceiling", "DBFS", "limit the loudspeakers' signals (default: no limiter)"},
            {"period", "FRAMES", "the engine's period (default 1024; in a room, what suits it)"},
            CHAIN_OPTIONS,
            {"normalize", NULL, "scale the output to a peak of -1 dBFS"},
            {"json", NULL, "print JSON"},
            {0},
        },
    .run = run,
};
