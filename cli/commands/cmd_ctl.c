#include <string.h>

#include "cli/daemon_link.h"
#include "cli/output/status_text.h"
#include "config/name.h"
#include "core/text.h"

typedef enum { TAKES_NAME, TAKES_NUMBERS } Operand;

typedef struct {
    const char *name;
    const char *address;
    const char *usage;
    int least, most; // operands after the name
    Operand first;   // any further one is a number
    const char *fixed_value;
    void (*print)(const json_t *answer); // of an action that only asks
} Action;

static const Action actions[] = {
    {"status", "/aula/status", "", .print = print_status},
    {"presets", "/aula/presets", "", .print = print_presets},
    {"history", "/aula/history", "", .print = print_history},
    {"gain", "/aula/gain", " DB", 1, 1, .first = TAKES_NUMBERS},
    {"preset", "/aula/preset", " NAME [FADE_S]", 1, 2, .first = TAKES_NAME},
    {"store", "/aula/store", " NAME", 1, 1, .first = TAKES_NAME},
    {"forget", "/aula/forget", " NAME", 1, 1, .first = TAKES_NAME},
    {"protect", "/aula/protect", " NAME", 1, 1, .first = TAKES_NAME},
    {"unprotect", "/aula/unprotect", " NAME", 1, 1, .first = TAKES_NAME},
    {"undo", "/aula/undo", .usage = ""},
    {"evacuate", "/aula/evacuate", .usage = ""},
    {"release", "/aula/evacuate_release", .usage = ""},
    {"heartbeat", "/aula/heartbeat", .usage = ""},
    {"continue", "/aula/continue", .usage = ""},
    {"mute", "/aula/mute_on", .usage = ""},
    {"unmute", "/aula/mute_off", .usage = ""},
    {"panic", "/aula/panic", .usage = ""},
    {"reset", "/aula/reset", .usage = ""},
    {"lock", "/aula/lock", "", .fixed_value = "1"},
    {"unlock", "/aula/lock", "", .fixed_value = "0"},
    {"measure", "/aula/measure", .usage = ""},
    {"optimize", "/aula/optimize", .usage = ""},
    {"remeasure", "/aula/remeasure", .usage = ""},
    {"rollback", "/aula/rollback", .usage = ""},
    {"verify", "/aula/verify", .usage = ""},
    {"identify", "/aula/identify", " LOUDSPEAKER", 1, 1, .first = TAKES_NUMBERS},
    {"tune", "/aula/tune", " [PRESET]", 0, 1, .first = TAKES_NAME},
    {"cancel", "/aula/cancel", .usage = ""},
    {"get", NULL, " ADDRESS", .least = 1, .most = 1},
    {"set", NULL, " ADDRESS VALUE [FADE_S]", .least = 2, .most = 3},
};

static Status find_action(const Args *args, const Action **out, Error *err) {
    const char *names[COUNT_OF(actions) + 1] = {NULL};
    for (size_t i = 0; i < COUNT_OF(actions); i++)
        names[i] = actions[i].name;
    int index = 0;
    TRY(text_choose(args_operand(args, 0), names, &index, err));
    *out = &actions[index];
    const int given = args_count(args) - 1;
    if (given < (*out)->least || given > (*out)->most)
        return FAIL(err, STATUS_USAGE, "the call is: aula ctl %s%s", (*out)->name, (*out)->usage);
    return STATUS_OK;
}

// The daemon takes numbers as text too, so every operand travels as it was typed.
static Status send_operands(const Args *args, const char *address, int first, Error *err) {
    Value values[MAX_VALUES];
    char types[MAX_VALUES + 1] = "";
    for (int i = first; i < args_count(args); i++) {
        values[i - first] = value_text(args_operand(args, i));
        types[i - first] = 's';
    }
    return daemon_command(args, address, types, values, err);
}

static Status run_on_address(const Args *args, bool set, Error *err) {
    const char *given = args_operand(args, 1);
    char address[2 * MAX_OSC_ADDRESS];
    snprintf(address, sizeof address, "%s%s", given[0] == '/' ? "" : "/aula/", given);
    if (!set)
        return daemon_print_values(args, address, err);
    // The daemon would pass over it in silence, as another device's.
    if (strncmp(address, "/aula/", 6) != 0)
        return FAIL(err, STATUS_USAGE, "%s: an address starts with /aula/", given);
    if (strcmp(address, "/aula/ping") == 0)
        return FAIL(err, STATUS_USAGE, "%s cannot be set", address);
    return send_operands(args, address, 2, err);
}

static Status check_operands(const Args *args, const Action *action, Error *err) {
    for (int i = 1; i < args_count(args); i++) {
        const char *operand = args_operand(args, i);
        double number;
        if (strcmp(action->name, "gain") == 0 && name_is_minus_infinity(operand))
            continue;
        if ((i > 1 || action->first == TAKES_NUMBERS) && !text_to_number(operand, &number))
            return FAIL(err, STATUS_USAGE, "'%s' is not a number%s", operand,
                        strchr(operand, ',') ? "; use a decimal point" : "");
        if (i == 1 && strcmp(action->name, "gain") != 0)
            TRY(daemon_check_name(operand, err));
    }
    return STATUS_OK;
}

static Status run(const Args *args, Error *err) {
    const Action *action;
    TRY(find_action(args, &action, err));
    if (action->print)
        return daemon_print(args, action->address, action->print, err);
    if (!action->address)
        return run_on_address(args, strcmp(action->name, "set") == 0, err);
    if (action->fixed_value)
        return daemon_command(args, action->address, "s",
                              (Value[]){value_text(action->fixed_value)}, err);
    TRY(check_operands(args, action, err));
    const bool one_preset = strcmp(action->name, "tune") == 0 && args_count(args) > 1;
    return send_operands(args, one_preset ? "/aula/tune_preset" : action->address, 1, err);
}

const Command cmd_ctl = {
    .name = "ctl",
    .operands = "ACTION [VALUE...]",
    .min_operands = 1,
    .max_operands = 4,
    .summary = "Command the running daemon, and wait until the work is done",
    .details = "Actions:\n"
               "  status                 the state, the gain as applied, the margin and alarms\n"
               "  gain DB                ask for a master gain; the guard may apply less\n"
               "  preset NAME [FADE_S]   recall a preset, by name or number\n"
               "  store NAME             store the present sound as a preset\n"
               "  forget NAME            drop a stored preset\n"
               "  undo                   take back the last store, tuning or forget\n"
               "  protect NAME           refuse to store over, tune or forget it; also unprotect\n"
               "  presets                numbers, names, decays, and which are tuned or protected\n"
               "  history                the latest cues, refusals and alarms, with their senders\n"
               "  mute, unmute\n"
               "  panic                  silence at once, mute, and cancel any job\n"
               "  evacuate, release      the evacuation mute, which only its release ends\n"
               "  heartbeat              the alarm system's all clear\n"
               "  reset                  release the guard's latch and clear the alarms\n"
               "  lock, unlock           the show lock, which refuses every job\n"
               "  measure                measure the room with sweeps\n"
               "  optimize               train filters and bring them in\n"
               "  remeasure              measure, retrain, and switch if the result is safe\n"
               "  rollback               return to what played before the last switch\n"
               "  verify                 a quick check; fails if the measurement no longer holds\n"
               "  identify LOUDSPEAKER   play a noise from one loudspeaker\n"
               "  tune [PRESET]          tune one preset, or all that have a target\n"
               "  continue               go on after a job's prompt\n"
               "  cancel                 stop the running job\n"
               "  get ADDRESS            read an OSC address or pattern; /aula/ may be left out\n"
               "  set ADDRESS VALUE      set one\n"
               "\n"
               "Ctrl-C cancels a job that this call started.",
    .example = "aula ctl --port 7770 gain -6",
    .options = (const Option[]){DAEMON_OPTIONS, {0}},
    .run = run,
};
