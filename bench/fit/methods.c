#include <stdio.h>
#include <string.h>
#include <time.h>

#include "bench/fit/parts.h"
#include "core/random.h"
#include "optimize/fdn/analysis.h"
#include "optimize/fit/comparison.h"
#include "optimize/fit/fit.h"
#include "render/reverb/fdn_render.h"
#include "render/reverb/reverb.h"

enum { VARIANTS = 6, PERIOD = 64, VENUE_RATE_HZ = 48000, CHANNELS = 8 };

enum { T30, C80, LEVEL, DENSITY, FIT_S, FIT_CPU_S, OPERATIONS, LOAD, FIGURES };

static const char *const names[VARIANTS] = {"rir2fdn", "rir2fdn, as published", "random",
                                            "genetic", "genetic, spectral",     "arp"};

static FitOptions variant_options(int variant) {
    static const FitMethod methods[VARIANTS] = {FIT_RIR2FDN, FIT_RIR2FDN, FIT_RANDOM,
                                                FIT_GENETIC, FIT_GENETIC, FIT_ARP};
    FitOptions options = fit_defaults(methods[variant]);
    if (strstr(names[variant], "published")) {
        options.rounds = 0;
        options.early_ms = 2.0;
    }
    if (strstr(names[variant], "spectral"))
        options.fitness = FITNESS_SPECTRAL;
    return options;
}

static double cpu_s(void) { return (double)clock() / CLOCKS_PER_SEC; }

// The mean from 60 to 120 ms after the onset, where no design has its FIR any more.
static double late_density(const Audio *audio) {
    const double onset_s = (double)response_onset(audio->samples, audio->frames) / audio->rate_hz;
    double sum = 0.0;
    for (int step = 0; step < 4; step++)
        sum += fdn_echo_density(audio, onset_s + 0.06 + 0.02 * step);
    return sum / 4;
}

// The share of one core for each loudspeaker, in per cent, as the daemon plays it.
static Status measure_load(const FdnDesign *design, double *out, Error *err) {
    static float noise[CHANNELS][PERIOD];
    static float block[CHANNELS][PERIOD];
    static ChainSettings chain;
    chain_settings_neutral(&chain);
    chain.reverb.placement = REVERB_AFTER;
    chain.reverb.design = design;
    fdn_design_decay(design, &chain.reverb);
    AUTO(Reverb) reverb = NULL;
    TRY(reverb_new(&chain.reverb, CHANNELS, VENUE_RATE_HZ, &reverb, err));
    float *channels[CHANNELS];
    Random random = {1};
    for (int c = 0; c < CHANNELS; c++) {
        channels[c] = block[c];
        for (int frame = 0; frame < PERIOD; frame++)
            noise[c][frame] = (float)random_normal(&random);
    }
    const double start_s = cpu_s();
    for (int period = 0; period < VENUE_RATE_HZ / PERIOD; period++) {
        memcpy(block, noise, sizeof block);
        reverb_process(reverb, channels, PERIOD);
    }
    *out = 100.0 * (cpu_s() - start_s) / CHANNELS;
    return STATUS_OK;
}

static Status measure_variant(const Audio *hall, int variant, double figures[FIGURES], bool *close,
                              Error *err) {
    const FitOptions options = variant_options(variant);
    AUTO(FdnDesign) design = NULL;
    const double start_s = clock_now_s();
    const double start_cpu_s = cpu_s();
    TRY(fit_response(hall->samples, hall->frames, hall->rate_hz, &options, NULL, &design, err));
    figures[FIT_S] = clock_now_s() - start_s;
    figures[FIT_CPU_S] = cpu_s() - start_cpu_s;

    FitComparison comparison;
    TRY(comparison_make(hall->samples, hall->frames, hall->rate_hz, design, &comparison, err));
    for (const BandComparison *b = comparison.band; b < comparison.band + comparison.bands; b++) {
        if (!comparison_judges(b->target.hz))
            continue;
        figures[T30] = fmax(figures[T30], 100.0 * fabs(b->t30_error));
        figures[C80] = fmax(figures[C80], fabs(b->c80_error_db));
        figures[LEVEL] = fmax(figures[LEVEL], fabs(b->level_error_db));
    }
    *close = comparison.close;
    AUTO(Audio) start = NULL;
    TRY(fdn_render(design, hall->rate_hz, (size_t)hall->rate_hz / 4, &start, err));
    figures[DENSITY] = late_density(start);
    figures[OPERATIONS] = fdn_operations(design).total;
    return measure_load(design, &figures[LOAD], err);
}

static void print_row(const char *name, const double f[FIGURES], int close, int count) {
    printf("  %-22s %6.1f %7.2f %9.2f %4d/%-2d %8.2f %6.1f %6.1f %6.0f %7.2f\n", name, f[T30],
           f[C80], f[LEVEL], close, count, f[DENSITY], f[FIT_S], f[FIT_CPU_S], f[OPERATIONS],
           f[LOAD]);
    fflush(stdout);
}

Status part_methods(char *const *paths, int count, Error *err) {
    double means[VARIANTS][FIGURES] = {{0}};
    int close_counts[VARIANTS] = {0};
    double density = 0.0;
    printf("  %-22s %6s %7s %9s %7s %8s %6s %6s %6s %7s\n", "", "T30 %", "C80 dB", "level dB",
           "within", "density", "fit s", "CPU s", "ops", "core %");
    for (int i = 0; i < count; i++) {
        AUTO(Audio) hall = NULL;
        TRY(audio_read(paths[i], &hall, err));
        printf("%s, density %.2f\n", basename(paths[i]), late_density(hall));
        density += late_density(hall) / count;
        for (int variant = 0; variant < VARIANTS; variant++) {
            double figures[FIGURES] = {0};
            bool close = false;
            TRY(measure_variant(hall, variant, figures, &close, err));
            print_row(names[variant], figures, close, 1);
            close_counts[variant] += close;
            for (int figure = 0; figure < FIGURES; figure++)
                means[variant][figure] += figures[figure] / count;
        }
    }
    printf("The mean of %d responses, density %.2f\n", count, density);
    for (int variant = 0; variant < VARIANTS; variant++)
        print_row(names[variant], means[variant], close_counts[variant], count);
    return STATUS_OK;
}
