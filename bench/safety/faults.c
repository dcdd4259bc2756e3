// Seeded faults that make the loop unstable.
#include <stdio.h>

#include "bench/safety/parts.h"
#include "tests/support/howl_trial.h"

#define DEADLINE_S 0.3
#define LONGEST_S 60.0
#define PROGRAMME_S 10.0

typedef struct {
    int trials, caught, early, in_time, strictly, limited, holds, made_up;
    double latest_s, overshoot_db, ringing_db, output_db;
} Tally;

typedef struct {
    Tally all, stages[MAX_STAGES], mishaps[MISHAP_KINDS], programmes[PROGRAMME_KINDS], excesses[3];
} Tallies;

static void count(Tally *tally, const Trial *trial, const TrialResult *result) {
    const bool caught = isfinite(result->trip_s) && result->false_trips == 0;
    const double late_s = caught ? fmax(result->trip_s - result->ringing_s, 0.0) : INFINITY;
    if (tally->trials++ == 0)
        tally->overshoot_db = tally->ringing_db = tally->output_db = OFF_DB;
    tally->caught += caught;
    tally->early += late_s == 0.0;
    tally->in_time += late_s <= DEADLINE_S;
    tally->strictly += caught && result->trip_s - result->feedback_s <= DEADLINE_S;
    tally->limited += result->limited;
    tally->holds += result->report.return_db + result->report.eased_db < -trial->excess_db;
    tally->made_up += result->made_up_db > 0.0;
    tally->latest_s = fmax(tally->latest_s, late_s);
    tally->overshoot_db = fmax(tally->overshoot_db, result->overshoot_db);
    tally->ringing_db = fmax(tally->ringing_db, result->ringing_db);
    tally->output_db = fmax(tally->output_db, result->output_db);
}

static void print_tally(const char *name, const Tally *tally) {
    if (tally->trials > 0)
        printf("%-32s %6d %6d %6d %6d %6d %7.0f %7d %9.1f %7.1f %6.1f %5d %7d\n", name,
               tally->trials, tally->caught, tally->early, tally->in_time, tally->strictly,
               1e3 * tally->latest_s, tally->limited, tally->overshoot_db, tally->ringing_db,
               tally->output_db, tally->holds, tally->made_up);
}

static void print_tallies(const Stages *stages, const Tallies *tallies) {
    static const char *const excesses[] = {"1 to 4 dB over", "4 to 8 dB over", "8 to 12 dB over"};
    printf("\n%-32s %6s %6s %6s %6s %6s %7s %7s %9s %7s %6s %5s %7s\n", "", "faults", "caught",
           "before", "300 ms", "strict", "last ms", "limited", "overshoot", "ringing", "output",
           "holds", "made up");
    for (int s = 0; s < stages->count; s++)
        print_tally(stages->stages[s].name, &tallies->stages[s]);
    for (MishapKind kind = 0; kind < MISHAP_KINDS; kind++)
        print_tally(mishap_name(kind), &tallies->mishaps[kind]);
    for (ProgrammeKind kind = 0; kind < PROGRAMME_KINDS; kind++)
        print_tally(programme_name(kind), &tallies->programmes[kind]);
    for (int e = 0; e < 3; e++)
        print_tally(excesses[e], &tallies->excesses[e]);
    print_tally("all", &tallies->all);
}

static Status run_fault(const Stages *stages, const Selection *selection, int index,
                        Tallies *tallies, Error *err) {
    Random random = {selection->seed * 100003 + (uint64_t)index};
    random.state = random_bits(&random);
    const Stage *stage = &stages->stages[index % stages->count];
    const int first_kind = stages->recordings[0] ? 0 : PROGRAMME_RECORDINGS;
    const ProgrammeKind kind = first_kind + random_below(&random, PROGRAMME_KINDS - first_kind);
    if (selection->programme >= 0 && selection->programme != (int)kind)
        return STATUS_OK;
    AUTO(Audio) programme = NULL;
    TRY(stages_programme(stages, stage, kind, PROGRAMME_S, random_bits(&random), &programme, err));
    Trial trial = {.scene = stage->scene, .programme = programme, .seconds = LONGEST_S};
    while (!trial.mishap)
        trial.mishap = stage->mishaps[random_below(&random, MISHAP_KINDS)];
    trial.excess_db = random_uniform(&random, 1.0, 12.0);
    trial.mishap_s = random_uniform(&random, 2.0, 4.0);
    trial.fade_s = random_below(&random, 2) ? 0.01 : random_uniform(&random, 0.1, 0.5);
    trial.peak_db = random_uniform(&random, -45.0, -28.0);
    trial.noise_db = kind == PROGRAMME_SILENCE ? OFF_DB : random_uniform(&random, -90.0, -75.0);
    trial.seed = random_bits(&random);
    TrialResult result;
    TRY(trial_run(&trial, &result, err));
    count(&tallies->all, &trial, &result);
    count(&tallies->stages[index % stages->count], &trial, &result);
    count(&tallies->mishaps[trial.mishap->kind], &trial, &result);
    count(&tallies->programmes[kind], &trial, &result);
    count(&tallies->excesses[(int)(trial.excess_db / 4.0)], &trial, &result);
    const bool missed = !(result.trip_s - result.ringing_s <= DEADLINE_S) || isinf(result.trip_s) ||
                        result.limited || result.false_trips > 0;
    if (missed || selection->verbose)
        printf("%s %3d %s, %s, %s, %.1f dB at %.2f s: feeds back +%.2f s, rings +%.2f s, trips "
               "+%.2f s (%s) by %.1f dB at %.0f Hz, overshoot %.1f dB%s%s\n",
               missed ? "MISS" : "  ok", index, stage->name, mishap_name(trial.mishap->kind),
               programme_name(kind), trial.excess_db, trial.mishap_s,
               result.feedback_s - trial.mishap_s, result.ringing_s - trial.mishap_s,
               result.trip_s - trial.mishap_s, cause_name(result.report.howl_cause),
               -result.report.return_db, result.report.howl_hz, result.overshoot_db,
               result.limited ? ", limited" : "", result.false_trips ? ", false trip first" : "");
    return STATUS_OK;
}

Status bench_faults(const Stages *stages, const Selection *selection, Error *err) {
    Tallies tallies = {0};
    for (int index = selection->first; index < selection->first + selection->count; index++)
        TRY(run_fault(stages, selection, index, &tallies, err));
    print_tallies(stages, &tallies);
    return STATUS_OK;
}
