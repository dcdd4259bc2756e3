// Things that play one period at a time, and the clock that is held to them.
#pragma once

#include "core/audio.h"
#include "render/engine.h"

enum { RATE_HZ = 48000, USUAL_PERIOD_FRAMES = 64 };
extern int period_frames; // of all contenders; change it only while there are none
static inline double period_s(void) { return (double)period_frames / RATE_HZ; }

typedef struct Contender {
    void (*process)(void *context, const float *const *inputs, float *const *outputs);
    void (*release)(void *context);
    void *context;
    int outputs;
    bool paced; // waits for each period's time, as under JACK

    // What contender_time has seen.
    size_t played_periods, timed_periods;
    double *times_s, *own_times_s;
    double cpu_s;
} Contender;

typedef struct {
    double core_share;                   // CPU time of all threads over the time played
    double median_us, high_us, worst_us; // by the wall clock; `high` is the 99.9th percentile
    double own_high_us; // that percentile of the thread's CPU time, which leaves out pre-emption
} Timing;

// The benchmark ends at its first failure.
extern Error bench_error;
void must(Status status);
void *must_have(void *block);

Matrix *noise_filters(int microphones, int loudspeakers, size_t taps);
Audio *noise_signal(int channels, size_t periods);

// The input is played round and round, from where the contender's last call left it.
Audio *contender_record(Contender *contender, const Audio *input, size_t periods);
void contender_time(Contender *contender, const Audio *input, size_t warm_up_periods,
                    size_t periods);
Timing contender_timing(Contender *contender); // and forgets it
void contender_release(Contender *contender);

// Over the channels that `signal` has.
double difference_db(const Audio *signal, const Audio *reference);

void print_heading(const char *title);
void print_timing(const char *name, Timing timing, const char *format, ...) PRINTF_LIKE(3, 4);
