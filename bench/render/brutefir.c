// BruteFIR has uniform partitions and takes at most 256 filters. So it plays the first loudspeakers
// only, and its time is scaled to the whole matrix.
#include "bench/render/contenders.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/io/files.h"

enum { MOST_FILTERS = 256, MOST_TAPS = 1000000, TIMED_PERIODS = 400, NOT_INSTALLED = 127 };

static FILE *open_in(const char *folder, const char *name, const char *mode) {
    char path[MAX_PATH];
    must(path_join(path, folder, name, &bench_error));
    FILE *file = fopen(path, mode);
    must(file ? STATUS_OK : FAIL(&bench_error, STATUS_IO, "cannot open %s", path));
    return file;
}

static void write_ports(FILE *file, const char *kind, int count) {
    fprintf(file, "%s 0", kind);
    for (int i = 1; i < count; i++)
        fprintf(file, ",%d", i);
    fprintf(file,
            " { device: \"file\" { path: \"%s.raw\"; }; sample: \"FLOAT_LE\"; channels: %d; };\n",
            kind, count);
}

static void write_setup(const char *folder, const Matrix *filters) {
    FILE *file = open_in(folder, "filters.raw", "wb");
    fwrite(filters->samples, sizeof(float), matrix_samples(filters), file);
    fclose(file);
    file = open_in(folder, "setup", "w");
    fprintf(file,
            "sampling_rate: %d;\nfilter_length: %d,%zu;\nshow_progress: false;\n"
            "lock_memory: false;\nmodules_path: \".\";\nconvolver_config: \"wisdom\";\n",
            RATE_HZ, period_frames, filters->frames / period_frames);
    const int paths = filters->microphones * filters->loudspeakers;
    for (int i = 0; i < paths; i++)
        fprintf(file, "coeff %d { filename: \"filters.raw\"; format: \"FLOAT_LE\"; skip: %zu; };\n",
                i, (size_t)i * filters->frames * sizeof(float));
    write_ports(file, "input", filters->microphones);
    write_ports(file, "output", filters->loudspeakers);
    for (int i = 0; i < paths; i++)
        fprintf(file, "filter %d { from_inputs: %d; to_outputs: %d; coeff: %d; process: 0; };\n", i,
                i % filters->microphones, i / filters->microphones, i);
    fclose(file);
}

static double children_time_s(void) {
    struct rusage usage;
    getrusage(RUSAGE_CHILDREN, &usage);
    return (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
           1e-6 * (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}

// Returns its exit status, and the CPU time of all its processes.
static int run(const char *folder, const Audio *input, size_t periods, double *cpu_s) {
    FILE *file = open_in(folder, "input.raw", "wb");
    for (size_t frame = 0; frame < periods * period_frames; frame++)
        for (int m = 0; m < input->channels; m++)
            fwrite(audio_channel(input, m) + frame % input->frames, sizeof(float), 1, file);
    fclose(file);

    prctl(PR_SET_CHILD_SUBREAPER, 1); // it does not wait for its own children
    const double before_s = children_time_s();
    const pid_t child = fork();
    if (child == 0) {
        setsid();
        setenv("HOME", folder, 1);
        const int log = chdir(folder) == 0 ? creat("log", 0600) : -1;
        if (log >= 0 && dup2(log, STDOUT_FILENO) >= 0 && dup2(log, STDERR_FILENO) >= 0)
            execlp("brutefir", "brutefir", "-nodefault", "setup", (char *)NULL);
        _exit(NOT_INSTALLED);
    }
    int status = -1;
    waitpid(child, &status, 0);
    while (wait(NULL) > 0)
        continue;
    *cpu_s = children_time_s() - before_s;
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

static Audio *read_output(const char *folder, int channels, size_t frames) {
    Audio *output = NULL;
    must(audio_new(channels, frames, RATE_HZ, &output, &bench_error));
    FILE *file = open_in(folder, "output.raw", "rb");
    float values[MOST_FILTERS];
    for (size_t i = 0; i < frames && fread(values, sizeof(float) * (size_t)channels, 1, file); i++)
        for (int l = 0; l < channels; l++)
            audio_channel(output, l)[i] = values[l];
    fclose(file);
    return output;
}

double brutefir_report(const Matrix *filters, const Audio *input, const Audio *reference,
                       const char *folder, double aula_core_share) {
    Matrix part = *filters;
    const int paths = min_int(MOST_FILTERS, (int)(MOST_TAPS / filters->frames));
    part.loudspeakers = min_int(part.loudspeakers, max_int(1, paths / part.microphones));
    write_setup(folder, &part);

    // The first run leaves FFTW's plans. The other two differ only by the periods that are timed.
    const size_t filled = filters->frames / period_frames;
    double short_s = 0.0, long_s = 0.0;
    int status = run(folder, input, 1, &short_s);
    status = status ? status : run(folder, input, filled, &short_s);
    status = status ? status : run(folder, input, filled + TIMED_PERIODS, &long_s);
    if (status) {
        printf("  %-32s %s\n", "BruteFIR",
               status == NOT_INSTALLED ? "skipped; install brutefir" : "failed");
        return -INFINITY;
    }
    AUTO(Audio) output =
        read_output(folder, part.loudspeakers, (filled + TIMED_PERIODS) * period_frames);
    const double error_db = difference_db(output, reference);
    const Timing timing = {.core_share = (long_s - short_s) / (TIMED_PERIODS * period_s()) *
                                         filters->loudspeakers / part.loudspeakers};
    print_timing("BruteFIR", timing, "%.0f times ours; differs by %.0f dB; scaled from %d outputs",
                 timing.core_share / aula_core_share, error_db, part.loudspeakers);
    return error_db;
}
