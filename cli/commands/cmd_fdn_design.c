#include "cli/command.h"
#include "config/design_file.h"
#include "optimize/fdn/colorless.h"
#include "optimize/fdn/methods.h"
#include "optimize/fdn/shaping.h"

enum { MIDDLE_OCTAVES = 6, OCTAVE_125_HZ = 2 };

// One value, or one for each band.
typedef struct {
    int count;
    double value[THIRD_BANDS];
} Curve;

static Status read_curve(const Args *args, const char *name, double low, double high, Curve *curve,
                         Error *err) {
    TRY(args_numbers(args, name, low, high, curve->value, THIRD_BANDS, &curve->count, err));
    if (curve->count <= 1 || curve->count == MIDDLE_OCTAVES || curve->count == OCTAVE_BANDS ||
        curve->count == THIRD_BANDS)
        return STATUS_OK;
    return FAIL(err, STATUS_USAGE,
                "--%s takes 1 value, 6 (octaves from 125 Hz), 10 (from 31.5 Hz) or 31 (third "
                "octaves from 20 Hz), not %d",
                name, curve->count);
}

static int first_octave(const Curve *curve) {
    return curve->count == MIDDLE_OCTAVES ? OCTAVE_125_HZ : 0;
}

static void curve_in_octaves(const Curve *curve, double octaves[OCTAVE_BANDS]) {
    for (int band = 0; band < OCTAVE_BANDS; band++)
        octaves[band] =
            curve->value[min_int(max_int(band - first_octave(curve), 0), curve->count - 1)];
}

static void curve_in_thirds(const Curve *curve, double thirds[THIRD_BANDS]) {
    double octaves[OCTAVE_BANDS];
    curve_in_octaves(curve, octaves);
    third_curve_from_octaves(octaves, thirds);
    for (int band = 0; band < THIRD_BANDS && curve->count == THIRD_BANDS; band++)
        thirds[band] = curve->value[band];
}

static Status read_delays(const Args *args, DesignOptions *options, Error *err) {
    const int longest = options->rate_hz * FDN_MAX_DELAY_MS / 1000;
    double delays[FDN_MAX_LINES];
    int count = 0;
    TRY(args_int(args, "lines", 2, FDN_MAX_LINES, &options->lines, err));
    TRY(args_numbers(args, "delays", 1, longest, delays, FDN_MAX_LINES, &count, err));
    if (count > 0 && options->lines > 0 && count != options->lines)
        return FAIL(err, STATUS_USAGE,
                    "--lines is %d, but --delays lists %d; give only one of them", options->lines,
                    count);
    for (int i = 0; i < count; i++) {
        if (delays[i] != floor(delays[i]))
            return FAIL(err, STATUS_USAGE, "--delays counts whole samples, not %g", delays[i]);
        options->delay_frames[i] = (int)delays[i];
        options->lines = count;
    }
    return STATUS_OK;
}

static Status read_options(const Args *args, DesignOptions *options, Curve *t60, Curve *tone,
                           Error *err) {
    int method = METHOD_COLORLESS;
    int seed = 1;
    TRY(args_choice(args, "method", design_method_names, &method, err));
    TRY(args_int(args, "seed", 0, INT32_MAX, &seed, err));
    options->method = (DesignMethod)method;
    options->seed = (uint64_t)seed;
    TRY(args_int(args, "rate", MIN_RATE_HZ, MAX_RATE_HZ, &options->rate_hz, err));
    TRY(read_delays(args, options, err));
    TRY(args_number(args, "effort", 0.01, 100.0, &options->effort, err));
    TRY(args_number(args, "density", 0.0, COLORLESS_MAX_DENSITY, &options->density, err));
    if (args_has(args, "density") && method != METHOD_COLORLESS)
        return FAIL(err, STATUS_USAGE, "--density is only for --method colorless");
    TRY(read_curve(args, "t60", MIN_T60_S, FDN_MAX_T60_S / 2, t60, err));
    TRY(read_curve(args, "tone", -60.0, 24.0, tone, err));
    if (design_method_is_allpass(options->method) && (t60->count > 1 || tone->count > 0))
        return FAIL(err, STATUS_USAGE,
                    "the %s method is only flat with one T60 and no --tone; use --method colorless",
                    design_method_names[method]);
    if (t60->count > 0) {
        double thirds[THIRD_BANDS];
        curve_in_thirds(t60, thirds);
        options->t60_s = sqrt(third_curve_at(thirds, 500.0) * third_curve_at(thirds, 1000.0));
    }
    return STATUS_OK;
}

static Status shape(const Curve *t60, const Curve *tone, FdnDesign *design, OctaveDecay *decay,
                    Error *err) {
    double thirds[THIRD_BANDS];
    if (tone->count > 0) {
        curve_in_thirds(tone, thirds);
        TRY(shape_tone(design, thirds, err));
    }
    if (t60->count == THIRD_BANDS)
        return shape_decay(design, t60->value, err);
    if (t60->count == 0 || design->direct_frames > 0) // any filter would spoil an allpass
        return STATUS_OK;
    *decay = (OctaveDecay){.first = first_octave(t60), .count = t60->count};
    if (t60->count == 1)
        *decay = (OctaveDecay){.first = OCTAVE_125_HZ, .count = MIDDLE_OCTAVES + 1};
    curve_in_octaves(t60, decay->t60_s);
    return shape_measured_decay(design, decay, cli_progress(), err);
}

static Status print_json(const char *path, const FdnDesign *design, const OctaveDecay *decay,
                         Error *err) {
    AUTO(json_t) result = json_pack("{sosssis[]s[]}", "design", json_text(path), "method",
                                    design->method, "rate_hz", design->rate_hz, "delays", "bands");
    if (!result)
        return FAIL_MEMORY(err);
    for (int i = 0; i < design->network[0].lines; i++)
        json_array_append_new(json_object_get(result, "delays"),
                              json_integer(design->network[0].delay_frames[i]));
    for (int band = decay->first; band < decay->first + decay->count; band++)
        json_array_append_new(json_object_get(result, "bands"),
                              json_pack("{sfsfso}", "hz", octave_hz(band), "t60_s",
                                        decay->t60_s[band], "t30_s",
                                        json_rounded(decay->measured_s[band], 3)));
    json_print(result, stdout);
    return STATUS_OK;
}

static void print_text(const char *path, const FdnDesign *design, const OctaveDecay *decay) {
    printf("Wrote %s: %s at %d Hz, delays", path, design->method, design->rate_hz);
    for (int i = 0; i < design->network[0].lines; i++)
        printf("%c%d", i ? ',' : ' ', design->network[0].delay_frames[i]);
    puts(decay->count > 0 ? "\n\n     Hz  asked s  T30 s" : "");
    for (int band = decay->first; band < decay->first + decay->count; band++) {
        const double measured_s = decay->measured_s[band];
        printf("%7.0f  %7.2f", octave_hz(band), decay->t60_s[band]);
        if (isnan(measured_s))
            puts("      -");
        else
            printf("  %5.2f%s\n", measured_s,
                   fabs(measured_s / decay->t60_s[band] - 1.0) > 0.05 ? "  more than 5 % off" : "");
    }
}

static Status run(const Args *args, Error *err) {
    const char *path;
    TRY(args_required(args, "output", &path, err));
    DesignOptions options = design_defaults();
    Curve t60 = {0};
    Curve tone = {0};
    TRY(read_options(args, &options, &t60, &tone, err));
    AUTO(FdnDesign) design = NULL;
    OctaveDecay decay = {0};
    Status status = design_make(&options, cli_progress(), &design, err);
    if (status == STATUS_OK)
        status = shape(&t60, &tone, design, &decay, err);
    cli_progress_end();
    TRY(status);
    TRY(design_file_write(path, design, err));
    if (args_has(args, "json"))
        return print_json(path, design, &decay, err);
    print_text(path, design, &decay);
    return STATUS_OK;
}

const Command cmd_fdn_design = {
    .name = "fdn design",
    .operands = "",
    .summary = "Design a reverberator",
    .details =
        "Methods: colorless (the default) evens out the excitation of the modes; allpass is\n"
        "the homogeneous allpass network; differentiable and scattering are the trained\n"
        "networks of Dal Santo et al.; random, hadamard, householder, schroeder (allpasses\n"
        "in series) and moorer (parallel combs) are the classic ones.\n"
        "--t60 and --tone take 1 value, 6 (octaves from 125 Hz), 10 (from 31.5 Hz) or 31\n"
        "(third octaves from 20 Hz). A --t60 of fewer than 31 values is rendered, measured\nand "
        "corrected.",
    .example = "aula fdn design --t60 2.4,2.2,2,2,1.7,1.3 -o hall.json",
    .options =
        (const Option[]){
            {"output", "DESIGN", "the file to write"},
            {"method", "NAME", "how to choose the matrix and gains (default colorless)"},
            {"delays", "A,B,...",
             "the lines' delays in samples (default: primes, 6000 modes or more)"},
            {"lines", "N", "how many lines, without --delays (default 8; 6 for scattering)"},
            {"t60", "S,...", "the reverberation time (default 1.44)"},
            {"tone", "DB,...", "the level per band (default: flat)"},
            {"rate", "HZ", "the sample rate at which the delays count (default 48000)"},
            {"density", "SHARE",
             "the least density of a colorless matrix, up to 0.9 (default 0.79)"},
            {"effort", "FACTOR", "trains that much longer or shorter (default 1)"},
            {"seed", "N", "the seed of the random choices (default 1)"},
            {"json", NULL, "print JSON"},
            {0},
        },
    .run = run,
};
