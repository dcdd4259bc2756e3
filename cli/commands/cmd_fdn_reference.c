#include "cli/command.h"
#include "core/json.h"
#include "optimize/fdn/reference.h"

static Status read_options(const Args *args, ReferenceOptions *options, Error *err) {
    static const char *const kinds[] = {"equal", "rayleigh", "flipped", NULL};
    int kind = REFERENCE_EQUAL;
    int seed = 1;
    TRY(args_choice(args, "excitation", kinds, &kind, err));
    TRY(args_int(args, "seed", 0, INT32_MAX, &seed, err));
    *options = (ReferenceOptions){(ReferenceKind)kind, 20000, 10.0, 1.44, 48000, (uint64_t)seed};
    if (kind == REFERENCE_EQUAL && args_has(args, "sigma"))
        return FAIL(err, STATUS_USAGE, "--sigma needs --excitation rayleigh or flipped");
    TRY(args_number(args, "sigma", 0.0, 30.0, &options->sigma_db, err));
    TRY(args_int(args, "modes", 2, 50000, &options->modes, err));
    TRY(args_number(args, "t60", MIN_T60_S, MAX_T60_S, &options->t60_s, err));
    return args_int(args, "rate", MIN_RATE_HZ, MAX_RATE_HZ, &options->rate_hz, err);
}

static Status run(const Args *args, Error *err) {
    const char *path;
    TRY(args_required(args, "output", &path, err));
    ReferenceOptions options;
    TRY(read_options(args, &options, err));
    AUTO(Audio) response = NULL;
    const Status status = reference_render(&options, cli_progress(), &response, err);
    cli_progress_end();
    TRY(status);
    TRY(audio_write(path, response, err));
    if (!args_has(args, "json")) {
        printf("Wrote %s: %.2f s at %d Hz\n", path, (double)response->frames / options.rate_hz,
               options.rate_hz);
        return STATUS_OK;
    }
    AUTO(json_t) result = json_pack("{sosisI}", "output", json_text(path), "rate_hz",
                                    options.rate_hz, "frames", (json_int_t)response->frames);
    if (!result)
        return FAIL_MEMORY(err);
    json_print(result, stdout);
    return STATUS_OK;
}

const Command cmd_fdn_reference = {
    .name = "fdn reference",
    .operands = "",
    .summary = "Write a synthetic response with a chosen modal excitation",
    .details =
        "These are the references of Heldmann and Schlecht, to compare with a design by ear.\n"
        "With rayleigh a few modes stand far above the rest, and ring; with flipped a few\n"
        "lie far below.",
    .example = "aula fdn reference --excitation rayleigh --sigma 7.5 -o ringing.wav",
    .options =
        (const Option[]){
            {"output", "FILE", "the WAV file to write"},
            {"excitation", "KIND", "equal (default), rayleigh or flipped"},
            {"sigma", "DB", "the scale of the distribution, up to 30 (default 10)"},
            {"modes", "N", "how many, conjugates included, up to 50000 (default 20000)"},
            {"t60", "S", "the reverberation time (default 1.44)"},
            {"rate", "HZ", "the sample rate (default 48000)"},
            {"seed", "N", "the seed of the random choices (default 1)"},
            {"json", NULL, "print JSON"},
            {0},
        },
    .run = run,
};
