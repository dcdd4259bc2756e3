// bench-gbi dense|speed ROOM FILTERS, or bench-gbi size ROOM
#include <stdio.h>
#include <sys/resource.h>
#include <time.h>

#include "core/io/matrix_folder.h"
#include "optimize/loop/model.h"
#include "optimize/train.h"
#include "tests/support/check.h"
#include "tests/support/loop_oracle.h"

static const char *const PLACEMENTS[] = {"no reverberator", "reverberator before",
                                         "reverberators after"};

typedef struct {
    double wall_s, cpu_s;
} Clock;

static Clock clock_start(void) { return (Clock){clock_now_s(), (double)clock() / CLOCKS_PER_SEC}; }

static void print_time(const char *what, const char *detail, Clock start) {
    const Clock now = clock_start();
    printf("  %-16s%-22s%.2f s, %.2f s of CPU", what, detail, now.wall_s - start.wall_s,
           now.cpu_s - start.cpu_s);
}

static ChainSettings settings_with(ReverbPlacement placement, double t60_s) {
    ChainSettings settings;
    chain_settings_neutral(&settings);
    settings.highpass_hz = 50.0;
    settings.reverb.placement = placement;
    settings.reverb.t60_s = t60_s;
    return settings;
}

static double limit_db(const Loop *loop, Trust trust) {
    Gbi gbi;
    CHECK_OK(gbi_compute(loop, trust, NULL, &gbi, &test_error));
    return gbi.gbi_db[trust];
}

static bool compare_dense(const Matrix *room, const Matrix *filters) {
    bool met = true;
    for (ReverbPlacement placement = REVERB_NONE; placement <= REVERB_AFTER; placement++) {
        const ChainSettings settings = settings_with(placement, 4.0);
        const Loop loop = {room, filters, &settings};
        Clock start = clock_start();
        const double ours_db = limit_db(&loop, TRUST_MEASURED);
        print_time("Aula", PLACEMENTS[placement], start);
        printf(": %.3f dB\n", ours_db);

        AUTO(LoopModel) model = NULL;
        CHECK_OK(loop_model_new(&loop, TRUST_MEASURED, GBI_MIXER_SAMPLES, &model, &test_error));
        const double points = 16.0 * room->rate_hz / loop_model_grid(model, 0, true).step_hz;
        Oracle oracle = {.size = 1 << 18};
        oracle.density = (int)ceil(points / (double)oracle.size);
        start = clock_start();
        const double dense_db = oracle_gbi_db(&loop, oracle);
        print_time("LAPACK", "", start);
        printf(": %.3f dB\n", dense_db);
        met = met && ours_db - dense_db <= 0.1;
    }
    return met;
}

static void time_check(const Matrix *room, const Matrix *filters, ReverbPlacement placement) {
    const ChainSettings settings = settings_with(placement, 2.0);
    const Loop loop = {room, filters, &settings};
    const Clock start = clock_start();
    const double gbi_db = limit_db(&loop, TRUST_CHANGE);
    print_time("Guard's check", PLACEMENTS[placement], start);
    printf(": %.2f dB\n", gbi_db);
}

static void print_memory(const Matrix *room) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    printf("  Memory: %ld MB at most, of which the room is %zu MB\n", usage.ru_maxrss >> 10,
           matrix_samples(room) * sizeof(float) >> 20);
}

int main(int argc, char **argv) {
    if (argc < 3 || argc != (strcmp(argv[1], "size") == 0 ? 3 : 4)) {
        fprintf(stderr, "usage: bench-gbi dense|speed ROOM FILTERS, or bench-gbi size ROOM\n");
        return 2;
    }
    AUTO(Matrix) all = NULL;
    AUTO(Matrix) system = NULL;
    AUTO(Matrix) filters = NULL;
    CHECK_OK(matrix_folder_read(argv[2], 0, &all, &test_error));
    if (argc == 3) {
        const TrainOptions options = train_defaults();
        CHECK_OK(train_plain_filters(all, &options, &filters, &test_error));
        time_check(all, filters, REVERB_BEFORE);
        print_memory(all);
        return 0;
    }
    CHECK_OK(matrix_folder_read(argv[3], 0, &filters, &test_error));
    const ChannelList microphones = channels_range(0, filters->microphones);
    if (microphones.count < all->microphones)
        CHECK_OK(matrix_select(all, &microphones, NULL, &system, &test_error));
    const Matrix *room = system ? system : all;
    if (strcmp(argv[1], "dense") == 0)
        return compare_dense(room, filters) ? 0 : 1;
    for (ReverbPlacement placement = REVERB_NONE; placement <= REVERB_AFTER; placement++)
        time_check(room, filters, placement);
    print_memory(room);
    return 0;
}
