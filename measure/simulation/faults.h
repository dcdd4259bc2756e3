// What goes wrong in a real building, for a room that is only played.
#pragma once

#include <stdint.h>

#include "core/matrix.h"

typedef struct {
    double gain;    // 0 is dead; a negative one is reversed
    int transducer; // the one that the channel's cable reaches; another than its own is doubled
} Wiring;

typedef struct {
    Wiring microphones[MAX_MICROPHONES];
    Wiring loudspeakers[MAX_LOUDSPEAKERS];
    double noise_db;      // white, RMS in dBFS at each microphone; -INFINITY for none
    double hum_db;        // mains hum with its harmonics, likewise
    double hum_hz;        // about which the mains wander by 0.03 Hz
    double distortion;    // of each loudspeaker: harmonics over the fundamental, 0 to 0.1
    double distortion_db; // the peak level in dBFS of the sine that is distorted so much
    double clip_db;       // where the microphones' converters clip; INFINITY for nowhere
    double drift_ppm;     // how much faster the recording's clock runs
    double jump_s;        // when the latency grows by jump_frames
    int jump_frames;      // 0 to MAX_PERIOD_FRAMES
    double bang_s;        // when a door slams; negative for never
    double bang_db;       // its peak in dBFS
    double start_s;       // until then the wiring is right
    uint64_t seed;
} Faults;

void faults_none(Faults *faults);

// The room with its air warmer by some degrees: every time shrinks by sqrt(1 + warmer / 293.15).
NODISCARD Status faults_warm(const Matrix *room, double warmer_c, Matrix **out, Error *err);

typedef struct FaultStream FaultStream;

NODISCARD Status fault_stream_new(const Faults *faults, int microphones, int loudspeakers,
                                  int rate_hz, FaultStream **out, Error *err);
void fault_stream_free(FaultStream *stream);
DEFINE_AUTO(FaultStream, fault_stream_free)

// The audio thread. For each block, first what the loudspeakers make of their signals, and after
// the room what the microphones deliver. Inputs and outputs are separate.
void fault_stream_play(FaultStream *stream, const float *const *in, float *const *out,
                       size_t frames);
void fault_stream_record(FaultStream *stream, const float *const *in, float *const *out,
                         size_t frames);
