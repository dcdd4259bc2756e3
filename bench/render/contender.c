#include "bench/render/contender.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/maths/median.h"
#include "core/progress.h"
#include "core/random.h"
#include "render/chain/block.h"

enum { MAX_TIMED_PERIODS = 1 << 17 };

Error bench_error;
int period_frames = USUAL_PERIOD_FRAMES;

void must(Status status) {
    if (status == STATUS_OK)
        return;
    fprintf(stderr, "bench render: %s\n", bench_error.message);
    exit(1);
}

void *must_have(void *block) {
    must(block ? STATUS_OK : FAIL_MEMORY(&bench_error));
    return block;
}

static void fill(float *samples, size_t count, double peak) {
    Random random = {count};
    for (size_t i = 0; i < count; i++)
        samples[i] = (float)random_uniform(&random, -peak, peak);
}

Matrix *noise_filters(int microphones, int loudspeakers, size_t taps) {
    Matrix *filters = NULL;
    must(matrix_new(microphones, loudspeakers, taps, RATE_HZ, &filters, &bench_error));
    fill(filters->samples, matrix_samples(filters), 1.0 / sqrt((double)taps * microphones));
    return filters;
}

Audio *noise_signal(int channels, size_t periods) {
    Audio *signal = NULL;
    must(audio_new(channels, periods * period_frames, RATE_HZ, &signal, &bench_error));
    fill(signal->samples, (size_t)channels * signal->frames, 0.1);
    return signal;
}

static void play(Contender *contender, const Audio *input, float *const *outputs) {
    const float *inputs[MAX_MICROPHONES];
    const size_t frame = contender->played_periods++ * period_frames % input->frames;
    for (int m = 0; m < input->channels; m++)
        inputs[m] = audio_channel(input, m) + frame;
    contender->process(contender->context, inputs, outputs);
}

Audio *contender_record(Contender *contender, const Audio *input, size_t periods) {
    Audio *output = NULL;
    must(audio_new(contender->outputs, periods * period_frames, RATE_HZ, &output, &bench_error));
    for (size_t period = 0; period < periods; period++) {
        float *outputs[MAX_LOUDSPEAKERS];
        for (int l = 0; l < contender->outputs; l++)
            outputs[l] = audio_channel(output, l) + period * period_frames;
        play(contender, input, outputs);
    }
    return output;
}

void contender_time(Contender *contender, const Audio *input, size_t warm_up_periods,
                    size_t periods) {
    AUTO_FREE float **outputs = must_have(block_channels_new(contender->outputs, period_frames));
    if (!contender->times_s) {
        contender->times_s = must_have(NEW(double, 2 * (size_t)MAX_TIMED_PERIODS));
        contender->own_times_s = contender->times_s + MAX_TIMED_PERIODS;
    }
    for (size_t i = 0; i < warm_up_periods; i++)
        play(contender, input, outputs);
    const double cpu_s = clock_process_s(), first_s = clock_now_s();
    for (size_t i = 0; i < periods && contender->timed_periods < MAX_TIMED_PERIODS; i++) {
        const double wait_s = first_s + (double)i * period_s() - clock_now_s();
        if (contender->paced && wait_s > 0.0)
            clock_sleep_s(wait_s);
        const double own_s = clock_thread_s(), start_s = clock_now_s();
        play(contender, input, outputs);
        contender->times_s[contender->timed_periods] = clock_now_s() - start_s;
        contender->own_times_s[contender->timed_periods++] = clock_thread_s() - own_s;
    }
    contender->cpu_s += clock_process_s() - cpu_s;
}

Timing contender_timing(Contender *contender) {
    const size_t count = contender->timed_periods;
    sort_doubles(contender->times_s, count);
    sort_doubles(contender->own_times_s, count);
    const Timing timing = {
        contender->cpu_s / ((double)count * period_s()), 1e6 * contender->times_s[count / 2],
        1e6 * contender->times_s[(count - 1) * 999 / 1000], 1e6 * contender->times_s[count - 1],
        1e6 * contender->own_times_s[(count - 1) * 999 / 1000]};
    contender->timed_periods = 0;
    contender->cpu_s = 0.0;
    return timing;
}

void contender_release(Contender *contender) {
    contender->release(contender->context);
    mem_free(contender->times_s);
}

double difference_db(const Audio *signal, const Audio *reference) {
    double error = 0.0, energy = 0.0;
    for (int channel = 0; channel < signal->channels; channel++)
        for (size_t i = 0; i < min_size(signal->frames, reference->frames); i++) {
            const double wanted = audio_channel(reference, channel)[i];
            const double miss = audio_channel(signal, channel)[i] - wanted;
            error += miss * miss;
            energy += wanted * wanted;
        }
    return isnan(error) ? INFINITY : power_to_db(error) - power_to_db(energy);
}

void print_heading(const char *title) {
    printf("\n%-34s %7s %8s %8s %8s %10s\n", title, "core %", "median", "99.9 %", "worst us",
           "CPU 99.9 %");
}

void print_timing(const char *name, Timing timing, const char *format, ...) {
    printf("  %-32s %7.2f", name, 100.0 * timing.core_share);
    if (timing.median_us > 0.0)
        printf(" %8.1f %8.1f %8.1f %10.1f  ", timing.median_us, timing.high_us, timing.worst_us,
               timing.own_high_us);
    else
        printf(" %8s %8s %8s %10s  ", "-", "-", "-", "-");
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
    fflush(stdout);
}
