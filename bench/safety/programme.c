// Programme through a healthy loop, which the listener must leave alone.
#include <glob.h>
#include <stdio.h>
#include <string.h>

#include "bench/safety/parts.h"
#include "core/io/audio_file.h"
#include "core/maths/median.h"
#include "tests/support/howl_trial.h"

typedef struct {
    double seconds, lowered_s, lowest_db, known_s, right_s, low_db, high_db;
    int trips, flagged;
} Tally;

static void count(Tally *tally, const TrialResult *result) {
    tally->seconds += result->played_s;
    tally->lowered_s += result->lowered_s;
    tally->lowest_db = fmin(tally->lowest_db, result->lowest_duck_db);
    tally->known_s += result->margin_known_s;
    tally->right_s += result->margin_right_s;
    tally->low_db = fmin(tally->low_db, result->margin_low_db);
    tally->high_db = fmax(tally->high_db, result->margin_high_db);
    tally->trips += result->false_trips;
    tally->flagged += result->flagged;
}

static void print_heading(void) {
    printf("\n%-32s %7s %5s %5s %11s %9s %14s %14s %12s\n", "", "minutes", "trips", "flags",
           "1 dB down %", "lowest dB", "margin known %", "and right %", "its errors");
}

static void print_tally(const char *name, const Tally *tally) {
    const double percent = 100.0 / tally->seconds;
    if (tally->seconds > 0.0)
        printf("%-32s %7.1f %5d %5d %11.2f %9.1f %14.1f %14.1f %+6.1f %+5.1f\n", name,
               tally->seconds / 60.0, tally->trips, tally->flagged, percent * tally->lowered_s,
               tally->lowest_db, percent * tally->known_s, percent * tally->right_s, tally->low_db,
               tally->high_db);
}

// How much louder than the inputs the loudest output is, for broad sound. The filters that cancel
// most are the loudest, and the programme is not meant to run into the limiter.
static double output_surplus_db(const Scene *scene) {
    double loudest = 0.0;
    for (int l = 0; l < scene->filters->loudspeakers; l++) {
        double energy = 0.0;
        for (int m = 0; m < scene->filters->microphones; m++)
            energy += matrix_path_energy(scene->filters, m, l);
        loudest = fmax(loudest, energy);
    }
    double weight = 1.0;
    for (int m = 0; scene->routing && m < scene->filters->microphones; m++)
        weight = fmax(weight, scene->routing->microphone_gain[m]);
    return fmax(power_to_db(loudest) + gain_to_db(weight) + scene->limit_db - TRIAL_MARGIN_DB, 0.0);
}

static Status play(const Stage *stage, const Audio *programme, const char *name, int index,
                   const Selection *selection, Random *random, TrialResult *result, Error *err) {
    Trial trial = {.scene = stage->scene,
                   .programme = programme,
                   .seconds = (double)programme->frames / programme->rate_hz};
    trial.peak_db = random_uniform(random, -45.0, -18.0) - output_surplus_db(stage->scene);
    trial.noise_db = random_uniform(random, -90.0, -75.0);
    trial.seed = random_bits(random);
    TRY(trial_run(&trial, result, err));
    const bool missed = result->false_trips > 0 || result->flagged || result->lowered_s > 0.0;
    if (missed || selection->verbose)
        printf("%s %3d %s, %s: %d trips (%s, %.0f Hz), down to %.1f dB, margin known %.0f %% "
               "(%+.1f to "
               "%+.1f dB), output %.1f dBFS%s\n",
               missed ? "MISS" : "  ok", index, stage->name, name, result->false_trips,
               result->false_trips ? cause_name(result->report.howl_cause) : "none",
               result->report.howl_hz, result->lowest_duck_db,
               100.0 * result->margin_known_s / result->played_s, result->margin_low_db,
               result->margin_high_db, result->output_db,
               result->flagged ? ", a channel flagged" : "");
    return STATUS_OK;
}

Status bench_programme(const Stages *stages, const Selection *selection, Error *err) {
    Tally all = {0}, kinds[PROGRAMME_NOISE] = {0}, places[MAX_STAGES] = {0};
    const int first_kind = stages->recordings[0] ? 0 : PROGRAMME_RECORDINGS;
    for (int index = selection->first; index < selection->first + selection->count; index++) {
        const ProgrammeKind kind =
            first_kind + index / stages->count % (PROGRAMME_NOISE - first_kind);
        if (selection->programme >= 0 && selection->programme != (int)kind)
            continue;
        Random random = {selection->seed * 200003 + (uint64_t)index};
        random.state = random_bits(&random);
        const Stage *stage = &stages->stages[index % stages->count];
        AUTO(Audio) programme = NULL;
        TRY(stages_programme(stages, stage, kind, CLIP_S, random_bits(&random), &programme, err));
        TrialResult result;
        TRY(play(stage, programme, programme_name(kind), index, selection, &random, &result, err));
        count(&all, &result);
        count(&kinds[kind], &result);
        count(&places[index % stages->count], &result);
    }
    print_heading();
    for (int s = 0; s < stages->count; s++)
        print_tally(stages->stages[s].name, &places[s]);
    for (ProgrammeKind kind = 0; kind < PROGRAMME_NOISE; kind++)
        print_tally(programme_name(kind), &kinds[kind]);
    print_tally("all", &all);
    return STATUS_OK;
}

// The mix of its channels, or at most `seconds` from the middle of that.
static Status read_piece(const char *path, double seconds, int rate_hz, Audio **out, Error *err) {
    AUTO(Audio) piece = NULL;
    TRY(audio_read(path, &piece, err));
    const size_t frames = min_size(piece->frames, (size_t)(seconds * piece->rate_hz));
    TRY(audio_new(1, frames, piece->rate_hz, out, err));
    for (int c = 0; c < piece->channels; c++)
        for (size_t i = 0; i < frames; i++)
            (*out)->samples[i] += audio_channel(piece, c)[(piece->frames - frames) / 2 + i];
    return audio_resample(out, rate_hz, RESAMPLE_SIGNAL, err);
}

// If the time is too short for all the music, it is shared evenly among the pieces.
static Status longest_excerpt_s(const glob_t *files, double seconds, double *excerpt_s,
                                Error *err) {
    AUTO_FREE double *lengths_s = NEW(double, files->gl_pathc);
    if (!lengths_s)
        return FAIL_MEMORY(err);
    for (size_t f = 0; f < files->gl_pathc; f++) {
        Audio shape;
        FileFacts facts;
        TRY(audio_peek(files->gl_pathv[f], &shape, &facts, err));
        lengths_s[f] = (double)shape.frames / shape.rate_hz;
    }
    sort_doubles(lengths_s, files->gl_pathc);
    for (size_t f = 0; f < files->gl_pathc; f++) {
        *excerpt_s = seconds / (double)(files->gl_pathc - f);
        seconds -= fmin(lengths_s[f], *excerpt_s);
    }
    return STATUS_OK;
}

Status bench_music(const Stages *stages, const Selection *selection, Error *err) {
    __attribute__((cleanup(globfree))) glob_t files = {0};
    if (glob(selection->music, 0, NULL, &files) != 0) {
        printf("skipped: there is no music at %s; install wesnoth-1.16-music\n", selection->music);
        return STATUS_OK;
    }
    Tally all = {0}, places[MAX_STAGES] = {0};
    double excerpt_s = 0.0;
    TRY(longest_excerpt_s(&files, selection->seconds, &excerpt_s, err));
    for (int f = selection->first; f < (int)files.gl_pathc; f++) {
        AUTO(Audio) piece = NULL;
        for (int s = 0; s < stages->count; s++) {
            const Stage *stage = &stages->stages[s];
            if (piece && piece->rate_hz != stage->scene->room->rate_hz)
                audio_free(STEAL(piece));
            if (!piece)
                TRY(read_piece(files.gl_pathv[f], excerpt_s, stage->scene->room->rate_hz, &piece,
                               err));
            Random random = {selection->seed * 300007 + (uint64_t)f};
            TrialResult result;
            TRY(play(stage, piece,
                     strrchr(files.gl_pathv[f], '/') ? strrchr(files.gl_pathv[f], '/') + 1
                                                     : files.gl_pathv[f],
                     f, selection, &random, &result, err));
            count(&all, &result);
            count(&places[s], &result);
        }
    }
    print_heading();
    for (int s = 0; s < stages->count; s++)
        print_tally(stages->stages[s].name, &places[s]);
    print_tally("all", &all);
    return STATUS_OK;
}
