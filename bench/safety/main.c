// The listener in a closed loop; docs/reference/listening.md explains the tables.
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench/safety/parts.h"
#include "core/cpu.h"

#define USAGE                                                                                      \
    "usage: bench-safety [-s SEED] [-f FIRST] [-n COUNT] [-p PROGRAMME] [-r STAGE]... [-R RATE] "  \
    "[-m MUSIC] [-t SECONDS] [-V VENUES] [-c CACHE] [-v] "                                         \
    "load|faults|programme|music|changes|channels..."

#define MUSIC "/usr/share/games/wesnoth/1.16/data/core/music/*.ogg"

typedef struct {
    const char *name;
    Status (*run)(const Stages *stages, const Selection *selection, Error *err);
    int usual_count;
    bool needs_mishaps;
} Part;

static const Part parts[] = {
    {"load", NULL, 0, false},
    {"faults", bench_faults, 200, true},
    {"programme", bench_programme, (int)(3600.0 / CLIP_S), false},
    {"channels", bench_channels, 0, false},
    {"music", bench_music, 0, false},
    {"changes", bench_changes, 0, false},
};

static const Part *find_part(const char *name) {
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        if (strcmp(name, parts[i].name) == 0)
            return &parts[i];
    return NULL;
}

static Status parse(int argc, char **argv, StageOptions *options, Selection *selection,
                    Error *err) {
    for (int flag; (flag = getopt(argc, argv, "s:f:n:p:r:R:m:t:V:c:v")) != -1;) {
        const int number = optarg ? (int)clamp((double)strtol(optarg, NULL, 10), 0, 1e6) : 0;
        if (flag == 's')
            options->seed = selection->seed = (uint64_t)number;
        else if (flag == 'f')
            selection->first = number;
        else if (flag == 'n')
            selection->count = number;
        else if (flag == 'p' && number < PROGRAMME_KINDS)
            selection->programme = number;
        else if (flag == 'r' && number < MAX_STAGES)
            options->chosen |= 1U << number;
        else if (flag == 'm')
            selection->music = optarg;
        else if (flag == 't')
            selection->seconds = number;
        else if (flag == 'V')
            options->venues = optarg;
        else if (flag == 'R' && number >= MIN_RATE_HZ && number <= MAX_RATE_HZ)
            options->rate_hz = number;
        else if (flag == 'c')
            options->cache = optarg;
        else if (flag == 'v')
            selection->verbose = true;
        else
            return FAIL(err, STATUS_USAGE, USAGE);
    }
    for (int i = optind; i < argc; i++) {
        const Part *part = find_part(argv[i]);
        if (!part)
            return FAIL(err, STATUS_USAGE, USAGE);
        options->with_mishaps |= part->needs_mishaps;
        options->with_livelier |= part->run == bench_changes;
    }
    options->chosen = options->chosen ? options->chosen : ~0U;
    return optind < argc ? STATUS_OK : FAIL(err, STATUS_USAGE, USAGE);
}

static Status run(int argc, char **argv, Error *err) {
    StageOptions options = {.seed = 1};
    Selection asked = {.seed = 1, .programme = -1, .seconds = 7200.0, .music = MUSIC};
    TRY(parse(argc, argv, &options, &asked, err));
    __attribute__((cleanup(stages_release))) Stages stages = {0};
    for (int i = optind; i < argc; i++) {
        const Part *part = find_part(argv[i]);
        if (!part || !part->run) {
            TRY(bench_load(err));
            continue;
        }
        if (stages.count == 0)
            TRY(stages_build(&options, &stages, err));
        Selection selection = asked;
        selection.count = asked.count > 0 ? asked.count : part->usual_count;
        TRY(part->run(&stages, &selection, err));
    }
    return STATUS_OK;
}

int main(int argc, char **argv) {
    setvbuf(stdout, NULL, _IOLBF, 0);
    cpu_flush_denormals();
    Error error;
    const Status status = run(argc, argv, &error);
    if (status != STATUS_OK)
        fprintf(stderr, "%s\n", error.message);
    return status == STATUS_OK ? 0 : status == STATUS_USAGE ? 2 : 1;
}
