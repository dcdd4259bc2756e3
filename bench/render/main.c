// bench-render FOLDER [peers|venue|largest|spread|scale|paths|latency]...
#include <malloc.h>
#include <stdio.h>
#include <string.h>

#include "bench/render/contenders.h"
#include "bench/render/latency.h"
#include "core/cpu.h"
#include "core/parallel.h"
#include "core/progress.h"
#include "render/offline/load.h"

// Players take turns, so that a slow spell of the machine falls on all of them.
enum { ROUNDS = 8, WARM_UP = 16, INPUT_PERIODS = 64 };

static size_t periods_in(double seconds) { return (size_t)(seconds / period_s()); }

typedef struct {
    int microphones, loudspeakers;
    size_t taps;
    size_t round_periods; // for Aula; zita-convolver plays a quarter
} Size;

static const char *scratch_folder;
static bool outputs_differ;

static double checked(double error_db) {
    outputs_differ |= !(error_db < -100.0);
    return error_db;
}

// Over the last period of each output, in double precision.
static double direct_error_db(const Matrix *filters, const Audio *input, const Audio *output) {
    double error = 0.0, energy = 0.0;
    for (int l = 0; l < output->channels; l++)
        for (size_t frame = output->frames - period_frames + (size_t)l % 8; frame < output->frames;
             frame += 8) {
            double sum = 0.0;
            for (int m = 0; m < input->channels; m++)
                for (size_t tap = 0; tap < filters->frames; tap++)
                    sum += (double)matrix_path(filters, m, l)[tap] *
                           audio_channel(input, m)[(frame - tap) % (INPUT_PERIODS * period_frames)];
            error += pow(audio_channel(output, l)[frame] - sum, 2.0);
            energy += sum * sum;
        }
    return isnan(error) ? INFINITY : power_to_db(error) - power_to_db(energy);
}

static void print_size(Size size) {
    char title[64];
    snprintf(title, sizeof title, "%d x %d, %zu taps", size.microphones, size.loudspeakers,
             size.taps);
    print_heading(title);
}

static void compare_peers(Size size) {
    print_size(size);
    AUTO(Matrix) filters = noise_filters(size.microphones, size.loudspeakers, size.taps);
    AUTO(Audio) input = noise_signal(size.microphones, INPUT_PERIODS);
    char note[100];
    double bytes = 0.0;
    Contender aula = aula_player(filters, (Chain){0}), reading = reading_player(filters, &bytes),
              zita;
    const bool with_zita = zita_player(filters, input, &zita, note, sizeof note);
    const size_t compared = size.taps / period_frames + 32;
    AUTO(Audio) ours = contender_record(&aula, input, compared);
    AUTO(Audio) theirs = with_zita ? contender_record(&zita, input, compared) : NULL;
    for (int round = 0; round < ROUNDS; round++) {
        contender_time(&aula, input, WARM_UP, size.round_periods);
        contender_time(&reading, input, WARM_UP, size.round_periods);
        if (with_zita)
            contender_time(&zita, input, WARM_UP, size.round_periods / 4);
    }

    const Timing timing = contender_timing(&aula), limit = contender_timing(&reading);
    print_timing("Aula", timing, "differs from direct convolution by %.0f dB",
                 checked(direct_error_db(filters, input, ours)));
    print_timing("only reading its filters", limit, "%.1f GB/s, of which Aula reaches %.0f %%",
                 bytes / limit.median_us / 1e3, 100.0 * limit.median_us / timing.median_us);
    if (with_zita) {
        const Timing peer = contender_timing(&zita);
        print_timing("zita-convolver", peer, "%.1f times ours; differs by %.0f dB; %s",
                     peer.core_share / timing.core_share, checked(difference_db(theirs, ours)),
                     note);
        contender_release(&zita);
    } else {
        printf("  %-32s %s\n", "zita-convolver", note);
    }
    contender_release(&aula);
    contender_release(&reading);
    checked(brutefir_report(filters, input, ours, scratch_folder, timing.core_share));
}

static void peers(void) {
    compare_peers((Size){16, 32, 1024, 2048});
    compare_peers((Size){32, 64, 1024, 1024});
    compare_peers((Size){16, 32, 48000, 1024});
    compare_peers((Size){64, 128, 1024, 384});
}

static void time_swaps(Contender *contender, const Matrix *filters, const Audio *input,
                       Chain chain) {
    const EngineConfig config = chain_config(filters, chain);
    for (int swap = 0; swap < 10; swap++) {
        EngineFilters *next = NULL;
        must(engine_filters_new(&config, filters, &next, &bench_error));
        must(engine_set_filters(aula_engine(contender), next, 0.2, &bench_error));
        while (!engine_settled(aula_engine(contender)))
            contender_time(contender, input, 0, 4);
    }
    print_timing("while filters are swapped", contender_timing(contender), "ten swaps");
}

// Silence follows signal, so that everything in the chain is dying away.
static void time_silence(Contender *contender, const Audio *input) {
    AUTO(Audio) silence = noise_signal(input->channels, INPUT_PERIODS);
    memset(silence->samples, 0, (size_t)silence->channels * silence->frames * sizeof(float));
    contender_time(contender, silence, 0, periods_in(4.0));
    print_timing("in silence", contender_timing(contender), "the first 4 s");
}

static void time_chain(const char *name, const Matrix *filters, const Audio *input, Chain chain) {
    const EngineConfig config = chain_config(filters, chain);
    const ChainSettings settings = chain_settings(filters, chain);
    double estimate = 0.0;
    size_t bytes = 0;
    const double start_s = clock_now_s();
    must(
        engine_estimate_load(&config, filters->frames, &settings, &estimate, &bytes, &bench_error));
    const double took_s = clock_now_s() - start_s;

    Contender contender = aula_player(filters, chain);
    contender_time(&contender, input, 100, periods_in(4.0));
    print_timing(name, contender_timing(&contender),
                 "%llu periods late; estimated in %.2f s as %.0f us and %.0f MB",
                 (unsigned long long)engine_counters(aula_engine(&contender)).late_periods, took_s,
                 1e6 * estimate * period_s(), (double)bytes / 1e6);
    if (chain.threads == 1 && chain.reverb == REVERB_BEFORE) {
        time_swaps(&contender, filters, input, chain);
        time_silence(&contender, input);
        contender.paced = true;
        contender_time(&contender, input, 0, periods_in(4.0));
        print_timing("sleeping between periods", contender_timing(&contender), "as under JACK");
    }
    contender_release(&contender);
}

static void venue(void) {
    print_heading("64 x 128, 1024 taps, whole chain");
    AUTO(Matrix) filters = noise_filters(64, 128, 1024);
    AUTO(Audio) input = noise_signal(64, INPUT_PERIODS);
    time_chain("reverberator before the filters", filters, input, (Chain){1, REVERB_BEFORE});
    if (parallel_workers() > 1)
        time_chain("on two threads", filters, input, (Chain){2, REVERB_BEFORE});
    time_chain("a reverberator per loudspeaker", filters, input, (Chain){1, REVERB_AFTER});
}

static void largest(void) {
    period_frames = 256;
    print_heading("76 x 223, 1000 taps, period 256");
    AUTO(Matrix) filters = noise_filters(76, 223, 1000);
    AUTO(Audio) input = noise_signal(76, INPUT_PERIODS);
    time_chain("whole chain", filters, input, (Chain){1, REVERB_BEFORE});
    if (parallel_workers() > 1)
        time_chain("on two threads", filters, input, (Chain){2, REVERB_BEFORE});
    period_frames = USUAL_PERIOD_FRAMES;
}

// A period's work is the same in every run, and an interruption is not. So the quickest of several
// runs shows how evenly the work itself is spread.
static void time_undisturbed(const char *name, Size size, Chain chain) {
    enum { RUNS = 5 };
    AUTO(Matrix) filters = noise_filters(size.microphones, size.loudspeakers, size.taps);
    AUTO(Audio) input = noise_signal(size.microphones, INPUT_PERIODS);
    AUTO_FREE double *least_s = must_have(NEW(double, size.round_periods));
    for (int run = 0; run < RUNS; run++) {
        Contender contender = aula_player(filters, chain);
        contender_time(&contender, input, size.taps / period_frames + WARM_UP, size.round_periods);
        for (size_t i = 0; i < size.round_periods; i++)
            contender.times_s[i] = least_s[i] =
                fmin(contender.times_s[i], run ? least_s[i] : INFINITY);
        const Timing timing = contender_timing(&contender);
        if (run == RUNS - 1)
            print_timing(name, timing, "%.2f times the median", timing.high_us / timing.median_us);
        contender_release(&contender);
    }
}

static void spread(void) {
    print_heading("Each period's quickest of 5 runs");
    time_undisturbed("16 x 32, 1024 taps", (Size){16, 32, 1024, 4096}, (Chain){0});
    time_undisturbed("32 x 64, 1024 taps", (Size){32, 64, 1024, 4096}, (Chain){0});
    time_undisturbed("16 x 32, 48000 taps", (Size){16, 32, 48000, 4096}, (Chain){0});
    time_undisturbed("64 x 128, whole chain", (Size){64, 128, 1024, 4096},
                     (Chain){1, REVERB_BEFORE});
}

static double heap_bytes(void) {
    const struct mallinfo2 heap = mallinfo2();
    return (double)(heap.uordblks + heap.hblkhd);
}

// Loudspeakers hear the microphones of their own zone only.
static void time_zones(const char *name, int microphones, int loudspeakers, int zones) {
    AUTO(Matrix) filters = noise_filters(microphones, loudspeakers, 1024);
    for (int l = 0; l < loudspeakers; l++)
        for (int m = 0; m < microphones; m++)
            if (m * zones / microphones != l * zones / loudspeakers)
                memset(matrix_path(filters, m, l), 0, filters->frames * sizeof(float));
    AUTO(Audio) input = noise_signal(microphones, INPUT_PERIODS);
    const double before = heap_bytes();
    Contender contender = aula_player(filters, (Chain){0});
    const double bytes = heap_bytes() - before, paths = (double)microphones * loudspeakers / zones;
    contender_time(&contender, input, WARM_UP, (size_t)(4e6 / microphones / loudspeakers));
    const Timing timing = contender_timing(&contender);
    print_timing(name, timing, "%.0f MB; for each path %.0f ns and %.1f kB", bytes / 1e6,
                 1e3 * timing.median_us / paths, bytes / 1e3 / paths);
    contender_release(&contender);
}

static void scale(void) {
    print_heading("Growth, 1024 taps");
    time_zones("8 x 16", 8, 16, 1);
    time_zones("16 x 32", 16, 32, 1);
    time_zones("32 x 96", 32, 96, 1);
    time_zones("48 x 112", 48, 112, 1);
    time_zones("64 x 128", 64, 128, 1);
    time_zones("128 x 256", 128, 256, 1);
    time_zones("64 x 128 in 4 zones", 64, 128, 4);
    time_zones("64 x 128, one microphone each", 64, 128, 64);
}

static void paths(void) {
    print_heading("Vector paths, 32 x 64, 1024 taps");
    for (VectorPath path = VECTOR_PORTABLE; path <= VECTOR_AVX512; path++) {
        if (!cpu_supports(path)) {
            printf("  %-32s skipped; this processor lacks it\n", cpu_path_name(path));
            continue;
        }
        cpu_force_path(path);
        time_zones(cpu_path_name(path), 32, 64, 1);
    }
    cpu_force_path(VECTOR_PATHS);
}

int main(int count, char **words) {
    static const struct {
        const char *name;
        void (*run)(void);
    } parts[] = {
        {"peers", peers}, {"venue", venue}, {"largest", largest},        {"spread", spread},
        {"scale", scale}, {"paths", paths}, {"latency", print_latencies}};
    bool wanted[COUNT_OF(parts)] = {false};
    int known = 0;
    for (size_t part = 0; part < COUNT_OF(parts); part++)
        for (int i = 2; i < count; i++)
            if (strcmp(words[i], parts[part].name) == 0) {
                wanted[part] = true;
                known++;
            }
    if (known != count - 2) {
        fprintf(stderr,
                "usage: bench-render FOLDER [peers|venue|largest|spread|scale|paths|latency]...\n");
        return 2;
    }
    scratch_folder = words[1];
    printf("%d Hz, period %d (%.0f us), %s\n", RATE_HZ, period_frames, 1e6 * period_s(),
           cpu_path_name(cpu_vector_path()));
    for (size_t part = 0; part < COUNT_OF(parts); part++)
        if (wanted[part] || count == 2)
            parts[part].run();
    if (outputs_differ)
        fprintf(stderr, "bench render: outputs differ by more than -100 dB\n");
    return outputs_differ;
}
