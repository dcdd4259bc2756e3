#include "cli/command.h"
#include "config/design_file.h"
#include "render/reverb/fdn_render.h"

static const double MAX_SECONDS = 120.0;

static Status run(const Args *args, Error *err) {
    const char *path;
    TRY(args_required(args, "output", &path, err));
    int rate_hz = 0;
    double seconds = 0.0;
    TRY(args_int(args, "rate", MIN_RATE_HZ, MAX_RATE_HZ, &rate_hz, err));
    TRY(args_number(args, "seconds", 0.001, MAX_SECONDS, &seconds, err));
    AUTO(FdnDesign) design = NULL;
    TRY(design_file_read(args_operand(args, 0), &design, err));
    if (rate_hz == 0)
        rate_hz = design->rate_hz;
    if (seconds == 0.0)
        seconds = fmin(fdn_design_silence_s(design), MAX_SECONDS);
    AUTO(Audio) response = NULL;
    TRY(fdn_render(design, rate_hz, (size_t)ceil(seconds * rate_hz), &response, err));
    TRY(audio_write(path, response, err));
    if (!args_has(args, "json")) {
        printf("Wrote %s: %.2f s at %d Hz\n", path, seconds, rate_hz);
        return STATUS_OK;
    }
    AUTO(json_t) result = json_pack("{sosisI}", "output", json_text(path), "rate_hz", rate_hz,
                                    "frames", (json_int_t)response->frames);
    if (!result)
        return FAIL_MEMORY(err);
    json_print(result, stdout);
    return STATUS_OK;
}

const Command cmd_fdn_render = {
    .name = "fdn render",
    .operands = "DESIGN",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Write a reverberator's impulse response",
    .details = "The response comes from the code that plays the design in the daemon, at the\n"
               "design's own level and decay.",
    .example = "aula fdn render hall.json -o hall.wav",
    .options =
        (const Option[]){
            {"output", "FILE", "the WAV file to write"},
            {"rate", "HZ", "the sample rate (default: the design's)"},
            {"seconds", "S", "the length (default: until it has died away)"},
            {"json", NULL, "print JSON"},
            {0},
        },
    .run = run,
};
