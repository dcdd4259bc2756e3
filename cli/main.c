// aula: finds the command and turns its status into an exit code.
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "cli/args.h"
#include "cli/help.h"
#include "core/io/matrix_folder.h"
#include "core/text.h"

enum { EXIT_OK, EXIT_FAILED, EXIT_WRONG_CALL, MAX_COMMANDS = 64 };

static void complain(const char *label, const char *message) {
    Error shown;
    error_format(&shown, "%s", message);
    text_make_printable(shown.message);
    cli_progress_end();
    fprintf(stderr, "aula: %s%s\n", label, shown.message);
}

static void warn(const char *message) { complain("warning: ", message); }

static bool is_help(const char *word) {
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 || strcmp(word, "help") == 0;
}

static const Command *find_command(const char *name) {
    for (const Command *const *command = all_commands; *command; command++)
        if (strcmp((*command)->name, name) == 0)
            return *command;
    return NULL;
}

// True for the first word of two-word commands.
static bool is_group(const char *word) {
    const size_t length = strlen(word);
    for (const Command *const *command = all_commands; *command; command++)
        if (strncmp((*command)->name, word, length) == 0 && (*command)->name[length] == ' ')
            return true;
    return false;
}

static int unknown_command(const char *name) {
    const char *names[MAX_COMMANDS];
    size_t count = 0;
    for (; all_commands[count] && count < MAX_COMMANDS; count++)
        names[count] = all_commands[count]->name;
    const char *nearest = text_nearest(name, names, count);
    Error err;
    if (nearest)
        error_format(&err, "unknown command '%s'; did you mean '%s'?", name, nearest);
    else
        error_format(&err, "unknown command '%s'; 'aula --help' lists them", name);
    complain("", err.message);
    return EXIT_WRONG_CALL;
}

static int run(const Command *command, int argc, char **argv, bool help) {
    Args args;
    Error err = {"failed"};
    Status status = args_parse(command, argc, argv, &args, &err);
    if (help || args.help) {
        help_command(command);
        return EXIT_OK;
    }
    if (status == STATUS_OK)
        status = command->run(&args, &err);
    cli_progress_end();
    if (status == STATUS_OK)
        return EXIT_OK;
    fflush(stdout);
    complain("", err.message);
    if (status != STATUS_USAGE)
        return EXIT_FAILED;
    fprintf(stderr, "See 'aula %s --help'.\n", command->name);
    return EXIT_WRONG_CALL;
}

static int dispatch(int argc, char **argv) {
    const bool help = argc > 0 && is_help(argv[0]);
    argc -= help;
    argv += help;
    if (argc == 0 && help) {
        help_overview("");
        return EXIT_OK;
    }
    if (argc == 0) {
        complain("", "name a command; 'aula --help' lists them");
        return EXIT_WRONG_CALL;
    }
    const int words = is_group(argv[0]) ? 2 : 1;
    if (words == 2 && (argc == 1 || is_help(argv[1]))) {
        help_overview(argv[0]);
        return help || argc > 1 ? EXIT_OK : EXIT_WRONG_CALL;
    }
    char name[96];
    snprintf(name, sizeof name, "%s%s%s", argv[0], words == 2 ? " " : "",
             words == 2 ? argv[1] : "");
    const Command *command = find_command(name);
    return command ? run(command, argc - words, argv + words, help) : unknown_command(name);
}

int main(int argc, char **argv) {
    // Past a limit on file size a write must fail, so that its draft is removed.
    signal(SIGXFSZ, SIG_IGN);
    matrix_folder_on_notice(warn);
    int code = EXIT_OK;
    const char *only = argc == 2 ? argv[1] : "";
    if (strcmp(only, "--version") == 0)
        puts("aula " AULA_VERSION);
    else if (strcmp(only, "--manual-page") == 0)
        help_manual_page();
    else if (strcmp(only, "--bash-completion") == 0)
        help_bash_completion();
    else
        code = dispatch(argc - 1, argv + 1);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        complain("", "cannot write to standard output");
        return EXIT_FAILED;
    }
    return code;
}
