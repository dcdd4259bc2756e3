// bench-control PORT PID: how quickly a running daemon obeys, and what floods do to it.
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "bench/control/load.h"
#include "bench/control/peer.h"
#include "bench/control/probe.h"
#include "core/maths/median.h"
#include "core/progress.h"
#include "core/random.h"
#include "core/units.h"
#include "daemon/remote/osc/client.h"

enum { STEPS = 40, PANICS = 4, HELD_TRIALS = 5 };

typedef struct {
    const char *name;
    LoadKind kind;
    double per_s;
} Scenario;

typedef struct {
    int count, lost;
    double ms[STEPS];
} Times;

static int port, pid, udp;
static OscClient *client;
static double low_level, high_level;
static Random dice = {1};

static double read_proc(const char *file, const char *key) {
    char path[64], text[4096] = "";
    snprintf(path, sizeof path, "/proc/%d/%s", pid, file);
    FILE *stream = fopen(path, "r");
    if (stream) {
        text[fread(text, 1, sizeof text - 1, stream)] = '\0';
        fclose(stream);
    }
    const char *found = strstr(text, key);
    return found ? strtod(found + strlen(key), NULL) : NAN;
}

static double control_cpu_s(void) { return 1e-9 * read_proc("schedstat", ""); }
static double memory_kb(void) { return read_proc("status", "RssAnon:"); }

static void note(Times *times, double seconds) {
    if (isnan(seconds))
        times->lost++;
    else
        times->ms[times->count++] = 1e3 * seconds;
}

static void print_times(Times *times) {
    sort_doubles(times->ms, (size_t)times->count);
    if (times->count)
        printf(" %6.1f %5.1f", times->ms[times->count / 2], times->ms[times->count - 1]);
    else
        printf(" %6s %5s", "-", "-");
}

// Over TCP, which no flood can drop.
static Status set(const char *address, double number, Error *err) {
    return osc_client_call(client, address, "f", (Value[]){value_number(number)}, NULL, NULL, err);
}

static Status bring_back(Error *err) {
    TRY(set("/aula/mute", 0, err));
    probe_arm(0, 0, 0.99 * low_level);
    if (isnan(probe_wait(0, 10)))
        return FAIL(err, STATUS_FAILED, "the sound did not come back");
    clock_sleep_s(random_uniform(&dice, 0.03, 0.04));
    return STATUS_OK;
}

// A step counts as heard once the level has gone a tenth of the way, and as done at nine tenths.
static Status time_steps(Times *heard, Times *done, Error *err) {
    const double tenth = 0.1 * (high_level - low_level);
    for (int step = 0; step < STEPS; step++) {
        const bool up = step % 2 == 0;
        probe_arm(0, up ? 0 : high_level - tenth, up ? low_level + tenth : INFINITY);
        probe_arm(1, up ? 0 : low_level + tenth, up ? high_level - tenth : INFINITY);
        const double sent_s = probe_now_s();
        send_number(udp, "/aula/gain", up ? HIGH_DB : LOW_DB);
        note(heard, probe_wait(0, 0.3) - sent_s);
        note(done, probe_wait(1, 0.3) - sent_s);
        TRY(set("/aula/gain", up ? HIGH_DB : LOW_DB, err));
        clock_sleep_s(random_uniform(&dice, 0.04, 0.05)); // at any phase of the period
    }
    return STATUS_OK;
}

static Status time_panics(Times *silent, Error *err) {
    for (int trial = 0; trial < PANICS; trial++) {
        probe_arm(0, 1e-3 * low_level, INFINITY);
        const double sent_s = probe_now_s();
        send_number(udp, "/aula/panic", 1);
        note(silent, probe_wait(0, 1) - sent_s);
        TRY(bring_back(err));
    }
    return STATUS_OK;
}

static Status run_scenario(const Scenario *scenario, Error *err) {
    Times heard = {0}, done = {0}, silent = {0};
    TRY(set("/aula/gain", LOW_DB, err));
    clock_sleep_s(0.1);
    const double start_s = clock_now_s(), cpu_s = control_cpu_s(), before_kb = memory_kb();
    const unsigned xruns = probe_xruns(), strays = probe_fence(0.95 * low_level, 1.05 * high_level);
    load_start(scenario->kind, port, scenario->per_s);
    Status status = STATUS_OK;
    if (scenario->kind == LOAD_FADER)
        clock_sleep_s(3);
    else
        status = time_steps(&heard, &done, err);
    const unsigned dropouts = probe_fence(0, INFINITY) - strays;
    if (status == STATUS_OK)
        status = time_panics(&silent, err);
    const double per_s = load_stop();
    TRY(status);
    const double share = (control_cpu_s() - cpu_s) / (clock_now_s() - start_s);
    clock_sleep_s(0.1);
    printf("%-20s %7.0f", scenario->name, per_s);
    print_times(&heard);
    print_times(&done);
    print_times(&silent);
    printf(" %4d %6d %8u %5u %6.0f %5.0f\n", heard.lost, silent.lost, dropouts,
           probe_xruns() - xruns, memory_kb() - before_kb, 100 * share);
    return STATUS_OK;
}

static Status compare_with_liblo(Error *err) {
    int heard = 0;
    for (int trial = 0; trial < HELD_TRIALS; trial++) {
        kill(pid, SIGSTOP);
        load_start(LOAD_FADER, port, FLOOD_PER_S);
        clock_sleep_s(HELD_S);
        send_number(udp, "/aula/panic", 1);
        load_stop();
        kill(pid, SIGCONT);
        clock_sleep_s(0.2);
        heard += probe_level() == 0;
        TRY(bring_back(err));
    }
    printf("\nPanics heard by a server held up for %.0f ms under %.0f messages a second:\n"
           "aulad %d of %d, liblo's server %d of %d\n",
           1e3 * HELD_S, FLOOD_PER_S, heard, HELD_TRIALS, liblo_panics_heard(HELD_TRIALS),
           HELD_TRIALS);
    return STATUS_OK;
}

static Status run(Error *err) {
    static const Scenario scenarios[] = {
        {"quiet", LOAD_NONE, 0},
        {"fader", LOAD_FADER, 1000},
        {"fader flood", LOAD_FADER, FLOOD_PER_S},
        {"mixed flood", LOAD_MIXED, FLOOD_PER_S},
        {"malformed flood", LOAD_DAMAGED, FLOOD_PER_S},
        {"stalled TCP clients", LOAD_STALLED, 400},
        {"flood at full speed", LOAD_MIXED, 1e7},
    };
    TRY(osc_client_open("127.0.0.1", port, 10, &client, err));
    TRY(set("/aula/gain", LOW_DB, err));
    clock_sleep_s(1);
    low_level = probe_level();
    high_level = low_level * db_to_gain(HIGH_DB - LOW_DB);
    if (low_level <= 0)
        return FAIL(err, STATUS_FAILED, "the daemon is silent");
    printf("Period %.2f ms, so the target for a gain change is %.1f ms. Times: median and worst, "
           "in ms.\n\n",
           1e3 * probe_period_s(), 10 + 1e3 * probe_period_s());
    printf("%-20s %7s %12s %12s %12s %11s %8s %5s %6s %5s\n", "load", "per s", "gain heard",
           "gain done", "panic", "lost: g, p", "dropouts", "xruns", "+kB", "CPU %");
    for (size_t i = 0; i < COUNT_OF(scenarios); i++)
        TRY(run_scenario(&scenarios[i], err));
    return compare_with_liblo(err);
}

int main(int argc, char **argv) {
    if (argc != 3) {
        fputs("Usage: bench-control PORT PID\n", stderr);
        return 2;
    }
    port = (int)strtol(argv[1], NULL, 10);
    pid = (int)strtol(argv[2], NULL, 10);
    udp = dial(port, SOCK_DGRAM);
    setvbuf(stdout, NULL, _IOLBF, 0);
    Error err;
    Status status = probe_open(&err);
    if (status == STATUS_OK) {
        status = run(&err);
        probe_close();
    }
    osc_client_close(client);
    if (status != STATUS_OK)
        fprintf(stderr, "bench-control: %s\n", err.message);
    return status != STATUS_OK;
}
