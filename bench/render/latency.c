#include "bench/render/latency.h"

#include <stdio.h>

#include "bench/render/contenders.h"
#include "render/offline/offline.h"
#include "render/routing.h"

// The filters are wires, and nothing waits for the performer's sound.
static void print_latency(const char *name, const ChainSettings *settings) {
    enum { CHANNELS = 4 };
    AUTO(Matrix) filters = NULL;
    AUTO(Audio) impulse = NULL;
    must(matrix_new(CHANNELS, CHANNELS, 16, RATE_HZ, &filters, &bench_error));
    must(audio_new(CHANNELS, 64, RATE_HZ, &impulse, &bench_error));
    for (int c = 0; c < CHANNELS; c++)
        matrix_path(filters, c, c)[0] = 1.0F;
    impulse->samples[0] = 1.0F;
    const OfflineChain chain = {.filters = filters,
                                .settings = settings,
                                .gain = 1.0,
                                .ceiling_db = INFINITY,
                                .period_frames = period_frames};
    OfflineResult result;
    must(offline_render(&chain, impulse, NULL, &result, &bench_error));
    AUTO(Audio) played = result.audio;
    double whole = 0.0, sum = 0.0;
    for (size_t n = 0; n < played->frames; n++)
        whole += pow(played->samples[n], 2.0);
    size_t first = 0, half = 0;
    for (size_t n = 0; n < played->frames; n++) {
        sum += pow(played->samples[n], 2.0);
        first += sum < 1e-6 * whole;
        half += sum < 0.5 * whole;
    }
    printf("  %-40s %8.2f %8.2f\n", name, 1e3 * (double)first / RATE_HZ,
           1e3 * (double)half / RATE_HZ);
}

void print_latencies(void) {
    static Routing routing = {.microphone_gain = {1.0}, .tap_count = 1, .taps = {{.gain = 1.0F}}};
    printf("\n%-42s %8s %8s\n", "Latency besides JACK's, ms", "first", "half");
    ChainSettings settings;
    chain_settings_neutral(&settings);
    print_latency("the filters alone", &settings);
    settings.reverb.placement = REVERB_AFTER;
    settings.reverb.t60_s = 1.0;
    print_latency("a reverberator of 1 s after them", &settings);
    settings.reverb.placement = REVERB_BEFORE;
    print_latency("one before them, without a stage", &settings);
    settings.routing = &routing;
    settings.variation_hz = 1.0;
    print_latency("the hall's reverberator", &settings);
    settings.reverb.level_db = OFF_DB;
    settings.early_db[EARLY_REFLECTIONS] = 0.0;
    print_latency("early reflections, support and lift", &settings);
}
