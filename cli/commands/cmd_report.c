#include "cli/command.h"
#include "cli/report/page.h"
#include "cli/report/verdict.h"
#include "core/io/files.h"
#include "core/text.h"

static Status open_input(const Args *args, Report *report, Error *err) {
    const char *path = args_operand(args, 0), *filters = args_text(args, "filters");
    const bool loose = path_is_folder(path);
    if (loose && !filters)
        return FAIL(err, STATUS_USAGE, "%s is a folder; give a venue file, or add --filters DIR",
                    path);
    if (!loose && (args_has(args, "mics") || args_has(args, "audience")))
        return FAIL(err, STATUS_USAGE, "--mics and --audience are for a room; a venue has its own");
    TRY(installation_open(loose ? NULL : path, filters, 0, &report->installation, err));
    Installation *installation = report->installation;
    StoredMatrix *measurement = &installation->stored.measurement;
    int system = installation->stored.microphones;
    if (loose) {
        text_copy(measurement->folder, MAX_PATH, path);
        text_copy(installation->venue->name, MAX_NAME, "The hall");
        TRY(installation_read_room(path, args_text(args, "mics"), args_text(args, "audience"),
                                   installation->filters->microphones,
                                   installation->filters->rate_hz, &report->room, &system, err));
    } else if (measurement->folder[0]) {
        TRY(state_read_matrix(measurement, &report->room, err));
    } else {
        return FAIL(err, STATUS_FAILED, "%s has not been measured yet; run 'aula commission'",
                    path);
    }
    if (args_has(args, "title"))
        text_copy(installation->venue->name, MAX_NAME, args_text(args, "title"));
    // The notes count channels as the folder does.
    if (!args_has(args, "mics") && !args_has(args, "audience"))
        report->notes = state_read_notes(measurement);
    return installation_system(installation, report->room, system, &report->system, err);
}

static Status choose_preset(const Args *args, const PresetBank *bank, int *index, Error *err) {
    const char *names[MAX_PRESETS + 1] = {0};
    for (int i = 0; i < bank->count; i++)
        names[i] = bank->presets[i].name;
    TRY(args_choice(args, "preset", names, index, err));
    if (*index >= 0 && !installation_plays(&bank->presets[*index]))
        return FAIL(err, STATUS_USAGE, "the preset %s makes no sound; choose another",
                    names[*index]);
    return STATUS_OK;
}

static Status run(const Args *args, Error *err) {
    const char *output = args_has(args, "output") ? args_text(args, "output") : "report.html";
    char folder[MAX_PATH];
    path_folder(folder, output);
    if (!path_is_folder(folder) || path_is_folder(output))
        return FAIL(err, STATUS_IO, "cannot write %s; name a file in a folder that exists", output);
    AUTO(Report) report = NEW(Report, 1);
    if (!report)
        return FAIL_MEMORY(err);
    int only = -1;
    TRY(open_input(args, report, err));
    TRY(choose_preset(args, &report->installation->bank, &only, err));
    const Status status = report_compute(report, only, args_has(args, "tune"), cli_progress(), err);
    cli_progress_end();
    TRY(status);
    AUTO(json_t) verdict = verdict_new(report);
    if (!verdict)
        return FAIL_MEMORY(err);
    TRY(page_write(output, report, verdict, err));
    json_object_set_new(verdict, "report", json_text(output));
    if (args_has(args, "json"))
        json_print(verdict, stdout);
    else
        printf("%s\nWrote %s.\n", json_string_value(json_object_get(verdict, "headline")), output);
    return STATUS_OK;
}

const Command cmd_report = {
    .name = "report",
    .operands = "VENUE | ROOM",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Write a page about the installation, to hand to a client",
    .details =
        "One HTML file that needs no network and prints on A4 or Letter. It reads a venue's\n"
        "state folder, whether or not the daemon runs, or a room and filters.",
    .example = "aula report venue.cfg -o report.html",
    .options =
        (const Option[]){
            {"output", "FILE", "the page to write (default report.html)"},
            {"preset", "NAME", "report on this preset only"},
            {"tune", NULL, "show the presets as tuning would set them; nothing is stored"},
            {"title", "TEXT", "the heading (default: the venue's name)"},
            {"filters", "DIR", "the filters; needed with a room"},
            {"mics", "LIST", "a room's system microphones (default: its first ones)"},
            {"audience", "LIST",
             "a room's audience microphones (default without --mics: the rest)"},
            {"json", NULL, "print the verdict and the presets' figures as JSON"},
            {0},
        },
    .run = run,
};
