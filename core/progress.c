#include "core/progress.h"

#include <math.h>
#include <time.h>

Status progress_step(Progress *progress, const char *stage, double fraction, Error *err) {
    if (progress_cancelled(progress))
        return FAIL(err, STATUS_CANCELLED, "cancelled");
    if (progress && progress->report)
        progress->report(progress->context, stage, fraction);
    return STATUS_OK;
}

double pace_left_s(Pace *pace, double fraction, double now_s) {
    // Whatever comes before the first step says nothing about the steps.
    if (pace->first_fraction == 0.0 || fraction < pace->fraction)
        *pace = (Pace){now_s, fraction, fraction, now_s};
    if (fraction > pace->fraction) {
        pace->fraction = fraction;
        pace->moved_s = now_s;
    }
    const double span_s = pace->moved_s - pace->first_s;
    return span_s >= 2.0 ? span_s * (1.0 - fraction) / (fraction - pace->first_fraction) : NAN;
}

static double read_clock_s(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

double clock_now_s(void) { return read_clock_s(CLOCK_MONOTONIC); }
double clock_thread_s(void) { return read_clock_s(CLOCK_THREAD_CPUTIME_ID); }
double clock_process_s(void) { return read_clock_s(CLOCK_PROCESS_CPUTIME_ID); }

void clock_sleep_s(double seconds) {
    const time_t whole = (time_t)seconds;
    const struct timespec span = {whole, (long)((seconds - (double)whole) * 1e9)};
    nanosleep(&span, NULL);
}
