#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "cli/command.h"
#include "cli/setup/export.h"
#include "core/io/files.h"
#include "core/io/matrix_folder.h"
#include "core/text.h"
#include "optimize/train.h"

enum { JCONVOLVER, CAMILLADSP };

static const char *const formats[] = {"jconvolver", "camilladsp", NULL};

static bool has_control_character(const char *text) {
    while (*text && !iscntrl((unsigned char)*text))
        text++;
    return *text != '\0';
}

// Before anything is written: whether the configuration can name the folder.
static Status check_folder(const char *output, int format, Error *err) {
    char here[MAX_PATH];
    char folder[MAX_PATH];
    if (!realpath(output, folder))
        TRY(path_join(folder, realpath(".", here) ? here : "", output, err));
    if (has_control_character(folder))
        return FAIL(
            err, STATUS_USAGE,
            "-o: a configuration cannot name a folder with a line break or a tab; choose another");
    if (format == JCONVOLVER && strlen(folder) > JCONVOLVER_MAX_FOLDER)
        return FAIL(err, STATUS_USAGE,
                    "-o: for jconvolver, choose a folder whose whole path has at most %d bytes",
                    JCONVOLVER_MAX_FOLDER);
    if (format == CAMILLADSP &&
        (!text_is_utf8(folder) || strstr(folder, "$samplerate$") || strstr(folder, "$channels$")))
        return FAIL(err, STATUS_USAGE,
                    "-o: for CamillaDSP, choose a folder whose path is UTF-8, without $samplerate$ "
                    "or $channels$");
    return STATUS_OK;
}

static Status write_configuration(Export export, const char *output, int format, Error *err) {
    char folder[MAX_PATH];
    char path[MAX_PATH];
    if (!realpath(output, folder))
        return FAIL(err, STATUS_IO, "%s: %s", output, strerror(errno));
    export.folder = folder;
    TRY(path_join(path, output, format == JCONVOLVER ? "jconvolver.conf" : "camilladsp.yml", err));
    char *text = NULL;
    size_t length = 0;
    FILE *file = open_memstream(&text, &length);
    if (!file)
        return FAIL_MEMORY(err);
    (format == JCONVOLVER ? export_jconvolver : export_camilladsp)(&export, file);
    const Status status =
        fclose(file) == 0 ? file_write(path, text, length, err) : FAIL_MEMORY(err);
    free(text);
    if (status == STATUS_OK)
        puts(path);
    return status;
}

static Status run(const Args *args, Error *err) {
    const char *output = NULL;
    const char *format_name = NULL;
    int format = JCONVOLVER;
    int rate_hz = 0;
    Export export = {.gain_db = -6.0, .period_frames = 256};
    TRY(args_required(args, "output", &output, err));
    TRY(args_required(args, "format", &format_name, err));
    TRY(args_choice(args, "format", formats, &format, err));
    TRY(args_number(args, "gain", OFF_DB, 60, &export.gain_db, err));
    TRY(args_int(args, "period", 64, MAX_PERIOD_FRAMES, &export.period_frames, err));
    TRY(args_int(args, "rate", MIN_RATE_HZ, MAX_RATE_HZ, &rate_hz, err));
    if (format == JCONVOLVER && (export.period_frames & (export.period_frames - 1)))
        return FAIL(err, STATUS_USAGE, "--period: jconvolver needs a power of two");
    export.device = args_text(args, "device");
    if (export.device && (format == JCONVOLVER || has_control_character(export.device)))
        return FAIL(err, STATUS_USAGE,
                    "--device takes the name of an ALSA device, for camilladsp only");
    TRY(check_folder(output, format, err));
    AUTO(Matrix) filters = NULL;
    TRY(matrix_folder_read(args_operand(args, 0), rate_hz, &filters, err));
    if (format == JCONVOLVER &&
        max_int(filters->microphones, filters->loudspeakers) > JCONVOLVER_MAX_CHANNELS)
        return FAIL(err, STATUS_LIMIT,
                    "jconvolver takes at most %d inputs and outputs; use camilladsp",
                    JCONVOLVER_MAX_CHANNELS);
    const TrainOptions band = train_defaults();
    bool limited = false;
    if (!args_has(args, "as-is"))
        TRY(train_band_limit(filters, &band, &limited, err));
    if (limited)
        fputs("aula: warning: the filters had much energy out of band, and are exported "
              "band-limited\n",
              stderr);
    cli_progress(); // from here on a signal lets the files be finished
    TRY(matrix_folder_write(output, filters, err));
    export.filters = filters;
    TRY(write_configuration(export, output, format, err));
    if (format == CAMILLADSP && !export.device)
        fputs("aula: it will not start until it names your sound card: edit it, or give --device\n",
              stderr);
    return STATUS_OK;
}

const Command cmd_export = {
    .name = "export",
    .operands = "FILTERS",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Write filters with a configuration for jconvolver or CamillaDSP",
    .details =
        "Those programs have no guard and no limiter. The limit of trained filters lies near "
        "a gain of 0 dB.",
    .example = "aula export filters --format jconvolver -o for-jconvolver",
    .options =
        (const Option[]){{"format", "NAME", "jconvolver or camilladsp"},
                         {"output", "DIR", "the folder for the filters and the configuration"},
                         {"gain", "DB", "the gain in the configuration (default -6)"},
                         {"period", "FRAMES", "the block size (default 256)"},
                         {"rate", "HZ", "resample the filters to this rate"},
                         {"device", "NAME", "the ALSA device for camilladsp, such as hw:USB"},
                         {"as-is", NULL, "do not band-limit filters with much energy out of band"},
                         {0}},
    .run = run};
