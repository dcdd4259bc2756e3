#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "cli/command.h"
#include "core/text.h"
#include "core/units.h"

enum { BAR_WIDTH = 20 };

static const double REDRAW_S = 0.1, LOG_LINE_S = 30.0;

static Progress progress;
static char last_stage[96];
static double last_drawn_s;
static Pace pace;
static bool bar_shown;

static void report(void *context, const char *stage, double fraction) {
    (void)context;
    char name[sizeof last_stage];
    text_copy(name, sizeof name, stage);
    text_make_printable(name);
    const bool new_stage = strcmp(name, last_stage) != 0, terminal = isatty(STDERR_FILENO);
    text_copy(last_stage, sizeof last_stage, name);
    const double now_s = clock_now_s();
    fraction = clamp(fraction, 0.0, 1.0);
    if (new_stage)
        pace = (Pace){0};
    const double left_s = pace_left_s(&pace, fraction, now_s);
    if (!new_stage && now_s - last_drawn_s < (terminal ? REDRAW_S : LOG_LINE_S))
        return;
    last_drawn_s = now_s;
    char left[32] = "";
    if (left_s >= 90.0)
        snprintf(left, sizeof left, ", %.0f min left", left_s / 60.0);
    else if (left_s >= 0.0)
        snprintf(left, sizeof left, ", %.0f s left", ceil(left_s));
    if (terminal) {
        char bar[BAR_WIDTH + 1] = "";
        memset(bar, '#', (size_t)(fraction * BAR_WIDTH));
        fprintf(stderr, "\r[%-*s] %3.0f %% %.36s%s\033[K", BAR_WIDTH, bar, 100.0 * fraction, name,
                left);
        bar_shown = true;
    } else if (new_stage && name[0]) {
        fprintf(stderr, "%s\n", name);
    } else if (name[0]) {
        fprintf(stderr, "%s: %.0f %%%s\n", name, 100.0 * fraction, left);
    }
}

static void cancel(int signal_number) {
    (void)signal_number;
    atomic_store(&progress.cancelled, true);
}

Progress *cli_progress(void) {
    if (!progress.report) {
        progress.report = report;
        // A second signal ends the program at once.
        const struct sigaction action = {.sa_handler = cancel, .sa_flags = SA_RESETHAND};
        sigaction(SIGINT, &action, NULL);
        sigaction(SIGTERM, &action, NULL);
    }
    return &progress;
}

void cli_progress_end(void) {
    if (bar_shown)
        fputs("\r\033[K", stderr);
    bar_shown = false;
}
