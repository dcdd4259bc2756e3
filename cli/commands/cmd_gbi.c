#include "cli/chain_options.h"
#include "cli/output/gbi_output.h"
#include "core/io/matrix_folder.h"
#include "measure/analysis/raw_room.h"
#include "render/reverb/design/fdn_design.h"

static Status read_room(const Args *args, ChannelList *microphones, Matrix **out, Error *err) {
    AUTO(Matrix) room = NULL;
    TRY(room_folder_read(args_operand(args, 0), 0, &room, err));
    const Status status =
        channels_parse(args_text(args, "mics"), room->microphones, microphones, err);
    if (status != STATUS_OK) {
        error_prefix(err, "--mics");
        return status;
    }
    TRY(matrix_keep_microphones(&room, microphones, err));
    *out = STEAL(room);
    return STATUS_OK;
}

static Status check_shapes(const Args *args, const Matrix *room, const Matrix *filters,
                           Error *err) {
    const char *folder = args_text(args, "filters");
    if (filters->loudspeakers != room->loudspeakers)
        return FAIL(err, STATUS_INVALID,
                    "%s feeds %d loudspeakers, but %s has %d; train filters for this room", folder,
                    filters->loudspeakers, args_operand(args, 0), room->loudspeakers);
    if (filters->microphones != room->microphones)
        return FAIL(err, STATUS_INVALID,
                    "%s takes %d microphones, but %d are in use in %s; name the system's with "
                    "--mics, such as --mics 1-%d",
                    folder, filters->microphones, room->microphones, args_operand(args, 0),
                    filters->microphones);
    return STATUS_OK;
}

static Status run(const Args *args, Error *err) {
    const char *folder;
    TRY(args_required(args, "filters", &folder, err));
    ChainSettings settings;
    chain_settings_neutral(&settings);
    AUTO(FdnDesign) design = NULL;
    TRY(chain_options_read(args, &settings, &design, err));
    const bool plain = settings.reverb.placement == REVERB_NONE && settings.highpass_hz == 0.0;

    ChannelList microphones;
    AUTO(Matrix) room = NULL;
    AUTO(Matrix) filters = NULL;
    TRY(read_room(args, &microphones, &room, err));
    TRY(matrix_folder_read(folder, room->rate_hz, &filters, err));
    TRY(check_shapes(args, room, filters, err));

    const GbiReportOptions options = {.failures = true,
                                      .exhaustive = args_has(args, "exhaustive"),
                                      .distribution = args_has(args, "curves")};
    GbiReport report;
    const Loop loop = {room, filters, plain ? NULL : &settings};
    const Status status = gbi_report(&loop, &options, cli_progress(), &report, err);
    cli_progress_end();
    TRY(status);
    if (!args_has(args, "json")) {
        gbi_print(&report, &microphones, options.distribution, stdout);
        return STATUS_OK;
    }
    AUTO(json_t) result = gbi_to_json(&report, &microphones, options.distribution);
    if (!result)
        return FAIL_MEMORY(err);
    json_print(result, stdout);
    return STATUS_OK;
}

const Command cmd_gbi = {
    .name = "gbi",
    .operands = "ROOM",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "The gain before instability of filters in a room",
    .details = "Gives the limit for the room as measured, with the air up to 2 degrees warmer or\n"
               "cooler, and after a change of the room; the critical frequencies with the\n"
               "transducers that cause them; and the worst single failure.",
    .example = "aula gbi room --filters filters --mics 1-4 --reverb before --t60 1.8",
    .options =
        (const Option[]){
            {"filters", "DIR", "the matrix folder of the filters"},
            {"mics", "LIST", "the system's microphones, such as 1-4 (default: all)"},
            CHAIN_OPTIONS,
            {"exhaustive", NULL, "try each failure at every frequency, in a large system too"},
            {"curves", NULL, "also give the largest eigenvalue over frequency, and a histogram"},
            {"json", NULL, "print JSON"},
            {0},
        },
    .run = run,
};
