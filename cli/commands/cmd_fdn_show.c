#include "cli/command.h"
#include "cli/output/fdn_report.h"
#include "config/design_file.h"

static Status run(const Args *args, Error *err) {
    AUTO(FdnDesign) design = NULL;
    TRY(design_file_read(args_operand(args, 0), &design, err));
    AUTO(json_t) report = NULL;
    const Status status = fdn_report(design, args_has(args, "modes"), cli_progress(), &report, err);
    cli_progress_end();
    TRY(status);
    if (args_has(args, "json"))
        json_print(report, stdout);
    else
        fdn_report_print(report, stdout);
    return STATUS_OK;
}

const Command cmd_fdn_show = {
    .name = "fdn show",
    .operands = "DESIGN",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Analyse a reverberator",
    .details = "Gives its parameters, its modes and how evenly they are excited, its echo density\n"
               "over time, its spectral flatness, and its operations per sample.",
    .example = "aula fdn show hall.json",
    .options =
        (const Option[]){
            {"modes", NULL, "also list every pole and residue"},
            {"json", NULL, "print JSON"},
            {0},
        },
    .run = run,
};
