// The processor time of 64 reverberators, beside the same networks written one sample at a time.
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "bench/fdn/parts.h"
#include "core/cpu.h"
#include "core/maths/biquad.h"
#include "core/random.h"
#include "render/reverb/design/built_in.h"
#include "render/reverb/design/decay_curve.h"
#include "render/reverb/fdn/network.h"
#include "render/reverb/fdn_render.h"
#include "render/reverb/reverb.h"

enum { CHANNELS = 64, LINES = 8, RATE_HZ = 48000, PERIOD = 64, TRIALS = 5, PLAIN_RING = 2048 };

static const double TRIAL_S = 0.4;

static float noise[CHANNELS][PERIOD];
static float block[CHANNELS][PERIOD];

static double cpu_s(void) { return (double)clock() / CLOCKS_PER_SEC; }

// The median share of one core, in per cent.
static double load_of(void (*process)(void *), void *object) {
    double loads[TRIALS];
    for (int trial = 0; trial < TRIALS; trial++) {
        const double start_s = cpu_s();
        for (int period = 0; period < TRIAL_S * RATE_HZ / PERIOD; period++) {
            memcpy(block, noise, sizeof block);
            process(object);
        }
        int place = trial;
        const double load = 100.0 * (cpu_s() - start_s) / TRIAL_S;
        for (; place > 0 && loads[place - 1] > load; place--)
            loads[place] = loads[place - 1];
        loads[place] = load;
    }
    return loads[TRIALS / 2];
}

static void process_reverb(void *reverb) {
    float *channels[CHANNELS];
    for (int c = 0; c < CHANNELS; c++)
        channels[c] = block[c];
    reverb_process(reverb, channels, PERIOD);
}

static Status row(const char *name, const ReverbSettings *settings, bool gliding, Error *err) {
    printf("%-46s", name);
    for (VectorPath path = VECTOR_PORTABLE; path < VECTOR_WIDE; path++) {
        if (!cpu_supports(path)) {
            printf("  %8s", "-");
            continue;
        }
        cpu_force_path(path);
        AUTO(Reverb) reverb = NULL;
        TRY(reverb_new(settings, CHANNELS, RATE_HZ, &reverb, err));
        ReverbSettings next = *settings;
        next.t60_s *= 1.2;
        if (gliding)
            reverb_set(reverb, &next, 60.0);
        printf("  %6.1f %%", load_of(process_reverb, reverb));
    }
    cpu_force_path(VECTOR_PATHS);
    putchar('\n');
    return STATUS_OK;
}

typedef struct {
    int sections;
    Biquad filter[THIRD_BANDS + 1];
    BiquadState state[CHANNELS][LINES][THIRD_BANDS + 1];
    float ring[CHANNELS][LINES][PLAIN_RING];
    unsigned now;
} Plain;

static float plain_step(Plain *plain, const FdnNetwork *network, int c, unsigned now, float x) {
    double lines[LINES];
    double y = 0.0;
    for (int i = 0; i < LINES; i++) {
        lines[i] = 0.9 * plain->ring[c][i][(now - (unsigned)network->delay_frames[i]) % PLAIN_RING];
        for (int k = 0; k < plain->sections; k++)
            lines[i] = biquad_step(&plain->filter[k], &plain->state[c][i][k], lines[i]);
        y += network->output[i] * lines[i];
    }
    for (int i = 0; i < LINES; i++) {
        double sum = network->input[i] * x;
        for (int j = 0; j < LINES; j++)
            sum += network->matrix[0][i][j] * lines[j];
        plain->ring[c][i][now % PLAIN_RING] = (float)sum;
    }
    return (float)y;
}

static void process_plain(void *object) {
    Plain *plain = object;
    const FdnNetwork *network = &fdn_built_in()->network[0];
    for (int c = 0; c < CHANNELS; c++)
        for (unsigned n = 0; n < PERIOD; n++)
            block[c][n] = plain_step(plain, network, c, plain->now + n, block[c][n]);
    plain->now += PERIOD;
}

static Status plain_row(int sections, Error *err) {
    AUTO_FREE Plain *plain = NEW(Plain, 1);
    if (!plain)
        return FAIL_MEMORY(err);
    plain->sections = sections;
    for (int k = 0; k < sections; k++)
        plain->filter[k] = biquad_peak(third_hz(k), 2.0, -0.1, RATE_HZ);
    printf("peer: one sample at a time, %2d biquads a line %9.1f %%\n", sections,
           load_of(process_plain, plain));
    return STATUS_OK;
}

Status bench_speed(Error *err) {
    Random random = {1};
    for (int i = 0; i < CHANNELS * PERIOD; i++)
        noise[i / PERIOD][i % PERIOD] = (float)(0.1 * random_normal(&random));
    ChainSettings chain;
    chain_settings_neutral(&chain);
    ReverbSettings settings = chain.reverb;
    settings.t60_s = 2.0;
    settings.bass_ratio = 1.25;
    settings.treble_ratio = 0.6;
    settings.predelay_ms = 20.0;
    printf("%-46s  %8s  %8s  %8s\n", "", cpu_path_name(VECTOR_PORTABLE), cpu_path_name(VECTOR_AVX2),
           cpu_path_name(VECTOR_AVX512));
    settings.placement = REVERB_BEFORE;
    TRY(row("before: one 64 x 64 cascade", &settings, false, err));
    settings.placement = REVERB_AFTER;
    TRY(row("after: 64 networks of 8 lines", &settings, false, err));
    TRY(row("after, while the decay glides", &settings, true, err));

    AUTO(FdnDesign) design = mem_copy(fdn_built_in(), sizeof *design);
    if (!design)
        return FAIL_MEMORY(err);
    decay_curve(&settings, design->network[0].t60_s);
    const int sections = line_network_sections(&design->network[0], RATE_HZ).line_sections;
    design->network[0].every_section = true;
    TRY(fdn_design_calibrate(design, err));
    settings.design = design;
    TRY(row("after, with all 32 sections in every line", &settings, false, err));
    return plain_row(sections, err);
}
