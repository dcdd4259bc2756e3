#include <limits.h>

#include "cli/command.h"
#include "cli/response_file.h"
#include "config/design_file.h"
#include "core/audio.h"
#include "core/maths/resample.h"
#include "optimize/fit/comparison.h"
#include "optimize/fit/fit.h"

static Status only_for(const Args *args, const char *option, bool applies, const char *methods,
                       Error *err) {
    if (args_has(args, option) && !applies)
        return FAIL(err, STATUS_USAGE, "--%s applies only to --method %s", option, methods);
    return STATUS_OK;
}

static Status read_options(const Args *args, FitOptions *options, Error *err) {
    static const char *const slope_counts[] = {"auto", "1", "2", NULL};
    int method = FIT_RIR2FDN;
    TRY(args_choice(args, "method", fit_method_names, &method, err));
    *options = fit_defaults((FitMethod)method);
    const bool genetic = method == FIT_GENETIC;
    TRY(only_for(args, "slopes", !genetic && method != FIT_ARP, "rir2fdn or random", err));
    TRY(only_for(args, "rounds", !genetic, "rir2fdn, random or arp", err));
    TRY(only_for(args, "generations", genetic, "genetic", err));
    TRY(only_for(args, "fitness", genetic, "genetic", err));

    int fitness = FITNESS_ENVELOPE;
    int seed = (int)options->seed;
    TRY(args_number(args, "early", 0.0, FDN_MAX_DIRECT_MS, &options->early_ms, err));
    TRY(args_choice(args, "slopes", slope_counts, &options->slopes, err));
    TRY(args_int(args, "rounds", 0, 100, &options->rounds, err));
    TRY(args_int(args, "generations", 0, 10000, &options->rounds, err));
    TRY(args_choice(args, "fitness", fitness_names, &fitness, err));
    TRY(args_int(args, "seed", 0, INT_MAX, &seed, err));
    options->fitness = (Fitness)fitness;
    options->seed = (uint64_t)seed;
    return STATUS_OK;
}

static void print_number(double value, int width, int decimals, bool with_sign) {
    if (isfinite(value))
        printf(with_sign ? "%+*.*f" : "%*.*f", width, decimals, value);
    else
        printf("%*s", width, "-");
}

static void print_triple(double target, double result, int decimals, double error) {
    print_number(target, 9, decimals, false);
    print_number(result, 7, decimals, false);
    print_number(error, 6, 1, true);
}

static void print_table(const FitComparison *comparison) {
    printf("%7s   %-19s   %-19s   %s\n", "", "T30, s", "C80, dB", "level, dB");
    printf("%7s%9s%7s%6s%9s%7s%6s%9s%7s%6s\n", "band Hz", "target", "result", "%", "target",
           "result", "error", "target", "result", "error");
    for (const BandComparison *b = comparison->band; b < comparison->band + comparison->bands;
         b++) {
        printf("%7g", b->target.hz);
        print_triple(b->target.t30_s, b->result.t30_s, 2, 100.0 * b->t30_error);
        print_triple(b->target.c80_db, b->result.c80_db, 1, b->c80_error_db);
        print_triple(b->target.level_db, b->result.level_db, 1, b->level_error_db);
        puts(!b->close ? "  off" : isnan(b->target.t30_s) ? "  too little range" : "");
    }
    puts(comparison->close ? "Within 5 % and 1 dB from 125 Hz to 4 kHz, wherever the response "
                             "gives a number."
                           : "Not within 5 % and 1 dB from 125 Hz to 4 kHz: see the bands that "
                             "are off.");
}

static json_t *side_to_json(const RoomParameters *p) {
    return json_pack("{so so so so}", "edt_s", json_rounded(p->edt_s, 3), "t30_s",
                     json_rounded(p->t30_s, 3), "c80_db", json_rounded(p->c80_db, 2), "level_db",
                     json_rounded(p->level_db, 2));
}

static Status print_json(const FitComparison *comparison, const FdnDesign *design, Error *err) {
    json_t *bands = json_array();
    for (const BandComparison *b = comparison->band; b < comparison->band + comparison->bands; b++)
        json_array_append_new(
            bands, json_pack("{si so so so so so sb}", "hz", (int)b->target.hz, "target",
                             side_to_json(&b->target), "result", side_to_json(&b->result),
                             "t30_error_percent", json_rounded(100.0 * b->t30_error, 2),
                             "c80_error_db", json_rounded(b->c80_error_db, 2), "level_error_db",
                             json_rounded(b->level_error_db, 2), "within_tolerance", b->close));
    AUTO(json_t)
    result = json_pack("{ss si si so sb so}", "method", design->method, "rate_hz", design->rate_hz,
                       "networks", design->networks, "early_ms",
                       json_rounded(1000.0 * design->direct_frames / design->rate_hz, 2),
                       "within_tolerance", comparison->close, "bands", bands);
    if (!result)
        return FAIL_MEMORY(err);
    json_print(result, stdout);
    return STATUS_OK;
}

static Status run(const Args *args, Error *err) {
    const char *path = args_operand(args, 0);
    const char *output = NULL;
    FitOptions options;
    int rate_hz = 0;
    int channel = 1;
    TRY(args_required(args, "output", &output, err));
    TRY(read_options(args, &options, err));
    TRY(args_int(args, "rate", MIN_RATE_HZ, MAX_RATE_HZ, &rate_hz, err));
    AUTO(Audio) audio = NULL;
    FileFacts facts;
    TRY(response_file_read(args, path, &audio, &facts, err));
    TRY(args_int(args, "channel", 1, audio->channels, &channel, err));
    if (rate_hz)
        TRY(response_resample(&audio, rate_hz, err));

    const float *response = audio_channel(audio, channel - 1);
    AUTO(FdnDesign) design = NULL;
    const Status status = fit_response(response, audio->frames, audio->rate_hz, &options,
                                       cli_progress(), &design, err);
    cli_progress_end();
    if (status == STATUS_INVALID || status == STATUS_LIMIT)
        error_prefix(err, "%s", path);
    TRY(status);
    FitComparison comparison;
    TRY(comparison_make(response, audio->frames, audio->rate_hz, design, &comparison, err));
    TRY(design_file_write(output, design, err));
    if (args_has(args, "json"))
        return print_json(&comparison, design, err);
    printf("%s: %d network%s after an FIR of %.0f ms\n", design->method, design->networks,
           design->networks == 1 ? "" : "s", 1000.0 * design->direct_frames / design->rate_hz);
    print_table(&comparison);
    return STATUS_OK;
}

const Command cmd_fdn_fit = {
    .name = "fdn fit",
    .operands = "RESPONSE",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Fit a reverberator to a measured impulse response",
    .details = "Writes a design that a preset can play, and prints target against result per\n"
               "octave. The methods:\n"
               "  rir2fdn  an early FIR and a trained scattering network, corrected by rendering\n"
               "  random   the same with an untrained network\n"
               "  genetic  four lines whose matrix and low-pass filters evolve\n"
               "  arp      the ARP-net's reverberator, fitted directly: no neural network is\n"
               "           involved",
    .example = "aula fdn fit hall.wav -o hall.json",
    .options =
        (const Option[]){
            {"output", "DESIGN", "the design file to write"},
            {"method", "NAME", "rir2fdn (default), random, genetic or arp"},
            {"channel", "N", "the channel of the file (default: 1)"},
            {"rate", "HZ", "resample the response first, such as to the venue's rate"},
            RESPONSE_FILE_OPTIONS,
            {"early", "MS", "the part kept as an FIR, up to 50 (default: 50; arp 2; genetic 0)"},
            {"slopes", "COUNT", "networks of rir2fdn and random: auto (default), 1 or 2"},
            {"rounds", "N", "most rounds of rendering and correcting (default: 16; arp 6)"},
            {"generations", "N", "of the genetic method (default: 50)"},
            {"fitness", "NAME", "of the genetic method: envelope (default) or spectral"},
            {"seed", "N", "for the random choices (default: 1)"},
            {"json", NULL, "print JSON"},
            {0},
        },
    .run = run,
};
