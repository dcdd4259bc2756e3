// A command of `aula`. The file cli/commands/cmd_NAME.c defines `const Command cmd_NAME`, and the
// build lists it. Help, the manual page and shell completion all come from these tables.
#pragma once

#include <stdbool.h>

#include "core/memory.h"
#include "core/progress.h"

typedef struct {
    const char *name;  // without the dashes; "output" is also -o
    const char *value; // a word for its value, such as "DIR"; null for a flag
    const char *help;
} Option;

typedef struct Args Args;

typedef struct {
    const char *name;     // "gbi", or two words: "fdn design"
    const char *operands; // for the usage line
    int min_operands, max_operands;
    const char *summary;   // one line
    const char *details;   // may be null
    const char *example;   // a whole command line
    const Option *options; // ended by an empty one
    // STATUS_USAGE exits with 2 and any other failure with 1, after the message is printed.
    Status (*run)(const Args *args, Error *err);
} Command;

int args_count(const Args *args);
const char *args_operand(const Args *args, int index);
bool args_has(const Args *args, const char *name);
const char *args_text(const Args *args, const char *name); // null if absent
NODISCARD Status args_required(const Args *args, const char *name, const char **out, Error *err);

// These leave *out as it is when the option is absent. `choices` ends with a null.
NODISCARD Status args_number(const Args *args, const char *name, double low, double high,
                             double *out, Error *err);
NODISCARD Status args_int(const Args *args, const char *name, int low, int high, int *out,
                          Error *err);
NODISCARD Status args_choice(const Args *args, const char *name, const char *const *choices,
                             int *out, Error *err);
// Numbers separated by commas; *count is 0 when the option is absent.
NODISCARD Status args_numbers(const Args *args, const char *name, double low, double high,
                              double *out, int capacity, int *count, Error *err);

// Draws a bar on a terminal, names each stage elsewhere, and is cancelled by SIGINT and SIGTERM.
// Before a command first asks for it, those signals end the program at once.
Progress *cli_progress(void);
void cli_progress_end(void); // takes the bar away before other output
