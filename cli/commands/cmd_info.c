#include "cli/command.h"
#include "core/io/matrix_folder.h"
#include "core/json.h"

static Status run(const Args *args, Error *err) {
    int rate_hz = 0;
    TRY(args_int(args, "rate", MIN_RATE_HZ, MAX_RATE_HZ, &rate_hz, err));
    AUTO(Matrix) whole = NULL;
    AUTO(Matrix) matrix = NULL;
    ChannelList microphones;
    TRY(matrix_folder_read(args_operand(args, 0), rate_hz, &whole, err));
    TRY(channels_parse(args_text(args, "mics"), whole->microphones, &microphones, err));
    TRY(matrix_select(whole, &microphones, NULL, &matrix, err));
    if (args_has(args, "output")) {
        cli_progress(); // from here on a signal lets the folder be finished
        TRY(matrix_folder_write(args_text(args, "output"), matrix, err));
    }
    AUTO(json_t) result = json_pack("{s:i, s:i, s:I, s:i}", "microphones", matrix->microphones,
                                    "loudspeakers", matrix->loudspeakers, "frames",
                                    (json_int_t)matrix->frames, "rate_hz", matrix->rate_hz);
    if (args_has(args, "json"))
        json_print(result, stdout);
    else
        printf("%d microphones, %d loudspeakers, %zu samples (%.3f s) at %d Hz\n",
               matrix->microphones, matrix->loudspeakers, matrix->frames,
               (double)matrix->frames / matrix->rate_hz, matrix->rate_hz);
    return STATUS_OK;
}

const Command cmd_info = {
    .name = "info",
    .operands = "FOLDER",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Check a matrix folder and give its shape, or copy it into Aula's own layout",
    .example = "aula info from-rew --rate 48000 -o room",
    .options = (const Option[]){{"mics", "LIST", "only these microphones"},
                                {"rate", "HZ", "resample, keeping each response's gain"},
                                {"output", "DIR", "write ls01.wav, ls02.wav, ... there"},
                                {"json", NULL, "print JSON"},
                                {0}},
    .run = run};
