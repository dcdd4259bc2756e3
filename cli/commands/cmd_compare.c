#include "cli/command.h"
#include "cli/installation.h"
#include "measure/compare.h"
#include "measure/sentences.h"

enum { BEFORE, AFTER };

static Status tell_margins(const Installation *installation, Matrix *const systems[2],
                           json_t *result, Error *err) {
    const Venue *venue = installation->venue;
    json_t *margins = json_array(), *summary = json_object_get(result, "summary");
    json_object_set_new(result, "presets", margins);
    for (int i = 0; i < installation->bank.count; i++) {
        const Preset *preset = &installation->bank.presets[i];
        if (!installation_plays(preset))
            continue;
        double margin_db[2];
        for (int when = BEFORE; when <= AFTER; when++) {
            Gbi gbi;
            TRY(installation_limit(installation, preset, systems[when], cli_progress(), &gbi, err));
            margin_db[when] = gbi.gbi_db[venue->guard.trust] - preset->gain_db;
        }
        json_array_append_new(margins,
                              json_pack("{s:o, s:o, s:o}", "name", json_text(preset->name),
                                        "margin_before_db", json_rounded(margin_db[BEFORE], 2),
                                        "margin_db", json_rounded(margin_db[AFTER], 2)));
        sentence_add(summary, "The margin of %s goes from %.1f to %.1f dB%s.", preset->name,
                     margin_db[BEFORE], margin_db[AFTER],
                     margin_db[AFTER] < 0.0 ? ", so it could howl at its own gain"
                     : margin_db[AFTER] < venue->guard.margin_db - 0.05
                         ? ", which is less than the guard keeps"
                         : "");
    }
    return STATUS_OK;
}

static Status compare(const Args *args, json_t **result, Error *err) {
    const char *mics = args_text(args, "mics");
    AUTO(Installation) installation = NULL;
    AUTO(Matrix) before = NULL;
    AUTO(Matrix) after = NULL;
    if (args_has(args, "venue") || args_has(args, "filters"))
        TRY(installation_open(args_text(args, "venue"), args_text(args, "filters"), 0,
                              &installation, err));
    const int wanted = installation ? installation->filters->microphones : 0;
    int system[2];
    TRY(installation_read_room(args_operand(args, BEFORE), mics, NULL, wanted,
                               installation ? installation->filters->rate_hz : 0, &before,
                               &system[BEFORE], err));
    TRY(installation_read_room(args_operand(args, AFTER), mics, NULL, wanted, before->rate_hz,
                               &after, &system[AFTER], err));
    TRY(compare_rooms(before, after, min_int(system[BEFORE], system[AFTER]), result, err));
    if (!installation)
        return STATUS_OK;
    AUTO(Matrix) was = NULL;
    AUTO(Matrix) is = NULL;
    TRY(installation_system(installation, before, system[BEFORE], &was, err));
    TRY(installation_system(installation, after, system[AFTER], &is, err));
    const Status status = tell_margins(installation, (Matrix *[]){was, is}, *result, err);
    cli_progress_end();
    return status;
}

static Status run(const Args *args, Error *err) {
    AUTO(json_t) result = NULL;
    TRY(compare(args, &result, err));
    const json_t *summary = json_object_get(result, "summary");
    if (args_has(args, "json"))
        json_print(result, stdout);
    else
        for (size_t i = 0; i < json_array_size(summary); i++)
            puts(json_string_value(json_array_get(summary, i)));
    return STATUS_OK;
}

const Command cmd_compare = {
    .name = "compare",
    .operands = "BEFORE AFTER",
    .min_operands = 2,
    .max_operands = 2,
    .summary = "Say what changed between two measurements",
    .details =
        "Names the transducers that changed, and gives the change of level, decay, latency\n"
        "and air temperature. With a venue or filters it also gives each preset's margin in\n"
        "both rooms. A change is no failure: with --json, read \"holds\".",
    .example = "aula compare state/measurements/000001 state/measurements/000002 --venue venue.cfg",
    .options =
        (const Option[]){
            {"venue", "FILE", "take the filters and presets that this venue has in use"},
            {"filters", "DIR", "take these filters; without --venue, with the built-in presets"},
            {"mics", "LIST", "the microphones to compare (default: the system's, or all)"},
            {"json", NULL, "print JSON"},
            {0},
        },
    .run = run,
};
