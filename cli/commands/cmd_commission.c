#include "cli/daemon_link.h"

static Status run(const Args *args, Error *err) {
    const char *preset = args_text(args, "preset");
    if (!preset)
        return daemon_command(args, "/aula/commission", "", NULL, err);
    TRY(daemon_check_name(preset, err));
    return daemon_command(args, "/aula/commission_preset", "s", (Value[]){value_text(preset)}, err);
}

const Command cmd_commission = {
    .name = "commission",
    .operands = "",
    .summary = "Take a wired hall to safe, tuned presets",
    .details =
        "The running daemon checks the wiring, measures the room, trains filters, tunes the\n"
        "presets that have a target, and verifies the result. It plays sweeps, so the hall\n"
        "should be empty and quiet. Ctrl-C cancels it.",
    .example = "aula commission --preset symphony",
    .options = (const Option[]){{"preset", "NAME", "tune only this preset"}, DAEMON_OPTIONS, {0}},
    .run = run,
};
