// What the listener costs the audio thread.
#include <stdio.h>

#include "bench/safety/parts.h"
#include "core/maths/median.h"
#include "core/progress.h"
#include "render/chain/block.h"
#include "render/listener/listener.h"

enum { RATE_HZ = 48000, PERIOD = 64, PERIODS = 15000, NOISE_FRAMES = 1 << 18, ROOM_FRAMES = 2048 };

static Status time_listener(int microphones, int loudspeakers, Error *err) {
    Random random = {1};
    AUTO(Matrix) room = NULL;
    TRY(matrix_new(microphones, loudspeakers, ROOM_FRAMES, RATE_HZ, &room, err));
    for (size_t at = 0; at < matrix_samples(room); at += ROOM_FRAMES)
        room->samples[at + (size_t)random_below(&random, ROOM_FRAMES)] =
            (float)random_uniform(&random, 0.01, 0.1);
    AUTO(Listener) listener = NULL;
    TRY(listener_new(microphones, loudspeakers, RATE_HZ, room, &listener, err));
    ChainSettings settings;
    chain_settings_neutral(&settings);
    settings.variation_hz = 1.0;
    listener_expect(listener, &settings);
    listener_set_limits(listener, &(LoopLimits){.band_db = {0}});
    AUTO_FREE float *noise = NEW(float, NOISE_FRAMES + PERIOD);
    AUTO_FREE float **channels = block_channels_new(microphones + loudspeakers, PERIOD);
    AUTO_FREE double *times_s = NEW(double, PERIODS);
    if (!noise || !channels || !times_s)
        return FAIL_MEMORY(err);
    for (int i = 0; i < NOISE_FRAMES + PERIOD; i++)
        noise[i] = (float)random_uniform(&random, -0.03, 0.03);
    double total_s = 0.0;
    for (int p = 0; p < PERIODS; p++) {
        // A swell in every second keeps the search for new paths at work.
        const float swell =
            (float)db_to_gain(-40.0 + 40.0 * fmod((double)p * PERIOD / RATE_HZ, 1.0));
        for (int c = 0; c < microphones + loudspeakers; c++)
            block_kernels()->scale(channels[c], noise + random_below(&random, NOISE_FRAMES), swell,
                                   PERIOD);
        const double start_s = clock_thread_s();
        listener_process(listener, block_const(channels), block_const(channels + microphones),
                         PERIOD, 0.01);
        times_s[p] = clock_thread_s() - start_s;
        total_s += times_s[p];
    }
    sort_doubles(times_s, PERIODS);
    const double percent = 100.0 * RATE_HZ / PERIOD;
    printf("%3d x %-4d %8.2f %20.1f\n", microphones, loudspeakers, percent * total_s / PERIODS,
           percent * times_s[PERIODS - PERIODS / 1000]);
    return STATUS_OK;
}

Status bench_load(Error *err) {
    printf("%-10s %8s %20s   (of one core, at period %d)\n", "", "mean %", "99.9th percentile %",
           PERIOD);
    TRY(time_listener(4, 13, err));
    TRY(time_listener(16, 32, err));
    return time_listener(64, 128, err);
}
