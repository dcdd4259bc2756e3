// Measures modelled rooms with a building's faults, and holds the results against the truth. The
// peer is the textbook method: one sweep per loudspeaker at the ceiling, deconvolved and kept
// whole.
#include <stdlib.h>
#include <string.h>

#include "core/io/matrix_folder.h"
#include "core/maths/fft.h"
#include "core/random.h"
#include "measure/align.h"
#include "measure/simulation/simulate.h"
#include "measure/sweep.h"
#include "measure/verify.h"
#include "optimize/train.h"
#include "tests/support/halls.h"
#include "tests/support/offline_rig.h"
#include "tests/support/path_error.h"

enum { LATENCY = 256, SPOILED_TRIALS = 60 };

static Error err;

static void must(Status status) {
    if (status != STATUS_OK) {
        fprintf(stderr, "bench-measure: %s\n", err.message);
        exit(1);
    }
}

static double error_db(const Matrix *measured, const Matrix *truth) {
    return path_error(measured, truth, LATENCY, 50.0, 16000.0).overall_db;
}

static Matrix *textbook(const Rig *rig, const Matrix *truth) {
    const size_t frames = truth->frames + LATENCY;
    const float gain = (float)db_to_gain(measure_defaults().ceiling_db);
    Matrix *room = NULL;
    AUTO(Sweep) sweep = NULL;
    AUTO(Audio) recording = NULL;
    must(matrix_new(rig->microphones, rig->loudspeakers, frames, rig->rate_hz, &room, &err));
    must(sweep_new(1.0, rig->rate_hz, &sweep, &err));
    must(audio_new(rig->microphones, sweep->frames + frames, rig->rate_hz, &recording, &err));
    for (int l = 0; l < rig->loudspeakers; l++) {
        const Cue cue = {l, 0, sweep->signal, sweep->frames, gain};
        AUTO(Audio) responses = NULL;
        must(rig->run(rig->context, &(Take){&cue, 1, .recording = recording}, &err));
        must(sweep_deconvolve(sweep, recording, 0, gain, frames, &responses, &err));
        memcpy(matrix_path(room, 0, l), responses->samples,
               frames * (size_t)rig->microphones * sizeof(float));
    }
    return room;
}

typedef enum { TEXTBOOK, ONE_BY_ONE, OVERLAPPED } Method;

static Matrix *measured(OfflineRig *rig, Method method) {
    if (method == TEXTBOOK)
        return textbook(&rig->rig, rig->room);
    MeasureOptions options = measure_defaults();
    options.overlap = method == OVERLAPPED;
    AUTO(Measurement) measurement = NULL;
    must(measure_room(&rig->rig, &options, NULL, &measurement, &err));
    return STEAL(measurement->room);
}

// The mean RMS level at the microphones while a sweep plays at the ceiling.
static double sweep_level_db(const Matrix *room) {
    AUTO(Sweep) sweep = NULL;
    must(sweep_new(1.0, room->rate_hz, &sweep, &err));
    const size_t frames = sweep->frames + room->frames - 1;
    AUTO_FREE float *heard = NEW(float, frames);
    must(heard ? STATUS_OK : FAIL_MEMORY(&err));
    double power = 0.0;
    for (int l = 0; l < room->loudspeakers; l++) {
        must(fft_convolve(sweep->signal, sweep->frames, matrix_path(room, l % room->microphones, l),
                          room->frames, heard, &err));
        power += signal_dot(heard, heard, frames) / (double)sweep->frames / room->loudspeakers;
    }
    return power_to_db(power) + measure_defaults().ceiling_db;
}

// Untrained filters, and filters trained on the true room.
typedef struct {
    Matrix *filters[2];
    double gbi_db[2];
} Judges;

static double limit_db(const Matrix *room, const Matrix *filters) {
    Gbi gbi;
    must(gbi_compute(&(Loop){room, filters, NULL}, TRUST_MEASURED, NULL, &gbi, &err));
    return gbi.gbi_db[TRUST_MEASURED];
}

static Judges judges_new(const Matrix *truth) {
    Judges judges;
    TrainOptions options = train_defaults();
    options.budget_s = 2.0;
    must(train_plain_filters(truth, &options, &judges.filters[0], &err));
    must(train_filters(&truth, 1, &options, NULL, &judges.filters[1], &err));
    for (int i = 0; i < 2; i++)
        judges.gbi_db[i] = limit_db(truth, judges.filters[i]);
    return judges;
}

static void judges_free(Judges *judges) {
    matrix_free(judges->filters[0]);
    matrix_free(judges->filters[1]);
}

static void row(const char *name, const Matrix *truth, const Faults *faults, const Judges *judges,
                Method method) {
    static const char *const methods[] = {"textbook", "aula", "aula, overlapped"};
    AUTO(OfflineRig) rig = NULL;
    must(offline_rig_new(truth, faults, &rig, &err));
    AUTO(Matrix) room = measured(rig, method);
    printf("%-34s %-17s %6.1f %9.1f %+10.2f %+8.2f\n", name, methods[method], rig->played_s,
           error_db(room, truth), limit_db(room, judges->filters[0]) - judges->gbi_db[0],
           limit_db(room, judges->filters[1]) - judges->gbi_db[1]);
    fflush(stdout);
}

static void heading(const char *title) {
    printf("\n%s\n%-52s %6s %9s %19s\n%-52s %6s %9s %10s %8s\n", title, "", "time", "error",
           "GBI over the truth", "", "s", "dB", "untrained", "trained");
}

static void noisy(const char *name, const Matrix *truth) {
    Judges judges = judges_new(truth);
    Faults faults;
    faults_none(&faults);
    faults.noise_db = sweep_level_db(truth) - 40.0;
    faults.distortion = 0.03;
    row(name, truth, &faults, &judges, TEXTBOOK);
    row(name, truth, &faults, &judges, ONE_BY_ONE);
    // Aula plays at most 9 dB more softly, so here it cannot get away from either fault.
    faults.noise_db -= 9.0;
    faults.distortion_db -= 9.0;
    row("  both at the softest level", truth, &faults, &judges, ONE_BY_ONE);
    judges_free(&judges);
}

static void bench_noise(const char *otala) {
    heading("Noise 40 dB under the sweep and 3 % distortion (target: GBI within 0.5 dB)");
    if (otala) {
        AUTO(Matrix) all = NULL;
        AUTO(Matrix) system = NULL;
        const ChannelList microphones = channels_range(0, 4);
        must(matrix_folder_read(otala, 0, &all, &err));
        must(matrix_select(all, &microphones, NULL, &system, &err));
        noisy("Otala 4x13", system);
    }
    AUTO(Matrix) hall = test_hall(4, 8, 1.2, 48000, 3);
    noisy("hall 4x8, 1.2 s", hall);
}

static void bench_overlap(void) {
    heading("48 loudspeakers (target: overlapped under 60 s, GBI within 0.5 dB of one by one)");
    AUTO(Matrix) truth = test_hall(8, 48, 1.5, 48000, 1);
    Judges judges = judges_new(truth);
    Faults faults;
    faults_none(&faults);
    faults.noise_db = sweep_level_db(truth) - 40.0;
    row("hall 8x48, 1.5 s, noise", truth, &faults, &judges, ONE_BY_ONE);
    row("hall 8x48, 1.5 s, noise", truth, &faults, &judges, OVERLAPPED);
    faults.distortion = 0.03;
    row("  and 3 % distortion", truth, &faults, &judges, OVERLAPPED);
    judges_free(&judges);
}

static void bench_spoiled(void) {
    printf("\nOne fault at a random time, %d trials each, hall 2x3, 0.3 s: the worst error in dB\n"
           "%-34s %9s %9s\n",
           SPOILED_TRIALS, "", "textbook", "aula");
    static const char *const kinds[] = {"a bang of -50 to 0 dBFS", "an xrun that loses 128 frames",
                                        "the same, never reported"};
    AUTO(Matrix) truth = test_hall(2, 3, 0.3, 48000, 1);
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++) {
        double worst_db[2] = {-INFINITY, -INFINITY};
        Random random = {kind};
        for (int trial = 0; trial < 2 * SPOILED_TRIALS; trial++) {
            const double at_s = random_uniform(&random, 0.0, 6.0);
            Faults faults;
            faults_none(&faults);
            faults.noise_db = -90.0;
            faults.bang_s = kind == 0 ? at_s : -1.0;
            faults.bang_db = random_uniform(&random, -50.0, 0.0);
            AUTO(OfflineRig) rig = NULL;
            must(offline_rig_new(truth, &faults, &rig, &err));
            rig->dropout_s = kind == 0 ? -1.0 : at_s;
            rig->dropout_unreported = kind == 2;
            AUTO(Matrix) room = measured(rig, trial % 2 ? ONE_BY_ONE : TEXTBOOK);
            worst_db[trial % 2] = fmax(worst_db[trial % 2], error_db(room, truth));
        }
        printf("%-34s %9.1f %9.1f\n", kinds[kind], worst_db[0], worst_db[1]);
    }
}

static void bench_verify(void) {
    printf("\nThe quick check of 16 loudspeakers (target: under 15 s)\n");
    const double times_s[] = {0.9, 2.2};
    for (size_t trial = 0; trial < 2 * COUNT_OF(times_s); trial++) {
        AUTO(Matrix) truth = test_hall(4, 16, times_s[trial / 2], 48000, 1);
        Faults faults;
        faults_none(&faults);
        faults.noise_db = sweep_level_db(truth) - 40.0;
        faults.loudspeakers[4].gain = trial % 2 ? 0.0 : 1.0;
        AUTO(OfflineRig) rig = NULL;
        AUTO(Verification) found = NULL;
        const MeasureOptions options = measure_defaults();
        must(offline_rig_new(truth, &faults, &rig, &err));
        rig->latency_frames = 0;
        must(measure_verify(&rig->rig, truth, &options, NULL, &found, &err));
        printf("hall 4x16, %.1f s, %-16s %5.1f s  %s\n", times_s[trial / 2],
               trial % 2 ? "number 5 dead" : "unchanged", rig->played_s,
               json_string_value(
                   json_array_get(json_object_get(found->result, "summary"), trial % 2)));
    }
}

static void compare_folders(const char *measured_folder, const char *true_folder) {
    AUTO(Matrix) room = NULL;
    AUTO(Matrix) truth = NULL;
    must(matrix_folder_read(measured_folder, 0, &room, &err));
    must(matrix_folder_read(true_folder, room->rate_hz, &truth, &err));
    const size_t half = min_size(room->frames, truth->frames) / 2;
    const long delay = lround(align_pattern(truth->samples, half, room->samples, half).offset);
    const PathError error = path_error(room, truth, (size_t)delay, 50.0, 16000.0);
    printf("delay %ld frames, error %.1f dB, worst path %.1f dB\n", delay, error.overall_db,
           error.worst_db);
}

int main(int count, char **arguments) {
    const char *part = count > 1 ? arguments[1] : "";
    if (strcmp(part, "noise") == 0)
        bench_noise(count > 2 ? arguments[2] : NULL);
    else if (strcmp(part, "overlap") == 0)
        bench_overlap();
    else if (strcmp(part, "spoiled") == 0)
        bench_spoiled();
    else if (strcmp(part, "verify") == 0)
        bench_verify();
    else if (strcmp(part, "error") == 0 && count == 4)
        compare_folders(arguments[2], arguments[3]);
    else
        must(FAIL(&err, STATUS_USAGE, "say noise [OTALA], overlap, spoiled, verify or error A B"));
    return 0;
}
